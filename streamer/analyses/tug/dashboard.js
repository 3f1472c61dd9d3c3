// The Timed Up and Go and chair stands on the dashboard; views/web/static/results.js says what each name is for.

import { bars, doubtOf, fixed, make, queried, tile, words } from "./dom.js";

const PHASES = { turn1: "turn", turn2: "turn to sit" };
const SHORT = { stand_up: "up", sit_down: "down" };
const BACK_TO_THIGH = [/^lumbar$/, /^trunk$/, /thigh$/];

export const rank = 3;
export const type = "tug";

const guessed = (tug, figure) => Boolean(tug?.guessed?.includes(figure));

export function tiles({ last: { tug }, finals }) {
  const [title, total] = ["Timed Up and Go", fixed(tug?.total_s, 1)];
  if (guessed(tug, "total")) return [[title, queried(total, true), " s", "doubtful: partly a guess"]];
  return [tile(title, total, " s", finals.tug ? `test ${finals.tug}` : "none yet", doubtOf(tug, "total_s"))];
}

const testCard = {
  id: "tug",
  type,
  title: () => "Last Timed Up and Go",
  build(tug) {
    const percent = (i) => (100 * (tug.transitions[i] - tug.transitions[0])) / tug.total_s;
    const cells = Object.entries(tug.phases).flatMap(([name, seconds], i) => {
      const guess = guessed(tug, name);
      return [
        make("span", "", PHASES[name] ?? words(name)),
        bars([[percent(i), percent(i + 1)]], guess ? "guess" : ""),
        make("b", guess && "tentative", queried(`${fixed(seconds, 1)} s`, guess || doubtOf(tug, "phases"))),
      ];
    });
    const turns = tug.turns.map((turn) => `${fixed(turn.angle_deg)}° ${turn.direction}`).join(" and ");
    const total = queried(`${fixed(tug.total_s, 1)} s`, guessed(tug, "total") || doubtOf(tug, "total_s"));
    return [
      make("div", "phases", ...cells),
      make("p", "soft", `${total} in all; turns of ${turns}`),
      ...(tug.doubts ?? []).map((doubt) => make("p", "tentative", `? ${doubt}`)),
    ];
  },
};

const rises = (count, className) => make("p", `count ${className}`, make("strong", "", String(count)), " rises");

// A column for each rise, as high as it was long.
function columns(seconds) {
  const longest = Math.max(...seconds);
  const parts = seconds.map((each, i) => {
    const column = Object.assign(make("i"), { title: `rise ${i + 1}: ${fixed(each, 2)} s` });
    column.style.height = `${(100 * each) / longest}%`;
    return column;
  });
  return make("div", "rises", ...parts);
}

const chairCard = {
  id: "chair-stands",
  type: "chair_stands",
  liveType: "activity",
  title: (result) => (result.provisional ? "Chair stands" : "Last chair stands"),
  build(series) {
    if (series.provisional) return [rises(series.count, "tentative"), make("p", "tentative", "counting, provisional")];
    const scores = [
      `${fixed(series.total_s, 1)} s in all`,
      series.five_times_s != null && `five in ${fixed(series.five_times_s, 1)} s`,
      series.in_30_s != null && `${series.in_30_s} in 30 s`,
    ];
    const [shortest, longest] = [Math.min, Math.max].map((pick) => fixed(pick(...series.rises_s), 1));
    return [
      rises(series.count, ""),
      make("p", "", scores.filter(Boolean).join("; ")),
      ...(series.doubts ?? []).map((doubt) => make("p", "soft", doubt)),
      columns(series.rises_s),
      make("p", "soft", `Each rise took ${shortest === longest ? longest : `${shortest} to ${longest}`} s`),
    ];
  },
};

export const card = [testCard, chairCard];

export function place({ type, where }) {
  if (type === "activity") return { at: BACK_TO_THIGH, labels: [words(String(where)), SHORT[where]] };
}
