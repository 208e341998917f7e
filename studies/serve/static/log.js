// The screen of a log: its first rows, the form that settles its columns, and what was found in it.

import { attempt, change } from "./api.js";
import { button, byId, fill, isNew, make } from "./dom.js";
import { form } from "./forms.js";
import { showScreen } from "./start.js";

const screen = byId("log-screen");
let isOpen = false;

export function showLog({ log, jobs, work }) {
  if (log && (isNew(screen, log) || !isOpen)) build(log);
  if (log && (!isOpen || isNew(byId("log-name"), log.file))) showScreen("log");
  if (!log && isOpen && document.body.dataset.shows === "log") showScreen(work ? "work" : "start");
  isOpen = Boolean(log);
  if (log) Object.assign(byId("use-log"), { disabled: jobs.log?.status !== "answered", textContent: log.use });
}

function build({ name, kind, kinds, headers, rows, labels, form: shown }) {
  byId("log-name").textContent = name;
  fill(byId("log-kind"), kinds.map(([value, words]) => button(words, () => change("log-kind", { kind: value }), { "aria-pressed": `${value === kind}` })));
  const heads = headers.map((header) => make("th", { class: "text" }, header, make("div", {}, make("span", { class: "badge", "data-header": header }))));
  const lines = rows.map((row) => make("tr", {}, headers.map((_, n) => make("td", { class: "text" }, row[n] ?? ""))));
  fill(byId("log-rows"), make("table", {}, make("thead", {}, make("tr", {}, heads)), make("tbody", {}, lines)));
  if (isNew(byId("log-form"), [name, shown])) fill(byId("log-form"), form({ ...shown, more: "More columns and options" }, "Read it again", (typed) => attempt("read-log", { typed })));
  byId("log-form").onchange = () => markColumns(labels);
  markColumns(labels);
}

/** Each column says what it is read as. */
function markColumns(labels) {
  const fields = byId("log-form").firstChild.elements;
  for (const badge of byId("log-rows").querySelectorAll(".badge")) {
    badge.textContent = Object.entries(labels).filter(([key]) => badge.dataset.header && fields[key].value === badge.dataset.header).map(([, label]) => label).join(", ");
  }
}

byId("use-log").addEventListener("click", () => change("use-log"));
byId("close-log").addEventListener("click", () => change("close-log"));
