// Arm movements on the dashboard; views/web/static/results.js says what each name is for.

import { countTile, fixed } from "./dom.js";

export const rank = 1;
export const type = "movement";
export const tiles = (digest) => [countTile("Movements", type, digest)];

export function spareTile({ marks }) {
  const movements = marks.filter(([kind, status]) => kind === type && status !== "retracted");
  const [, status = "none lately", start, end] = movements.sort((a, b) => a[3] - b[3]).at(-1) ?? [];
  return ["Last movement", fixed(end - start, 2), " s", status];
}

export function place(mark, marks) {
  if (mark.type === type) return { labels: [] };
  if (mark.type !== "movement_start") return;
  const over = marks.some((other) => other.type === type && other.where === mark.where && other.end >= mark.start);
  return !over && mark.status === "provisional" && { labels: [], end: null }; // still under way
}
