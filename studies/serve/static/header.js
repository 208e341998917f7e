// The top row: today and its scenarios, undo, and the downloads.

import { change, download } from "./api.js";
import { button, byId, fill, isNew } from "./dom.js";
import { isEditing } from "./entry.js";
import { openMenu } from "./menu.js";
import { showPane } from "./tabs.js";

const SAVING = { unchanged: "", saving: "Saving…", saved: "Saved", failed: "Not saved" };
const DOWNLOADS = [
  ["report", "Report", "One page, with the changes from today"],
  ["workbook", "Workbook", "Your own tables, as they stand"],
  ["line", "Line file", "For the command line and Python"],
];

export function showHeader({ work, saving, can_undo, can_redo }) {
  document.title = `${work.title} · bufopt`;
  Object.assign(byId("title"), { textContent: work.title, title: work.file });
  byId("undo").disabled = !can_undo;
  byId("redo").disabled = !can_redo;
  byId("compare").hidden = !work.scenarios.length;
  byId("new-scenario").hidden = work.edits_today;
  Object.assign(byId("saving"), {
    textContent: SAVING[saving.status],
    className: saving.failure ? "badge error" : "muted",
    title: saving.failure ? `${saving.failure}. Download your work before you stop bufopt.` : "Your work is kept on this computer, and the start screen offers it again.",
  });
  showScenarios(work);
}

function showScenarios({ scenarios, shown }) {
  const row = byId("scenarios"), all = [{ id: null, name: "Today" }, ...scenarios];
  if (isNew(row, all)) {
    fill(row, all.map(({ id, name, trial }) => button(name, () => change("show", { scenario: id }), { class: trial && "trial", title: name })));
  }
  all.forEach(({ id }, n) => (row.children[n].ariaPressed = id === shown));
  const { offsetLeft, offsetWidth } = row.querySelector('[aria-pressed="true"]');
  row.scrollLeft = Math.max(Math.min(row.scrollLeft, offsetLeft), offsetLeft + offsetWidth - row.clientWidth);
}

for (const action of ["undo", "redo"]) byId(action).addEventListener("click", () => change(action));
byId("new-scenario").addEventListener("click", () => change("copy"));
byId("compare").addEventListener("click", async () => (await change("compare")) && showPane("comparison"));
byId("download").addEventListener("click", ({ target }) =>
  openMenu(target, DOWNLOADS.map(([kind, label, note]) => ({ label, note, run: () => download(kind, target) }))));

addEventListener("keydown", (event) => {
  const action = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key?.toLowerCase()];
  if (!action || !(event.ctrlKey || event.metaKey)) return;
  // Text that is still being typed has the browser's own undo, and a line that is not on show is left alone.
  const typing = event.target === byId("entry") ? isEditing() : event.target.matches("input");
  if (typing || byId("dialog").open || document.body.dataset.shows !== "work") return;
  event.preventDefault();
  change(action);
});
