// Sensors, windows and the latest events.

import { byId, counted, fill, fixed, make, STATES, words } from "./dom.js";

const STATUSES = {
  provisional: "◌ provisional",
  final: "● final",
  retracted: "✕ withdrawn",
  notice: "! notice",
  marker: "⚑ marker",
};

export function showSensors(sensors, refused) {
  const rows = sensors.map((sensor) => [
    sensor.name,
    sensor.state,
    [
      sensor.state === "silent" && sensor.quiet_s && `nothing for ${fixed(sensor.quiet_s)} s`,
      sensor.rate || (sensor.rate_hz && `${Number(sensor.rate_hz.toPrecision(4))} Hz`),
      sensor.gaps ? `${counted(sensor.gaps, "gap")}, ${fixed(sensor.lost_s, 2)} s lost` : "no gaps",
      sensor.clock,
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
