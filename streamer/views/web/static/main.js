// Takes the processor's frames to the parts of the page, and the buttons' markers back.

import { byId, counted, fill, make, STATES } from "./dom.js";
import { showEvents, showSensors, showWindows } from "./panels.js";
import { showCards, showFigures, showPanels } from "./results.js";
import { Traces } from "./traces.js";

const MOST_CHIPS = 24;
const HIDDEN_FRAME_MS = 2000;
const URGENCY = { silent: 0, fault: 1, ok: 2, ended: 3, absent: 4 };

const link = new Worker("/internal/static/link.js");
const traces = new Traces(byId("traces"));
let settings = null;
let roster = [];
let subject = null;
let digest = null;
let markerProblem = "";

function wanted() {
  return new URLSearchParams(location.hash.slice(1)).get("subject");
}

link.onmessage = ({ data }) => {
  if (data.reload || (data.hello && settings && data.hello.version !== settings.version)) {
    return location.reload();
  }
  if ("lost" in data) return showLost(data.lost);
  try {
    if (data.hello) greet(data.hello);
    else show(data);
  } finally {
    const ask = () => link.postMessage({ subject: wanted() });
    if (document.hidden && !data.hello) setTimeout(ask, HIDDEN_FRAME_MS);
    else ask();
  }
};

function greet(hello) {
  settings = hello;
  subject = null;
  byId("label").maxLength = hello.label_length;
  const timed = hello.duration_s;
  byId("hint").textContent =
    hello.window_kind !== "markers"
      ? "Start and Stop only annotate: --windows is not markers."
      : timed
        ? `Start opens a window of ${timed} s; Stop only annotates.`
        : "Start opens a window and Stop closes it.";
}

function showConnection(state, text, problems) {
  document.body.classList.toggle("offline", state === "silent");
  byId("connection").className = `badge ${state}`;
  fill(byId("connection"), text, () => `${STATES[state].sign} ${text}`);
  fill(byId("problems"), problems.filter(Boolean), (all) => all.map((each) => make("p", "banner", each)));
}

function showLost(reason) {
  showConnection("silent", "Reconnecting", [`${reason || "No connection to the processor"}. Trying again…`]);
  document.querySelector("fieldset").disabled = true;
}

function show(frame) {
  if (frame.panels) showPanels(frame.panels);
  const atHome = byId("panels").hasChildNodes();
  const { starting, stopping, ...problems } = frame.problems;
  // Beside a person's name, a relative would take a plain "Connected" to be about the sensor.
  const state = starting ? "Starting" : stopping ? "Stopping" : atHome ? "Connected to gateway" : "Connected";
  const warnings = [...Object.values(problems), markerProblem];
  showConnection(starting || stopping ? "fault" : "ok", state, warnings);
  if (frame.subject !== subject) {
    subject = frame.subject;
    digest = null;
    traces.clear();
    document.title = subject === null ? "Kinestream" : `${subject} · Kinestream`;
  }
  fill(byId("subject"), subject ?? wanted() ?? "Kinestream", (name) => name);
  const live = subject !== null && !frame.absent;
  document.querySelector("fieldset").disabled = !live || Boolean(starting || stopping);
  document.querySelector("main").hidden = !live;
  byId("waiting").hidden = live;
  byId("waiting").classList.toggle("brief", atHome);
  byId("live-heading").hidden = !(live && atHome);
  const above = atHome ? byId("live-heading") : document.querySelector("header");
  if (byId("controls").parentNode !== above) above.append(byId("controls"));
  if (frame.roster) {
    roster = frame.roster;
    showRoster();
  }
  const refused = frame.refused ? `The processor has refused ${counted(frame.refused, "message")}; its log says why.` : "";
  if (!live) {
    digest = null;
    traces.clear();
    const waiting = frame.absent ? `No sensor of ${subject} is sending now.` : "Waiting for samples.";
    return fill(byId("waiting"), `${waiting} ${refused}`, (text) => text);
  }
  if (frame.digest) {
    digest = { ...frame.digest, last: { ...digest?.last, ...frame.digest.last } };
    showEvents(digest.rows);
    showCards(digest.last, digest.live);
  }
  traces.take(frame, digest.marks);
  showFigures(frame, atHome ? digest : { ...digest, since: null });
  showSensors(frame.sensors, refused);
  showWindows(frame);
  const leftOut = frame.traces.left_out;
  fill(byId("left-out"), leftOut, () => leftOut && `${counted(leftOut, "more signal")} not drawn`);
}

function showRoster() {
  byId("roster").hidden = roster.every(([name]) => name === subject);
  const many = roster.length > 8;
  byId("filter").hidden = !many;
  byId("filter").placeholder = `Find among ${roster.length}`;
  const filter = many ? byId("filter").value.toLowerCase() : "";
  const matching = roster.filter(([name]) => name.toLowerCase().includes(filter));
  // A short list keeps its order, so that nothing moves under a finger; a long one has trouble first.
  matching.sort(
    ([a, stateA], [b, stateB]) =>
      (many && URGENCY[stateA] - URGENCY[stateB]) || a.localeCompare(b, "en", { numeric: true }),
  );
  const chips = matching.slice(0, MOST_CHIPS);
  const more = matching.length - chips.length;
  fill(byId("subjects"), [chips, more, subject], () => [
    ...chips.map(([name, state]) => {
      const { sign, word } = STATES[state];
      const chip = make("a", `chip ${state}`, `${sign} `, make("bdi", "", name), state !== "ok" && ` ${word}`);
      chip.href = `#${new URLSearchParams({ subject: name })}`;
      if (name === subject) chip.setAttribute("aria-current", "true");
      return chip;
    }),
    more && make("span", "soft", `and ${more} more`),
    !chips.length && make("span", "soft", "No subject has that name."),
  ]);
}

async function mark(label) {
  try {
    const answer = await fetch("/internal/marker", { method: "POST", body: JSON.stringify({ subject, label }) });
    markerProblem = answer.ok ? "" : `The marker “${label}” was NOT set. ${await answer.text()}`;
  } catch {
    markerProblem = `The marker “${label}” may not have been set: the processor did not answer.`;
  }
  return !markerProblem;
}

byId("filter").oninput = showRoster;
byId("start").onclick = () => mark(settings.start_label);
byId("stop").onclick = () => mark(settings.stop_label);
byId("controls").onsubmit = async (event) => {
  event.preventDefault();
  const input = byId("label");
  const label = input.value;
  if (label.trim() && (await mark(label)) && input.value === label) input.value = "";
};
