// Draws `recording` (see plot.py). Only the stretch in view goes to plotly, thinned to its lows and highs.
"use strict";

const MOST_POINTS = 3000;
const MOST_MARKER_LINES = 60;
const COLOURS = { x: "#0072b2", y: "#d55e00", z: "#009e73" };
const byId = (id) => document.getElementById(id);
const plot = byId("plot");
const { panels, markers, duration } = recording;

let view = [0, duration];
let kept = [];
let picked = null;

for (const line of panels.flatMap((panel) => panel.lines)) {
  line.values = new Float32Array(Uint8Array.from(atob(line.values), (byte) => byte.charCodeAt(0)).buffer);
}

function inView({ start, step }, values) {
  const first = Math.max(0, Math.floor((view[0] - start) / step));
  const stop = Math.min(values.length, Math.ceil((view[1] - start) / step) + 1);
  const size = stop - first > MOST_POINTS ? Math.ceil((2 * (stop - first)) / MOST_POINTS) : 1;
  const x = [];
  const y = [];
  for (let from = first; from < stop; from += size) {
    let low = from;
    let high = from;
    for (let at = from; at < Math.min(from + size, stop); at++) {
      if (values[at] < values[low] || Number.isNaN(values[low])) low = at;
      if (values[at] > values[high] || Number.isNaN(values[high])) high = at;
    }
    for (const at of new Set([Math.min(low, high), Math.max(low, high)])) {
      x.push(start + at * step);
      y.push(values[at]);
    }
  }
  return { x, y };
}

function traces() {
  const inLegend = new Set();
  const lines = panels.flatMap((panel, row) =>
    panel.lines.map(({ axis, values }) => ({
      ...inView(panel, values),
      yaxis: `y${row + 2}`,
      mode: "lines",
      name: axis,
      legendgroup: axis,
      showlegend: axis in COLOURS && !inLegend.has(axis) && Boolean(inLegend.add(axis)),
      line: { width: 1, color: COLOURS[axis] ?? "#39424e" },
      hovertemplate: `%{x:.2f} s: %{y:.3g} ${panel.unit}<extra>${axis}</extra>`,
    })),
  );
  const shown = visibleMarkers();
  const flags = {
    x: shown.map((marker) => marker.time_s),
    y: shown.map(() => 0),
    text: shown.map((marker) => `@${marker.number}`),
    hovertext: shown.map((marker) => asText(marker.label.slice(0, 100))),
    hoverinfo: "text",
    mode: shown.length > MOST_MARKER_LINES ? "markers" : "markers+text",
    textposition: "top center",
    marker: { symbol: "triangle-down", size: 9, color: "#6a3d9a" },
    unselected: { marker: { opacity: 1 }, textfont: { color: "#1c2530" } },
    cliponaxis: false,
    showlegend: false,
  };
  return [flags, ...lines];
}

const visibleMarkers = () => markers.filter(({ time_s }) => view[0] <= time_s && time_s <= view[1]);
const windows = () => (picked ? [...kept, picked] : kept);

function shapes() {
  const tall = { yref: "paper", y0: 0, y1: 1 };
  const shown = visibleMarkers();
  const rules = (shown.length > MOST_MARKER_LINES ? [] : shown).map(({ time_s }) => ({
    ...tall, type: "line", x0: time_s, x1: time_s, y1: 1 - 24 / plotHeight(),
    line: { width: 1, dash: "dot", color: "#6a3d9a" },
  }));
  const bands = windows().map(([x0, x1]) => ({
    ...tall, type: "rect", x0, x1, layer: "below", fillcolor: "#ffe9a8", line: { width: 0 },
  }));
  return [...rules, ...bands];
}

const plotHeight = () => 30 + Math.max(110 * panels.length, Math.min(240 * panels.length, innerHeight - 220));

function layout() {
  const top = 1 - 30 / plotHeight();
  const share = top / panels.length;
  const result = {
    height: plotHeight() + 90,
    margin: { l: 70, r: 25, t: 40, b: 50 },
    dragmode: "select",
    selectdirection: "h",
    selections: [],
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { range: [...view], anchor: "free", title: { text: "Seconds from the first sample" }, zeroline: false },
    yaxis: { domain: [top, 1], range: [-1, 3], visible: false, fixedrange: true },
    shapes: shapes(),
    annotations: [],
  };
  panels.forEach((panel, row) => {
    const upper = top - row * share - 20 / plotHeight();
    const domain = [Math.max(0, top - (row + 1) * share), upper];
    result[`yaxis${row + 2}`] = { domain, fixedrange: true, title: { text: panel.unit }, zeroline: false };
    result.annotations.push({
      text: `<b>${asText(panel.title)}</b>`, showarrow: false,
      xref: "paper", x: 0, xanchor: "left", yref: "paper", y: upper, yanchor: "bottom",
    });
  });
  return result;
}

function draw() {
  byId("flags").value = windows().map(([a, b]) => `--window ${a.toFixed(2)}:${b.toFixed(2)}`).join(" ");
  byId("copy").disabled = byId("clear").disabled = !windows().length;
  byId("keep").disabled = byId("zoom").disabled = !picked;
  byId("copy").textContent = "Copy";
  return Plotly.react(plot, traces(), layout(), { displayModeBar: false, responsive: true, doubleClick: false });
}

function show([from, to], widen) {
  const margin = (to - from) * widen;
  view = [Math.max(0, from - margin), Math.min(duration, to + margin)];
  draw();
}

byId("zoom").onclick = () => show(picked, 0.1);
byId("out").onclick = () => show(view, 0.5);
byId("all").onclick = () => show([0, duration], 0);
byId("keep").onclick = () => {
  [kept, picked] = [windows(), null];
  draw();
};
byId("clear").onclick = () => {
  [kept, picked] = [[], null];
  draw();
};
byId("copy").onclick = () => {
  byId("flags").select();
  // Unlike navigator.clipboard, this needs no permission on a page opened from a file.
  if (document.execCommand("copy")) byId("copy").textContent = "Copied";
};

document.title = byId("subject").textContent = recording.subject;
byId("length").textContent = `${duration.toFixed(1)} s`;
if (recording.hidden.length) byId("hidden").textContent = `Not drawn: ${recording.hidden.join(", ")}`;
byId("markers").hidden = !markers.length;
for (const marker of markers) {
  const row = document.querySelector("tbody").appendChild(document.createElement("tr"));
  for (const text of [`@${marker.number}`, marker.time_s.toFixed(3), marker.sensor, marker.label]) {
    row.insertCell().textContent = text;
  }
}

draw().then(() => {
  plot.on("plotly_selected", (event) => {
    if (!event?.range?.x) return;
    const [from, to] = event.range.x.map((t) => Math.min(Math.max(t, 0), duration)).sort((a, b) => a - b);
    if (to - from >= 0.01) picked = [from, to];
    setTimeout(draw); // once plotly has finished with its own outline
  });
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) show(plot.layout.xaxis.range, 0);
  });
});
