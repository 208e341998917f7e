// The buttons above the table. Those for rows and columns need a chosen cell.

import { change } from "./api.js";
import { byId } from "./dom.js";
import { commit } from "./entry.js";
import { goToCell, sheet } from "./grid.js";
import { openMenu } from "./menu.js";
import { activeCell, farCorner, onSelect, select, selection } from "./selection.js";
import { shownSheet } from "./tabs.js";

const send = (action, more) => change(action, { sheet: shownSheet(), ...selection(), ...more });

function shiftSelection(rows) {
  select(...[activeCell(), farCorner()].map(({ row, column }) => ({ row: row + rows, column })));
}

function move(by) {
  send("move-rows", { to: selection().row + by });
  shiftSelection(by);
}

const TOOLS = {
  "insert-rows": () => send("insert-rows").then(() => select({ row: selection().row, column: 0 })),
  "copy-rows": () => send("copy-rows").then((done) => done && shiftSelection(selection().rows)),
  "delete-rows": () => send("delete-rows").then(() => select({ row: selection().row, column: activeCell().column })),
  "delete-columns": () => send("delete-columns"),
  "move-up": () => move(-1),
  "move-down": () => move(1),
};

function update() {
  const chosen = selection(), { rows, width, header, first, spare, role } = sheet();
  const end = chosen && chosen.row + chosen.rows;
  const hasRows = chosen && chosen.row < rows.length && !(chosen.row <= header && header < end);
  const allowed = {
    "insert-rows": chosen,
    "copy-rows": hasRows,
    "delete-rows": hasRows,
    "delete-columns": chosen && chosen.column < width && chosen.columns < width,
    "move-up": hasRows && chosen.row > first,
    "move-down": hasRows && chosen.row >= first && end < rows.length,
  };
  for (const [id, isAllowed] of Object.entries(allowed)) byId(id).disabled = !isAllowed;
  for (const verb of ["Insert", "Copy", "Delete"]) byId(`${verb.toLowerCase()}-rows`).textContent = `${verb} ${chosen?.rows > 1 ? "rows" : "row"}`;
  Object.assign(byId("add"), { disabled: !spare.length, textContent: role === "Settings" ? "Add setting" : "Add column" });
}

async function add(name) {
  if (!(await change("add", { sheet: shownSheet(), name }))) return;
  const { rows, width, first, role } = sheet();
  goToCell({ sheet: shownSheet(), ...(role === "Settings" ? { row: rows.length - 1, column: 1 } : { row: first, column: width - 1 }) });
}

for (const [id, run] of Object.entries(TOOLS)) {
  // The focus stays in the table.
  byId(id).addEventListener("mousedown", (event) => event.preventDefault());
  byId(id).addEventListener("click", () => {
    commit();
    run();
    byId("entry").focus({ preventScroll: true });
  });
}
byId("add").addEventListener("click", ({ target }) =>
  openMenu(target, sheet().spare.map(({ name, label, meaning }) => ({ label, note: meaning, run: () => add(name) }))));
byId("entry").addEventListener("keydown", (event) => {
  const id = event.altKey && { ArrowUp: "move-up", ArrowDown: "move-down" }[event.key];
  if (!id) return;
  event.preventDefault();
  byId(id).click();
});
byId("grid").addEventListener("rendered", update);
onSelect(update);
