// The scrolling signals: a canvas per row, all on the subject's time axis.

import { fill, make, words } from "./dom.js";
import { analyses } from "./results.js";

const SPAN_S = 30;
const EASE_S = 0.2; // samples come in chunks, and the view glides after them
const DRAW_MS = 45;
const LEAST_RANGE = { gyr: 1, acc: 12 }; // so that noise at rest is not blown up
const LEAST_DERIVED_RANGE = 3; // such a signal has no gravity in it
const STRIP = 19; // pixels above a signal, for its events
const THIN_KINDS = ["emg", ""];

const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`);
const [INK, SOFT, GRID, CARD, FINAL, PROVISIONAL, BAD, WINDOW] =
  ["ink", "soft", "line", "card", "final", "provisional", "bad", "window"].map(colour);
const LINES = ["x", "y", "z", "soft"].map(colour);

class Row {
  pieces = [];
  threshold = null;
  silent = false;

  constructor({ location, kind, unit, stream, derived }) {
    Object.assign(this, { location, kind, unit, stream, derived });
    this.canvas = make("canvas");
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", `${words(location)} signal`);
    this.scale = make("span", "soft");
    const name = make("div", "name", make("b", "", words(location.replace(/^emg_/, "EMG "))), this.scale);
    this.element = make("div", THIN_KINDS.includes(kind) ? "row thin" : "row", name, this.canvas);
  }

  add({ t0, step_s: step, lines, threshold = null }) {
    if (!lines.length) return;
    const end = t0 + step * lines[0].length;
    if (this.pieces.length && t0 < this.pieces.at(-1).end - 1) this.pieces = []; // time has gone back
    const values = lines.flat();
    const low = values.reduce((a, b) => Math.min(a, b));
    const high = values.reduce((a, b) => Math.max(a, b));
    this.pieces.push({ t0, end, step, lines, threshold, low, high });
    while (this.pieces[0].end < end - SPAN_S - 1) this.pieces.shift();
    this.threshold = threshold;
    this.element.classList.toggle("gauge", threshold !== null);
  }

  range() {
    const low = Math.min(...this.pieces.map((piece) => piece.low));
    const high = Math.max(...this.pieces.map((piece) => piece.high));
    if (this.threshold !== null) return [0, Math.max(high, 3 * this.threshold)];
    if (!(this.kind in LEAST_RANGE)) return high > low ? [low, high] : [low - 1, low + 1];
    const reach = Math.max(-low, high, this.derived ? LEAST_DERIVED_RANGE : LEAST_RANGE[this.kind]);
    return [-reach, reach];
  }

  draw(view, marks, first) {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.lineJoin = "bevel";
    const x = (t) => width * (1 - (view.now - t) / SPAN_S);
    const box = { pen, x, width, height };

    drawBackground(box, view);
    for (const mark of marks) drawMark(box, mark, view.now);
    if (this.pieces.length) this.drawSignal(box);
    drawMarkers(box, [...view.markers.values()], first);
    if (!this.silent) return;
    pen.beginPath();
    pen.rect(0, 0, width, height);
    paint(pen, CARD, 0.7);
    write(box, "✕ SILENT", width / 2, height / 2 + 8, BAD, "center", 22);
  }

  drawSignal({ pen, x, height }) {
    const [low, high] = this.range();
    const room = height - 4 - (THIN_KINDS.includes(this.kind) ? 0 : STRIP);
    const y = (value) => height - 2 - (room * (value - low)) / (high - low);
    const gauge = this.threshold !== null;
    const top = Number(Math.max(high, -low).toPrecision(2));
    fill(this.scale, this.unit && `${gauge ? "0–" : "±"}${top} ${this.unit}`, (text) => text);

    const count = this.pieces.at(-1).lines.length;
    for (let line = 0; line < count; line++) {
      pen.beginPath();
      let reached = -Infinity;
      for (const { t0, end, step, lines } of this.pieces) {
        const values = lines[line] ?? [];
        if (t0 - reached > 2 * step) pen.moveTo(x(t0), y(values[0]));
        values.forEach((value, i) => pen.lineTo(x(t0 + i * step), y(value)));
        reached = end;
      }
      const width = gauge ? 2.5 : count > 1 || this.derived ? 1.5 : 1;
      stroke(pen, gauge || this.derived ? INK : LINES[line % LINES.length], width);
    }
    if (!gauge) return;
    pen.beginPath();
    for (const { t0, end, threshold } of this.pieces) {
      pen.lineTo(x(t0), y(threshold));
      pen.lineTo(x(end), y(threshold));
    }
    stroke(pen, BAD, 2, [8, 5]);
  }
}

function stroke(pen, colour, width, dash = []) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
}

function paint(pen, colour, alpha = 1) {
  pen.fillStyle = colour;
  pen.globalAlpha = alpha;
  pen.fill();
  pen.globalAlpha = 1;
}

function write({ pen }, text, left, baseline, colour, align = "left", size = 14) {
  pen.font = `700 ${size}px system-ui, sans-serif`;
  pen.textAlign = align;
  pen.setLineDash([]);
  pen.lineWidth = 4;
  pen.strokeStyle = CARD;
  pen.strokeText(text, left, baseline);
  pen.fillStyle = colour;
  pen.fillText(text, left, baseline);
}

function drawBackground({ pen, x, width, height }, { windowStart }) {
  if (windowStart < Infinity) {
    const left = Math.max(x(windowStart), 0);
    pen.beginPath();
    pen.rect(left, 0, width - left, height);
    paint(pen, WINDOW);
  }
  pen.beginPath();
  for (let ago = 5; ago < SPAN_S; ago += 5) pen.rect(Math.round(width * (1 - ago / SPAN_S)), 0, 1, height);
  paint(pen, GRID);
}

// Provisional is hollow, final is filled, withdrawn is a cross.
function drawMark(box, { status, start, end, where, labels, dot }, now) {
  const { pen, x, height } = box;
  const [left, right] = [x(start), x(end ?? now)];
  if (right < 0) return;
  if (status === "retracted") return write(box, "✕", (left + right) / 2, STRIP - 3, SOFT, "center", 18);
  const final = status === "final";
  const shade = final ? FINAL : PROVISIONAL;
  pen.beginPath();
  if (dot) {
    pen.arc(left, STRIP / 2, 4, 0, 2 * Math.PI);
  } else if (end === start) {
    const [base, tip] = where === "right" ? [3, STRIP - 3] : [STRIP - 3, 3];
    pen.moveTo(left - 6, base);
    pen.lineTo(left + 6, base);
    pen.lineTo(left, tip);
    pen.closePath();
  } else {
    pen.rect(left, STRIP, right - left, height);
    paint(pen, shade, 0.14);
    pen.beginPath();
    pen.rect(left + 1.5, 2, Math.max(right - left - 3, 1), STRIP - 4);
  }
  if (final) paint(pen, shade);
  if (!final || end > start) stroke(pen, final ? CARD : shade, final ? 1 : 2);
  const from = Math.max(left, 0);
  pen.font = "700 12px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.fillStyle = final ? CARD : shade;
  const label = labels.find((text) => text && pen.measureText(text).width < right - from - 3);
  if (label) pen.fillText(label, (from + right) / 2, STRIP - 5);
}

// Labels lie left of their lines, and where they would collide the newest wins.
function drawMarkers(box, markers, labelled) {
  const { pen, x, width, height } = box;
  let free = width;
  for (const { t, label } of markers.sort((a, b) => b.t - a.t)) {
    const at = x(t);
    if (at < 0 || at > width) continue;
    pen.beginPath();
    pen.moveTo(at, 0);
    pen.lineTo(at, height);
    stroke(pen, INK, 1);
    if (!labelled || at > free) continue;
    write(box, `${label} ⚑`, at - 3, Math.min(STRIP + 16, height - 4), INK, "right");
    free = at - 12 - pen.measureText(`${label} ⚑`).width;
  }
}

export class Traces {
  #rows = new Map();
  #marks = new Map();
  #view = { now: null, windowStart: Infinity, markers: new Map() };
  #head = null;
  #drawnAt = 0;
  #changed = false;
  #element;
  #axis = make("div", "axis soft", ...[30, 25, 20, 15, 10, 5, 0].map((ago) => make("span", "", ago ? `−${ago} s` : "now")));

  constructor(element) {
    this.#element = element;
    new ResizeObserver(() => (this.#changed = true)).observe(element);
    requestAnimationFrame(this.#animate);
  }

  clear() {
    this.#rows.clear();
    this.#view.markers.clear();
    this.#view.now = this.#head = null;
    this.#element.replaceChildren();
  }

  // When a recording ends its rows are no longer named; they stay on show until the next begins.
  take({ head, traces, windows, markers, sensors }, marks) {
    const view = this.#view;
    if (head !== null && this.#head !== null && head < this.#head - 1) this.clear();
    this.#head = head ?? this.#head;
    if (traces.rows.length) this.#arrange(traces.rows);
    for (const row of this.#rows.values()) {
      row.silent = sensors.some(({ name, state }) => name === row.stream && state === "silent");
    }
    view.windowStart = Math.min(...windows.map(([, start]) => start));
    for (const [t, label] of markers) view.markers.set(`${t} ${label}`, { t, label });
    for (const [key, { t }] of view.markers) {
      if (t < this.#head - SPAN_S || view.markers.size > 256) view.markers.delete(key);
    }
    this.#place(marks.map(([type, status, start, end, where]) => ({ type, status, start, end, where })));
    this.#changed = true;
  }

  #arrange(news) {
    const before = this.#rows;
    this.#rows = new Map(news.map((each) => [each.key, before.get(each.key) ?? new Row(each)]));
    for (const each of news) this.#rows.get(each.key).add(each);
    if (String([...before.keys()]) !== String([...this.#rows.keys()])) {
      this.#element.replaceChildren(...[...this.#rows.values()].map((row) => row.element), this.#axis);
    }
  }

  // Give each mark to the row of the sensor that it is about.
  #place(marks) {
    const rows = [...this.#rows.values()];
    const first = (patterns) => patterns.map((at) => rows.find((row) => at.test(row.location))).find(Boolean);
    this.#marks = new Map(rows.map((row) => [row, []]));
    for (const mark of marks) {
      const own = analyses.map(({ place }) => place?.(mark, marks)).find((how) => how !== undefined);
      if (own === false) continue;
      const row = own?.at ? first(own.at) : rows.find(({ location }) => location === mark.where);
      this.#marks.get(row ?? rows[0])?.push({ ...mark, labels: [words(mark.type)], ...own });
    }
  }

  #animate = (ms) => {
    requestAnimationFrame(this.#animate);
    const view = this.#view;
    if (ms - this.#drawnAt < DRAW_MS || this.#head === null) return;
    const behind = this.#head - (view.now ?? -Infinity);
    const gliding = behind > 0.01 && behind < SPAN_S;
    view.now = gliding ? this.#head - behind * Math.exp((this.#drawnAt - ms) / 1000 / EASE_S) : this.#head;
    this.#drawnAt = ms;
    if (!gliding && !this.#changed) return;
    this.#changed = false;
    [...this.#rows.values()].forEach((row, i) => row.draw(view, this.#marks.get(row) ?? [], i === 0));
  };
}
