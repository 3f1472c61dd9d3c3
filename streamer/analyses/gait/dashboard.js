// Gait on the dashboard; views/web/static/results.js says what each name is for.

import { counted, countTile, fixed, make } from "./dom.js";

const BOUT_METRICS = [
  ["step_time_s", "Step time", "s", 2],
  ["stance_time_s", "Stance", "s", 2],
  ["swing_time_s", "Swing", "s", 2],
  ["shank_impact_m_s2", "Shank impact", "m/s²", 1],
];
const RECENT_S = 8;
const PAUSE_S = 3; // between two contacts of a leg; longer is no stride

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

// Cadence and symmetry of the latest steps that are still provisional, defined as a bout's are.
function walking(marks) {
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
  return { cadence: 120 / stride, symmetry: (200 * (left - right)) / (left + right), source: "provisional" };
}

function ofBout(bout) {
  return {
    cadence: bout?.cadence_steps_per_min,
    symmetry: bout?.symmetry_percent.step_time_s,
    source: bout ? "last bout" : "no bout yet",
  };
}

export const rank = 2;
export const type = "foot_contact";

export function tiles(digest) {
  const { cadence, symmetry, source } = walking(digest.marks) ?? ofBout(digest.last.gait_bout);
  const size = Math.abs(symmetry ?? NaN);
  const longer = size >= 0.5 ? ` % ${symmetry > 0 ? "L > R" : "R > L"}` : " %";
  return [
    countTile("Steps", type, digest),
    ["Cadence", fixed(cadence), " /min", source],
    ["Step asymmetry", fixed(size), longer, source],
  ];
}

export const card = {
  id: "bout",
  type: "gait_bout",
  title: (bout) => `Last ${bout.activity}: ${bout.steps} steps in ${fixed(bout.duration_s)} s`,
  build(bout) {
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
  },
};

export function place(mark) {
  const side = mark.where ? `${mark.where}_` : "";
  if (mark.type === type) return { at: [new RegExp(`^${side}shank$`), new RegExp(`^${side}foot$`)] };
}
