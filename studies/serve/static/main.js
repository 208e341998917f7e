// Hands each new state to the parts of the page.

import { showJobs } from "./answer.js";
import { flush, watch } from "./api.js";
import { showSteps } from "./building.js";
import { showChanges } from "./changes.js";
import { showDetails } from "./details.js";
import { byId } from "./dom.js";
import { redraw } from "./drawing.js";
import { commit } from "./entry.js";
import { showFaults } from "./faults.js";
import { showFigures } from "./figures.js";
import { showSheets } from "./grid.js";
import { sendLastSize, showBuffers } from "./handles.js";
import { showHeader } from "./header.js";
import { showLog } from "./log.js";
import { showQuestions } from "./questions.js";
import "./sheet-tools.js";
import { showScreen } from "./start.js";
import { showTabs } from "./tabs.js";

let opening;

watch((state) => {
  const opened = "work" in state && state.opening !== opening;
  showFigures(state.figures, opened);
  showBuffers(state.buffers);
  if (!("work" in state)) return;
  opening = state.opening;
  document.body.classList.toggle("has-work", Boolean(state.work));
  if (opened) showScreen(state.work ? "work" : "start");
  showLog(state);
  if (state.work) showWork(state, opened);
  showJobs(state.jobs);
});

function showWork(state, opened) {
  showHeader(state);
  showChanges(state.work);
  showSteps(state);
  showTabs(state, opened);
  showSheets(state.tables, opened);
  showFaults(state.tables);
  showQuestions(state.questions, opened);
  showDetails(state);
  redraw([state.figures.stamp, state.opening, state.work.shown], opened);
}

addEventListener("beforeunload", () => {
  commit();
  sendLastSize();
  flush();
});

// What is scrolled to must not end up under the figures, which stay at the top.
new ResizeObserver(() => document.documentElement.style.setProperty("--top", `${byId("top").offsetHeight}px`)).observe(byId("top"));
