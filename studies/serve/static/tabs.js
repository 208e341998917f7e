// The tabs under the drawing: the sheets, and beside them the answer, the comparison and the details.

import { button, byId, fill, isNew, make } from "./dom.js";

const RESULTS = { answer: "Answer", comparison: "Comparison", details: "Details" };
const row = byId("tabs"), listeners = [];
let sheets = [], results = [];
let pane = "tables", sheetName = null;

export const shownPane = () => pane;
export const shownSheet = () => Math.max(sheets.findIndex(({ name }) => name === sheetName), 0);
/** `listener` is called when the user has chosen another tab. */
export const onTab = (listener) => listeners.push(listener);

export function showTabs({ tables, jobs, work }, opened) {
  sheets = tables.sheets.map(({ name, role }, n) => ({ name, role, faults: tables.faults.filter(({ sheet }) => sheet === n).length }));
  const mark = (job) => (job?.status === "running" ? "running" : job?.outdated ? "outdated" : "");
  results = Object.keys(RESULTS).filter((name) => (name === "details" ? work.plan : jobs[name])).map((name) => ({ name, mark: mark(jobs[name]) }));
  const stations = sheets[tables.first].name;
  if (opened || isNew(byId("tables"), stations) || !sheets.some(({ name }) => name === sheetName)) {
    sheetName = sheets[tables.faults.find(({ sheet }) => sheet !== null)?.sheet]?.name ?? stations;
    isNew(byId("tables"), stations);
  }
  if (opened || !results.some(({ name }) => name === pane)) pane = "tables";
  render();
}

export function showPane(name, sheet) {
  pane = name;
  if (sheet !== undefined) sheetName = sheets[sheet].name;
  render();
  for (const listener of listeners) listener();
}

function render() {
  if (isNew(row, [sheets, results])) {
    fill(row,
      sheets.map(({ name, role, faults }, n) =>
        button([name, faults > 0 && make("span", { class: "count" }, `${faults}`)], () => showPane("tables", n), { class: !role && "unread" })),
      results.map(({ name, mark }) =>
        button([RESULTS[name], mark && make("span", { class: mark }, mark === "running" ? "…" : mark)], () => showPane(name), { class: "of-result", "data-pane": name })));
  }
  [...row.children].forEach((tab, n) => (tab.ariaPressed = pane === "tables" ? n === shownSheet() : tab.dataset.pane === pane));
  for (const name of ["tables", ...Object.keys(RESULTS)]) byId(name).hidden = name !== pane;
}
