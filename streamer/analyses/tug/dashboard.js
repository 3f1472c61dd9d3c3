// The Timed Up and Go on the dashboard; views/web/static/results.js says what each name is for.

import { bars, doubtOf, fixed, make, queried, tile, words } from "./dom.js";

const PHASES = { turn1: "turn", turn2: "turn to sit" };
const SHORT = { stand_up: "up", sit_down: "down" };
const BACK_TO_THIGH = [/^lumbar$/, /^trunk$/, /thigh$/];

export const rank = 3;
export const type = "tug";

export function tiles({ last, finals }) {
  const note = finals.tug ? `test ${finals.tug}` : "none yet";
  return [tile("Timed Up and Go", fixed(last.tug?.total_s, 1), " s", note, doubtOf(last.tug, "total_s"))];
}

export const card = {
  id: "tug",
  type,
  title: () => "Last Timed Up and Go",
  build(tug) {
    const percent = (i) => (100 * (tug.transitions[i] - tug.transitions[0])) / tug.total_s;
    const cells = Object.entries(tug.phases).flatMap(([name, seconds], i) => [
      make("span", "", PHASES[name] ?? words(name)),
      bars([[percent(i), percent(i + 1)]]),
      make("b", "", queried(`${fixed(seconds, 1)} s`, doubtOf(tug, "phases"))),
    ]);
    const turns = tug.turns.map((turn) => `${fixed(turn.angle_deg)}° ${turn.direction}`).join(" and ");
    const total = queried(`${fixed(tug.total_s, 1)} s`, doubtOf(tug, "total_s"));
    return [make("div", "phases", ...cells), make("p", "soft", `${total} in all; turns of ${turns}`)];
  },
};

export function place({ type, where }) {
  if (type === "activity") return { at: BACK_TO_THIGH, labels: [words(String(where)), SHORT[where]] };
}
