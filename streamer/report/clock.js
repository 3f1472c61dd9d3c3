// Clock times on a figure's axis. The axis stays in Unix seconds and only its labels change, because plotly's
// own dates know no zone, and would draw the hour twice in which summer time ends.
"use strict";

const TICK_PX = 80;
const TICK_STEPS_S = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200,
];
const DAY_S = 86400;

// `offsets` are the zone's, each as [since when, seconds, letters]. A figure from before the first is undated.
function clockOf(place, figure) {
  const told = figure.timed && place.closest("[data-clock]");
  const clock = told && JSON.parse(told.dataset.clock);
  return clock && figure.range[0] >= clock.offsets[0][0] ? clock : null;
}

function localTime({ offsets }, t, decimals) {
  const [, offset, letters] = offsets.findLast(([since]) => since <= t) ?? offsets[0];
  const shifted = new Date(Math.round((t + offset) * 1000));
  const [weekday, day, month] = shifted.toUTCString().split(/,? /);
  const length = decimals === null ? 5 : decimals ? 9 + decimals : 8;
  return { date: `${weekday} ${Number(day)} ${month}`, time: shifted.toISOString().substr(11, length), letters };
}

function clockLabel(clock, t) {
  const { date, time, letters } = localTime(clock, t, 2);
  return `${date}, ${time}${clock.offsets.length > 1 ? ` ${letters}` : ""}`;
}

function clockTicks(clock, [start, end], width) {
  const least = (end - start) / Math.max(2, Math.floor(width / TICK_PX));
  const step = TICK_STEPS_S.find((each) => each >= least) ?? DAY_S * Math.ceil(least / DAY_S);
  const tickvals = clock.offsets.flatMap(([since, offset], n) => {
    const [from, until] = [Math.max(start, since), Math.min(end, clock.offsets[n + 1]?.[0] ?? Infinity)];
    const first = Math.ceil((from + offset) / step);
    const length = Math.max(0, Math.ceil((until + offset) / step) - first);
    return Array.from({ length }, (_, k) => (first + k) * step - offset);
  });
  const labels = tickvals.map((t) => localTime(clock, t, step >= 60 ? null : step >= 1 ? 0 : step >= 0.1 ? 1 : 2));
  const changes = labels.some(({ letters }) => letters !== labels[0].letters);
  const ticktext = labels.map(({ date, time, letters }, n) => {
    const below = [date === labels[n - 1]?.date ? "" : date, changes ? letters : ""].filter(Boolean).join(", ");
    return below ? `${time}<br>${asText(below)}` : time;
  });
  return { tickvals, ticktext };
}

// Keeps the labels in step with zooming and with the page's width.
function followClock(place, clock) {
  let labelled;
  const label = () => {
    const [range, width] = [place.layout.xaxis.range, place.clientWidth - MARGIN.l - MARGIN.r];
    if (labelled === (labelled = String([range, width]))) return;
    const { tickvals, ticktext } = clockTicks(clock, range, width);
    Plotly.relayout(place, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  };
  place.on("plotly_afterplot", () => setTimeout(label));
  label();
}
