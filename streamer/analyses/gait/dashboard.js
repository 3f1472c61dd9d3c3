// Gait on the dashboard; views/web/static/results.js says what each name is for.

import { counted, countTile, doubtOf, fixed, make, queried, tile } from "./dom.js";

const BOUT_METRICS = [
  ["speed_m_s", "Speed", "m/s", 2],
  ["stride_length_m", "Stride length", "m", 2],
  ["step_time_s", "Step time", "s", 2],
  ["stance_time_s", "Stance", "s", 2],
  ["swing_time_s", "Swing", "s", 2],
  ["shank_impact_m_s2", "Shank impact", "m/s²", 1],
];
const RECENT_S = 8;
const PAUSE_S = 3; // between two contacts of a leg; longer is no stride

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

// Cadence and symmetry of the latest steps that are still provisional, defined as a bout's are.
function walking(marks, sensors) {
  const all = marks
    .filter(([type, status]) => type === "foot_contact" && status === "provisional")
    .map(([, , t, , side]) => ({ t, side }))
    .sort((a, b) => a.t - b.t);
  const contacts = all.filter(({ t }) => t > all.at(-1).t - RECENT_S);
  const strides = [];
  const steps = { left: [], right: [] };
  contacts.forEach(({ t, side }, i) => {
    const again = contacts.slice(i + 1, i + 3).find((later) => later.side === side);
    const next = contacts[i + 1];
    if (!again || again.t - t > PAUSE_S) return;
    if (next !== again) steps[side]?.push(next.t - t);
    strides.push(again.t - t);
  });
  if (strides.length < 2) return null;
  // The median, because one missed contact doubles a stride.
  const stride = strides.sort((a, b) => a - b)[strides.length >> 1];
  const [left, right] = [mean(steps.left), mean(steps.right)];
  const symmetry = (200 * (left - right)) / (left + right);
  return { cadence: 120 / stride, symmetry, source: "provisional", ...liveDoubts(sensors) };
}

// With gyroscopes each leg finds its own strides; without, they come from three sensors together.
function liveDoubts(sensors) {
  const holding = (pattern) => sensors.filter((sensor) => sensor.channels?.some((name) => pattern.test(name)));
  const gyroscopes = holding(/(shank|foot)_gyr_x$/);
  const used = gyroscopes.length ? gyroscopes : holding(/(shank|lumbar)_acc_x$/);
  const doubt = used.length > 1 ? Math.max(...used.map((sensor) => sensor.doubt_s ?? 0)) : 0;
  return { symmetryDoubt: doubt, cadenceDoubt: gyroscopes.length ? 0 : doubt };
}

// A bout's straight strides speak for it, where it has any.
const figuresOf = (bout) => (bout?.straight?.strides ? bout.straight : bout);

function ofBout(bout) {
  const figures = figuresOf(bout);
  return {
    speed: figures?.speed_m_s,
    cadence: figures?.cadence_steps_per_min,
    symmetry: figures?.symmetry_percent.step_time_s,
    symmetryDoubt: doubtOf(bout, "step_time_s"),
    cadenceDoubt: doubtOf(bout, "cadence_steps_per_min"),
    source: bout ? (figures === bout ? "last bout" : "last bout, straight") : "no bout yet",
  };
}

export const rank = 2;
export const type = "foot_contact";

export function tiles(digest, { sensors }) {
  const last = ofBout(digest.last.gait_bout);
  const { cadence, symmetry, source, cadenceDoubt, symmetryDoubt } = walking(digest.marks, sensors) ?? last;
  const size = Math.abs(symmetry ?? NaN);
  const longer = size >= 0.5 ? ` % ${symmetry > 0 ? "L > R" : "R > L"}` : " %";
  return [
    countTile("Steps", type, digest),
    ["Speed", fixed(last.speed, 2), " m/s", last.source],
    tile("Cadence", fixed(cadence), " /min", source, cadenceDoubt),
    tile("Step asymmetry", fixed(size), longer, source, symmetryDoubt),
  ];
}

export const card = {
  id: "bout",
  type: "gait_bout",
  title(bout) {
    const shown = (field, unit, digits) => queried(`${fixed(bout[field], digits)} ${unit}`, doubtOf(bout, field));
    const distance = Number.isFinite(bout.distance_m) ? `, ${shown("distance_m", "m", 1)}` : "";
    return `Last ${bout.activity}: ${shown("steps", "steps")}${distance} in ${shown("duration_s", "s")}`;
  },
  build(bout) {
    const figures = figuresOf(bout);
    const heading = figures === bout ? "Mean" : `Mean of ${counted(figures.strides, "straight stride")}`;
    const row = (tag, ...cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
    const rows = BOUT_METRICS.flatMap(([name, title, unit, digits]) => {
      const means = ["left", "right", "all"].map((part) => figures.metrics[name]?.[part].mean);
      const cells = means.map((mean) => queried(fixed(mean, digits), doubtOf(bout, name)));
      return means.some(Number.isFinite) ? row("td", `${title}, ${unit}`, ...cells) : [];
    });
    const doubtful = [
      bout.invalid_steps && queried(counted(bout.invalid_steps, "invalid step"), doubtOf(bout, "invalid_steps")),
      bout.unidentified_steps && counted(bout.unidentified_steps, "unidentified step"),
    ].filter(Boolean);
    return [
      rows.length && make("table", "", row("th", heading, "Left", "Right", "All"), ...rows),
      doubtful.length && make("p", "soft", doubtful.join(", ")),
    ];
  },
};

export function place(mark) {
  const side = mark.where ? `${mark.where}_` : "";
  if (mark.type === type) return { at: [new RegExp(`^${side}shank$`), new RegExp(`^${side}foot$`)] };
}
