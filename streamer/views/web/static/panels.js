// Sensors, windows, events, and the last test, bout and muscle patterns.

import { byId, counted, fill, fixed, make, STATES, words } from "./dom.js";

const STATUSES = {
  provisional: "◌ provisional",
  final: "● final",
  retracted: "✕ withdrawn",
  notice: "! notice",
  marker: "⚑ marker",
};
const PHASES = { turn1: "turn", turn2: "turn to sit" };
const BOUT_METRICS = [
  ["step_time_s", "Step time", "s", 2],
  ["stance_time_s", "Stance", "s", 2],
  ["swing_time_s", "Swing", "s", 2],
  ["shank_impact_m_s2", "Shank impact", "m/s²", 1],
];

export function showSensors(sensors, refused) {
  const rows = sensors.map((sensor) => [
    sensor.name,
    sensor.state,
    [
      sensor.state === "silent" && sensor.quiet_s && `nothing for ${fixed(sensor.quiet_s)} s`,
      sensor.rate_hz && `${Number(sensor.rate_hz.toPrecision(4))} Hz`,
      sensor.gaps ? `${counted(sensor.gaps, "gap")}, ${fixed(sensor.lost_s, 2)} s lost` : "no gaps",
    ],
    sensor.faults,
  ]);
  fill(byId("sensors"), [rows, refused], () => [
    ...rows.map(([name, state, details, faults]) =>
      make(
        "li",
        state,
        make("span", `badge ${state}`, `${STATES[state].sign} ${STATES[state].word}`),
        make("b", "", name),
        make("span", "soft", details.filter(Boolean).join(" · ")),
        ...faults.map((fault) => make("p", "tentative", words(fault))),
      ),
    ),
    !rows.length && make("li", "soft", "No samples yet."),
    refused && make("li", "soft", refused),
  ]);
}

export function showWindows({ windows, head }) {
  const analyses = [...new Set(windows.map(([analysis]) => analysis))].join(", ");
  const age = Math.max(0, ...windows.map(([, start]) => head - start));
  byId("windows").className = analyses ? "badge open" : "badge ended";
  fill(byId("windows"), analyses ? `● Window open ${fixed(age)} s: ${analyses}` : "○ No window open", (text) => text);
}

export function showEvents(rows) {
  fill(byId("events"), rows, () => [
    ...rows.map(({ status, at, text }) =>
      make(
        "li",
        status,
        make("b", "", STATUSES[status]),
        make("span", "text", text),
        make("time", "soft", at.replace(/(:\d\d)\.\d+$/, "$1")),
      ),
    ),
    !rows.length && make("li", "soft", "None yet."),
  ]);
}

function showCard(id, result, title, build) {
  byId(id).hidden = !result;
  if (!result) return;
  fill(byId(id), result, () => [
    make("div", "heading", make("h2", "", title), make("time", "soft", result.at)),
    ...build(),
  ]);
}

// A track with a bar for each [from, to] in percent.
function bars(spans, className = "") {
  const parts = spans.map(([from, to]) => {
    const bar = make("i");
    bar.style.left = `${from}%`;
    bar.style.width = `${to - from}%`;
    return bar;
  });
  return make("div", `track ${className}`, ...parts);
}

export function showTug(tug) {
  showCard("tug", tug, "Last Timed Up and Go", () => {
    const percent = (i) => (100 * (tug.transitions[i] - tug.transitions[0])) / tug.total_s;
    const cells = Object.entries(tug.phases).flatMap(([name, seconds], i) => [
      make("span", "", PHASES[name] ?? words(name)),
      bars([[percent(i), percent(i + 1)]]),
      make("b", "", `${fixed(seconds, 1)} s`),
    ]);
    const turns = tug.turns.map((turn) => `${fixed(turn.angle_deg)}° ${turn.direction}`).join(" and ");
    return [make("div", "phases", ...cells), make("p", "soft", `${fixed(tug.total_s, 1)} s in all; turns of ${turns}`)];
  });
}

export function showBout(bout) {
  showCard("bout", bout, `Last ${bout?.activity}: ${bout?.steps} steps in ${fixed(bout?.duration_s)} s`, () => {
    const row = (tag, ...cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
    const rows = BOUT_METRICS.flatMap(([name, title, unit, digits]) => {
      const means = ["left", "right", "all"].map((part) => bout.metrics[name]?.[part].mean);
      return means.some(Number.isFinite) ? row("td", `${title}, ${unit}`, ...means.map((mean) => fixed(mean, digits))) : [];
    });
    const doubtful = [
      bout.invalid_steps && counted(bout.invalid_steps, "invalid step"),
      bout.unidentified_steps && counted(bout.unidentified_steps, "unidentified step"),
    ].filter(Boolean);
    return [
      rows.length && make("table", "", row("th", "Mean", "Left", "Right", "All"), ...rows),
      doubtful.length && make("p", "soft", doubtful.join(", ")),
    ];
  });
}

export function showCimap(cimap) {
  showCard("cimap", cimap, "Muscle patterns (CIMAP), 0–100 % of the cycle", () => {
    const muscles = Object.entries(cimap.muscles).map(([label, muscle]) => {
      const principal = muscle.principal_activations_percent;
      return make(
        "div",
        "muscle",
        make("h3", "", words(label), make("span", "soft", ` ${counted(muscle.cycles_used, "cycle")}`)),
        ...(principal.length ? [bars(principal, "principal"), make("span", "", "principal")] : []),
        ...muscle.clusters.flatMap((cluster) => [
          bars(cluster.prototype_percent, "prototype"),
          make("span", "soft", `${fixed(100 * cluster.share)} % of cycles`),
        ]),
        muscle.reason && make("p", "soft", muscle.reason),
      );
    });
    return [make("div", "muscles", ...muscles)];
  });
}
