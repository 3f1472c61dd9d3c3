// The large figures and the cards of the last results. Each analysis brings its own, in a dashboard.js:
//   rank                  its place among the others
//   type                  the event that shows that it has run
//   tiles(digest, frame)  large figures, each [title, value, unit, note]
//   spareTile(digest)     one more, shown after its first if there is room
//   card                  { id, type, wide, title(result), build(result) } for the newest final of a type, or a
//                         list of such. With a `liveType`, that type's live provisional event goes first
//   panel                 { id, type, build(content) } across the top of the page, for the newest event of a periodic
//                         type. The content is what that type's `panel` makes of it
//   place(mark, marks)    how an event is drawn: { at: location patterns, labels, end, dot }, or false to hide it

import modules from "./analyses.js";
import { byId, fill, make } from "./dom.js";

const MOST_TILES = 5;
const SPARE_BELOW = 4;

export const analyses = Object.entries(modules)
  .map(([name, module]) => ({ name, ...module }))
  .sort((a, b) => a.rank - b.rank);
const cards = analyses.flatMap((analysis) => analysis.card ?? []);

for (const card of cards) {
  const section = Object.assign(make("section", "card result"), { id: card.id, hidden: true });
  byId(card.wide ? "signals" : "health").after(section); // so the later ranks come first
}

export function showPanels(contents) {
  fill(byId("panels"), contents, () =>
    analyses
      .filter(({ panel }) => panel && contents[panel.type])
      .map(({ panel }) => Object.assign(make("section", "card", ...panel.build(contents[panel.type])), { id: panel.id })),
  );
}

export function showFigures(frame, digest) {
  const running = analyses.filter(
    ({ name, type, tiles }) => tiles && (frame.analyses.includes(name) || digest.finals[type] || digest.pending[type]),
  );
  const groups = running.map((analysis) => analysis.tiles(digest, frame));
  running.forEach(({ spareTile }, i) => {
    if (spareTile && groups.flat().length < SPARE_BELOW) groups[i].splice(1, 0, spareTile(digest));
  });
  const tiles = groups.flat().slice(0, MOST_TILES);
  fill(byId("figures"), tiles, () =>
    tiles.map(([title, value, unit, note]) =>
      make(
        "div",
        "card figure",
        make("h2", "", title),
        make("p", "", make("strong", "", value), value !== "–" && unit),
        make("p", /^doubtful|provisional$/.test(note) ? "tentative" : "soft", note),
      ),
    ),
  );
}

export function showCards(last, live = {}) {
  for (const card of cards) {
    const result = live[card.liveType] ?? last[card.type];
    byId(card.id).hidden = !result;
    if (!result) continue;
    fill(byId(card.id), result, () => [
      make("div", "heading", make("h2", "", card.title(result)), make("time", "soft", result.at)),
      ...card.build(result),
      result.doubt && make("p", "tentative", `? ${result.doubt}`),
    ]);
  }
}
