// Draws the figures of presentation/figures.py, each when it nears the screen. Of a long signal, plotly gets
// only the stretch in view, thinned to its lows and highs.
"use strict";

const MOST_POINTS = 2400;
const MOST_MARKS = 400;
const UNKNOWN = 65535;
const TITLE_PX = 26;
const MARGIN = { l: 62, r: 16, t: 52, b: 44 };
const PHASE_COLOURS = ["#dcebf5", "#fdf0d5"];
const CONFIG = {
  responsive: true,
  doubleClick: "autosize",
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg", filename: "figure" },
};

function unpacked(values) {
  if (values.steps === undefined) return values;
  const bytes = Uint8Array.from(atob(values.steps), (byte) => byte.charCodeAt(0));
  const value = (steps) => (steps === UNKNOWN ? NaN : values.low + steps * values.step);
  return Float64Array.from(new Uint16Array(bytes.buffer), value);
}

function inView({ x: { first, step }, y }, range) {
  const start = range ? Math.max(0, Math.floor((range[0] - first) / step)) : 0;
  const stop = range ? Math.min(y.length, Math.ceil((range[1] - first) / step) + 1) : y.length;
  const size = stop - start > MOST_POINTS ? Math.ceil((2 * (stop - start)) / MOST_POINTS) : 1;
  const kept = [];
  for (let from = start; from < stop; from += size) {
    let [low, high] = [from, from];
    for (let at = from; at < Math.min(from + size, stop); at++) {
      if (y[at] < y[low] || Number.isNaN(y[low])) low = at;
      if (y[at] > y[high] || Number.isNaN(y[high])) high = at;
    }
    kept.push(...new Set([Math.min(low, high), Math.max(low, high)]));
  }
  return { x: kept.map((at) => first + at * step), y: kept.map((at) => y[at]) };
}

// A mark is an element of its own, so of more than can be told apart only every few are drawn.
function marksInView({ x, y }, range) {
  const inside = [...x.keys()].filter((at) => !range || (range[0] <= x[at] && x[at] <= range[1]));
  const kept = inside.filter((_, n) => n % Math.ceil(inside.length / MOST_MARKS) === 0);
  return { x: kept.map((at) => x[at]), y: kept.map((at) => y[at]) };
}

function shown(trace, range) {
  if (trace.x.first !== undefined) return { ...trace, ...inView(trace, range) };
  const crowded = trace.mode === "markers" && trace.x.length > MOST_MARKS;
  return crowded ? { ...trace, ...marksInView(trace, range) } : trace;
}

function traces({ panels, clock }, range) {
  const inLegend = new Set();
  const when = clock ? "%{customdata}" : "%{x:.2f}";
  return panels.flatMap((panel, row) =>
    panel.traces.map((whole) => shown(whole, range)).map((trace) => ({
      ...trace,
      customdata: clock && !trace.hoverinfo ? Array.from(trace.x, (t) => clockLabel(clock, t)) : undefined,
      yaxis: row ? `y${row + 1}` : "y",
      name: asText(trace.name),
      text: trace.text?.map(asText),
      hovertext: trace.hovertext?.map(asText),
      hovertemplate: trace.hoverinfo
        ? undefined
        : `${when}: ${trace.hovertext ? "%{hovertext}" : "%{y:.4~g}"}<extra>${asText(trace.name)}</extra>`,
      cliponaxis: !trace.text,
      legendgroup: trace.name,
      showlegend: trace.showlegend !== false && !inLegend.has(trace.name) && Boolean(inLegend.add(trace.name)),
    })),
  );
}

function layout(figure, range, height) {
  const inner = height - MARGIN.t - MARGIN.b;
  const label = { showarrow: false, yref: "paper", yanchor: "bottom" };
  const result = {
    margin: MARGIN,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2530" },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
    bargap: 0.08,
    // On a touch screen a finger must scroll the page; zooming is then a button away.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: { title: { text: asText(figure.x), standoff: 6 }, anchor: "free", zeroline: false, exponentformat: "none" },
    shapes: figure.phases.map(([, x0, x1], n) => ({
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below",
      fillcolor: PHASE_COLOURS[n % 2], line: { width: 0 },
    })),
    annotations: figure.phases.map(([name, start, end], n) => ({
      ...label, text: asText(name), x: (start + end) / 2, y: 1 - (n % 2 ? 38 : 21) / inner,
    })),
  };
  if (range) result.xaxis.range = [...range];
  if (figure.clock) {
    result.xaxis.title.text = asText(`Time (${figure.clock.zone})`);
    Object.assign(result.xaxis, { tickmode: "array", tickvals: [], tickangle: 0 });
    result.margin = { ...MARGIN, b: MARGIN.b + 14 }; // the labels have a second line
  }
  let bottom = 0;
  for (const [row, panel] of [...figure.panels.entries()].reverse()) {
    const top = bottom + panel.height / inner;
    const rows = panel.rows.length ? { tickvals: [...panel.rows.keys()], ticktext: panel.rows.map(asText) } : {};
    result[row ? `yaxis${row + 1}` : "yaxis"] = {
      domain: [bottom, top], title: { text: asText(panel.unit), standoff: 6 },
      fixedrange: true, zeroline: false, automargin: true, ...rows, ...panel.axis,
    };
    result.annotations.push({
      ...label, text: `<b>${asText(panel.title)}</b>`, xref: "paper", x: 0, xanchor: "left", y: top,
    });
    bottom = top + TITLE_PX / inner;
  }
  return { ...result, ...figure.layout, xaxis: { ...result.xaxis, ...figure.layout.xaxis } };
}

function draw(place) {
  const source = place.querySelector("script");
  if (!source) return;
  source.remove();
  const figure = JSON.parse(source.textContent);
  figure.clock = clockOf(place, figure);
  for (const panel of figure.panels) {
    const all = panel.traces.map((trace) => ({ ...trace, x: unpacked(trace.x), y: unpacked(trace.y) }));
    panel.traces = all.filter((trace) => trace.y.length);
  }
  const config = { ...CONFIG, ...(figure.layout.xaxis?.fixedrange ? { displayModeBar: false } : {}) };
  Plotly.newPlot(place, traces(figure, figure.range), layout(figure, figure.range, place.clientHeight), config);
  if (figure.clock) followClock(place, figure.clock);
  place.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => /^xaxis\.(auto)?range/.test(key))) return;
    const { autorange, range } = place.layout.xaxis;
    const inRange = traces(figure, autorange ? null : range);
    const keys = ["x", "y", "customdata"];
    Plotly.restyle(place, Object.fromEntries(keys.map((key) => [key, inRange.map((trace) => trace[key])])));
  });
}

const places = document.querySelectorAll(".figure");
const nearing = new IntersectionObserver(
  // A task for each, so that the page answers in between.
  (entries) => entries.forEach((entry) => entry.isIntersecting && setTimeout(draw, 0, entry.target)),
  { rootMargin: "400px" },
);
places.forEach((place) => nearing.observe(place));

// Figures cannot be laid out again for paper, so the page keeps its width and is scaled.
addEventListener("beforeprint", () => {
  const main = document.querySelector("main");
  main.style.setProperty("--width", main.clientWidth);
  places.forEach((place) => place.closest("details:not([open])") || draw(place));
});
