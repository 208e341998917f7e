// Hands each new state to the parts of the page, and wires up the buttons at its top.

import { showJob } from "./answer.js";
import { change, download, flush, onState, refresh } from "./api.js";
import { byId, complain } from "./dom.js";
import { showFaults } from "./faults.js";
import { clearFigures, showFigures } from "./figures.js";
import { commit, isDirty, showSheets } from "./grid.js";
import { sendLastSize, showBuffers } from "./handles.js";
import { clearQuestions } from "./questions.js";
import { showExamples, showScreen } from "./start.js";

let opening;

onState(({ draft, examples, figures, job, can_undo, can_redo }) => {
  const opened = draft?.opening !== opening || !document.body.dataset.screen;
  opening = draft?.opening;
  document.body.classList.toggle("has-draft", Boolean(draft));
  document.title = draft ? `${draft.title} · bufopt` : "bufopt";
  byId("title").textContent = draft?.title ?? "bufopt";
  byId("file").textContent = draft?.file ?? "";
  byId("undo").disabled = !can_undo;
  byId("redo").disabled = !can_redo;
  showExamples(examples);
  if (opened) {
    showScreen(draft ? "work" : "start");
    clearFigures();
    clearQuestions();
    scrollTo(0, 0);
  }
  if (!draft) return;
  showFigures(figures);
  byId("compared").hidden = !draft.changed;
  byId("bought").textContent = draft.bought;
  showBuffers(draft.buffers);
  showFaults(draft);
  showSheets(draft, opened);
  showJob(job);
});

for (const action of ["undo", "redo", "reset", "adopt"]) byId(action).addEventListener("click", () => change(action));
for (const button of document.querySelectorAll("[data-download]")) {
  button.addEventListener("click", () => download(button.dataset.download, button));
}

addEventListener("keydown", (event) => {
  const action = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key?.toLowerCase()];
  // Text that is still being typed has the browser's own undo.
  const typing = isDirty(event.target) || event.target.matches("form input");
  if (!action || !(event.ctrlKey || event.metaKey) || typing) return;
  event.preventDefault();
  if (!byId(action).disabled) change(action);
});

addEventListener("beforeunload", () => {
  commit();
  sendLastSize();
  flush();
});

// What is scrolled to must not end up under the figures, which stay at the top.
new ResizeObserver(() => document.documentElement.style.setProperty("--top", `${byId("top").offsetHeight}px`)).observe(byId("top"));

refresh().catch(complain);
