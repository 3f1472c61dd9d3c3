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

// The same foot's next contact. The back feels both feet in turn, also where it cannot tell which is which.
function sameFoot(side, [next, after], byBack) {
  if (!byBack) return [next, after].find((later) => later?.side === side);
  if (side && next?.side === side) return next;
  return side && after?.side && after.side !== side ? undefined : after;
}

// Cadence and symmetry of the latest steps that are still provisional, defined as a bout's are.
function walking(marks, sensors, byBack) {
  const all = marks
    .filter(([type, status]) => type === "foot_contact" && status === "provisional")
    .map(([, , t, , side]) => ({ t, side }))
    .sort((a, b) => a.t - b.t);
  const contacts = all.filter(({ t }) => t > all.at(-1).t - RECENT_S);
  const strides = [];
  const steps = { left: [], right: [] };
  contacts.forEach(({ t, side }, i) => {
    const again = sameFoot(side, contacts.slice(i + 1, i + 3), byBack);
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
  const sideless = byBack && !Number.isFinite(symmetry);
  return { cadence: 120 / stride, symmetry, sideless, source: "provisional", ...(!byBack && liveDoubts(sensors)) };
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

const hasSides = ({ metrics }) =>
  Object.values(metrics).some(({ left, right }) => [left.mean, right.mean].some(Number.isFinite));

// Why the back gives no speed, as far as the page can tell. A notice among the events says more, but only once.
function whyNoSpeed(bout, hasHeight) {
  if (bout?.activity === "run") return "not in running";
  if (!hasHeight) return "needs --height";
  return bout && "not for this walk";
}

function ofBout(bout) {
  const figures = figuresOf(bout);
  return {
    speed: figures?.speed_m_s,
    cadence: figures?.cadence_steps_per_min,
    symmetry: figures?.symmetry_percent.step_time_s,
    sideless: bout?.method === "back" && !hasSides(figures),
    symmetryDoubt: doubtOf(bout, "step_time_s"),
    cadenceDoubt: doubtOf(bout, "cadence_steps_per_min"),
    source: bout ? (figures === bout ? "last bout" : "last bout, straight") : "no bout yet",
  };
}

export const rank = 2;
export const type = "foot_contact";

export function tiles(digest, { sensors, tracks = [], has_height: hasHeight }) {
  const bout = digest.last.gait_bout;
  // Once a recording has ended it has no tracks.
  const byBack = tracks.length ? tracks.includes("gait/back") : bout?.method === "back";
  const last = ofBout(bout);
  const latest = walking(digest.marks, sensors, byBack) ?? last;
  const { cadence, symmetry, sideless, source, cadenceDoubt, symmetryDoubt } = latest;
  const noSpeed = byBack && !Number.isFinite(last.speed) && whyNoSpeed(bout, hasHeight);
  const size = Math.abs(symmetry ?? NaN);
  const longer = size >= 0.5 ? ` % ${symmetry > 0 ? "L > R" : "R > L"}` : " %";
  return [
    countTile("Steps", type, digest),
    ["Speed", fixed(last.speed, 2), " m/s", noSpeed || last.source],
    tile("Cadence", fixed(cadence), " /min", source, cadenceDoubt),
    tile("Step asymmetry", fixed(size), longer, sideless ? "sides unknown" : source, symmetryDoubt),
  ];
}

function sidesInWords(bout) {
  if (bout.left_steps !== null) return `: ${bout.left_steps} left and ${bout.right_steps} right`;
  if (hasSides(bout)) return "; the sides of some steps are unknown";
  return bout.activity === "run" ? ", which tells no sides in running" : "; the sides are unknown";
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
    const parts = hasSides(figures) ? { left: "Left", right: "Right", all: "All" } : { all: "All" };
    const rows = BOUT_METRICS.flatMap(([name, title, unit, digits]) => {
      const means = Object.keys(parts).map((part) => figures.metrics[name]?.[part].mean);
      const cells = means.map((mean) => queried(fixed(mean, digits), doubtOf(bout, name)));
      return means.some(Number.isFinite) ? row("td", `${title}, ${unit}`, ...cells) : [];
    });
    const doubtful = [
      bout.invalid_steps && queried(counted(bout.invalid_steps, "invalid step"), doubtOf(bout, "invalid_steps")),
      bout.unidentified_steps && counted(bout.unidentified_steps, "unidentified step"),
    ].filter(Boolean);
    return [
      rows.length && make("table", "", row("th", heading, ...Object.values(parts)), ...rows),
      bout.method === "back" && make("p", "soft", `From the lower back${sidesInWords(bout)}`),
      doubtful.length && make("p", "soft", doubtful.join(", ")),
    ];
  },
};

export function place(mark) {
  const side = mark.where ? `${mark.where}_` : "";
  const at = [/^lumbar_bounce$/, new RegExp(`^${side}shank$`), new RegExp(`^${side}foot$`)];
  if (mark.type === type) return { at, dot: !side };
}
