// The large figures: counts, cadence, symmetry and the last Timed Up and Go.

import { byId, fill, fixed, make } from "./dom.js";

const RECENT_S = 8;
const PAUSE_S = 3; // between two contacts of a leg; longer is no stride

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

// Cadence and symmetry of the latest steps that await their verdict, defined as a bout's are.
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

function count(title, type, digest) {
  const pending = digest.pending[type] ?? 0;
  const finals = digest.finals[type] ?? 0;
  return [title, String(finals + pending), "", pending ? `${pending} provisional` : finals ? "all final" : "none yet"];
}

export function showFigures(frame, digest) {
  const runs = (analysis, type) => frame.analyses.includes(analysis) || digest.finals[type] || digest.pending[type];
  const tiles = [];
  if (runs("movement", "movement")) tiles.push(count("Movements", "movement", digest));
  if (runs("gait", "foot_contact")) {
    const { cadence, symmetry, source } = walking(digest.marks) ?? ofBout(digest.last.gait_bout);
    const size = Math.abs(symmetry ?? NaN);
    const longer = size >= 0.5 ? ` % ${symmetry > 0 ? "L > R" : "R > L"}` : " %";
    tiles.push(
      count("Steps", "foot_contact", digest),
      ["Cadence", fixed(cadence), " /min", source],
      ["Step asymmetry", fixed(size), longer, source],
    );
  }
  if (runs("tug", "tug")) {
    const tests = digest.finals.tug;
    tiles.push(["Timed Up and Go", fixed(digest.last.tug?.total_s, 1), " s", tests ? `test ${tests}` : "none yet"]);
  }
  if (runs("cimap", "cimap") && tiles.length < 5) {
    const cycles = digest.last.cimap?.cycles_used;
    tiles.push(["Muscle cycles", fixed(cycles), "", cycles === undefined ? "none yet" : "all muscles"]);
  }
  if (runs("movement", "movement") && tiles.length < 4) {
    const movements = digest.marks.filter(([type, status]) => type === "movement" && status !== "retracted");
    const [, status = "none lately", start, end] = movements.sort((a, b) => a[3] - b[3]).at(-1) ?? [];
    tiles.splice(1, 0, ["Last movement", fixed(end - start, 2), " s", status]);
  }
  fill(byId("figures"), tiles, () =>
    tiles.map(([title, value, unit, note]) =>
      make(
        "div",
        "card figure",
        make("h2", "", title),
        make("p", "", make("strong", "", value), value !== "–" && unit),
        make("p", note.endsWith("provisional") ? "tentative" : "soft", note),
      ),
    ),
  );
}
