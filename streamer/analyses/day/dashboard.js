// The "Today" panel, whose words come from today.py; views/web/static/results.js says what each name is for.

import { make } from "./dom.js";

const LABEL_EVERY_H = 3;

export const rank = 0;

const number = (count) => count.toLocaleString("en");
const clock = (hour) => `${hour}:00`;

function figure({ title, value, note }) {
  // Units are smaller than their numbers, so that "9 h 05 min" fits half a phone.
  const parts = value?.split(/([\d.,]+)/).map((part, i) => (i % 2 ? make("strong", "", part) : part));
  return make(
    "div",
    "",
    make("h3", "soft", title),
    parts ? make("p", "value", ...parts) : make("p", "value unknown soft", "unknown"),
    note && make("p", "soft", note),
  );
}

function chart(hours, begun) {
  const most = Math.max(1, ...hours);
  const columns = hours.map((steps, hour) => {
    if (steps === null && hour >= begun) return make("div", "ahead");
    // A phone has room only for the busiest hour's number, and for the zeros.
    const column = make("div", steps === null ? "unknown" : !steps || hour === hours.indexOf(most) ? "numbered" : "");
    column.title = `${clock(hour)}–${clock(hour + 1)}: ${steps === null ? "unknown" : `${number(steps)} steps`}`;
    column.ariaLabel = column.title;
    column.role = "img";
    if (steps !== null) {
      const bar = make("i", steps ? "" : "none");
      bar.style.height = `${(80 * steps) / most}%`;
      column.append(make("span", "", number(steps)), bar);
    }
    return column;
  });
  const labels = Array.from({ length: 24 / LABEL_EVERY_H }, (_, i) => make("span", "", clock(i * LABEL_EVERY_H)));
  const key = make("p", "key soft", make("i", "unknown"), "unknown: sensor not worn or not sending");
  return [
    make("div", "heading", make("h3", "soft", "Steps in each hour"), hours.slice(0, begun).includes(null) && key),
    make("div", "hours", ...columns),
    make("div", "clock soft", ...labels),
  ];
}

export const panel = {
  id: "today",
  type: "day",
  build(day) {
    const elsewhere = day.utc_offset_s !== -60 * new Date().getTimezoneOffset();
    const subtitle = [day.subtitle, elsewhere && `(${day.timezone} time)`].filter(Boolean).join(" ");
    return [
      make("div", "title", make("h2", "", day.title), make("p", "soft", subtitle)),
      day.warning && make("p", "warning", day.warning),
      make("div", "totals", ...day.figures.map(figure)),
      day.notes.length && make("ul", "notes soft", ...day.notes.map((note) => make("li", "", note))),
      ...(day.hours ? chart(day.hours, day.hours_begun) : []),
    ];
  },
};
