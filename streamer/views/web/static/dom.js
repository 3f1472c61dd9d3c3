// Everything is built from text nodes and never from markup, so users' text stays text.

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter(Boolean));
  return element;
}

const shown = new WeakMap();

// Rebuild only when `data` has changed: a rebuild loses the selection and a click that is under way.
export function fill(element, data, build) {
  const signature = JSON.stringify(data);
  if (shown.get(element) === signature) return;
  shown.set(element, signature);
  element.replaceChildren(...[build(data)].flat().filter(Boolean));
}

export const fixed = (value, digits = 0) => (Number.isFinite(value) ? value.toFixed(digits) : "–");
export const words = (name) => name.replaceAll("_", " ");
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// By how much the clocks behind one of a result's figures may disagree; see presentation/doubt.py.
export const doubtOf = (result, field) => ((result?.clock_doubt_fields?.includes(field) ?? true) && result?.clock_doubt_s) || 0;
export const queried = (text, doubt) => (doubt && text !== "–" ? `${text}?` : text);

// A large figure, which says so in place of its note if it is doubtful.
export function tile(title, value, unit, note, doubt) {
  const doubtful = doubt && value !== "–";
  return [title, queried(value, doubt), unit, doubtful ? `doubtful: clocks ±${fixed(doubt, 2)} s` : note];
}

export const STATES = {
  ok: { sign: "✓", word: "OK" },
  silent: { sign: "✕", word: "SILENT" },
  fault: { sign: "!", word: "CHECK" },
  ended: { sign: "■", word: "ENDED" },
  absent: { sign: "○", word: "NOT SENDING" },
};

// A track with a bar for each [from, to] in percent.
export function bars(spans, className = "") {
  const parts = spans.map(([from, to]) => {
    const bar = make("i");
    bar.style.left = `${from}%`;
    bar.style.width = `${to - from}%`;
    return bar;
  });
  return make("div", `track ${className}`, ...parts);
}

function moment(unixTime) {
  const then = new Date(1000 * unixTime);
  const today = then.toDateString() === new Date().toDateString();
  return then.toLocaleString("en-GB", today ? { timeStyle: "short" } : { day: "numeric", month: "short" });
}

// A large figure that counts the events of a type. Below a panel's totals it says since when.
export function countTile(title, type, digest) {
  const pending = digest.pending[type] ?? 0;
  const finals = digest.finals[type] ?? 0;
  const counting = digest.since ? `${title} since ${moment(digest.since)}` : title;
  return [counting, String(finals + pending), "", pending ? `${pending} provisional` : finals ? "all final" : "none yet"];
}
