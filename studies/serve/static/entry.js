// Working in the cells as in a spreadsheet: pointer, keys and clipboard. One input lies over the active cell.

import { change } from "./api.js";
import { byId, clamp } from "./dom.js";
import { cellAt, faultAt, sheet, showMeanwhile, size, textAt } from "./grid.js";
import { activeCell, farCorner, onSelect, select, selection } from "./selection.js";
import { shownSheet } from "./tabs.js";

const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0] };
const [grid, input, note] = ["grid", "entry", "cell-note"].map(byId);
// The entry under way: its sheet and cell, and whether the arrow keys move within its text.
let editing = null;
// The column in which a run of Tab began. Enter goes back to it in the next row.
let firstColumn = null;

export const isEditing = () => editing !== null;

/** Send what has been typed into the active cell. */
export function commit() {
  if (!editing) return;
  const { cell, sheet: position } = editing, text = input.value;
  editing = null;
  if (text !== textAt(cell)) showMeanwhile(cell, text, change("cell", { sheet: position, ...cell, text }));
  place();
}

function begin(within) {
  editing = { sheet: shownSheet(), cell: activeCell(), within };
  if (within) input.setSelectionRange(input.value.length, input.value.length);
  place();
}

/** Until an entry begins, the input is invisible and holds the cell's text, selected, so that typing replaces it. */
function place() {
  const active = activeCell(), cell = active && cellAt(active), shown = sheet();
  input.classList.toggle("editing", isEditing());
  const fault = cell && faultAt(active);
  const meaning = cell && (shown.row_meanings[active.row] || shown.meanings[active.column]);
  byId("hint").textContent = fault?.text || meaning || shown.about;
  note.hidden = !fault || document.activeElement !== input || (isEditing() && input.value !== "");
  if (!cell) return;
  const outer = grid.getBoundingClientRect(), { left, top, width, height } = cell.getBoundingClientRect();
  const [x, y] = [left - outer.left - grid.clientLeft + grid.scrollLeft, top - outer.top - grid.clientTop + grid.scrollTop];
  Object.assign(input.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
  input.ariaLabel = `${textAt({ row: shown.header, column: active.column })}, row ${active.row + 1} ${textAt({ row: active.row, column: 0 })}`;
  if (!note.hidden) placeNote(fault.text, x, y, height);
  if (editing) return;
  input.value = textAt(active);
  if (document.activeElement === input) input.select();
}

/** It floats under its cell, or above it at the table's end, and moves nothing. */
function placeNote(text, x, y, height) {
  note.textContent = text;
  Object.assign(note.style, { left: 0, top: 0 });
  const fitsBelow = y + height + note.offsetHeight + 4 < grid.scrollTop + grid.clientHeight;
  note.style.left = `${clamp(x, grid.scrollLeft, grid.scrollLeft + grid.clientWidth - note.offsetWidth - 2)}px`;
  note.style.top = `${fitsBelow ? y + height + 2 : y - note.offsetHeight - 2}px`;
}

function within({ row, column }) {
  return { row: clamp(row, 0, size().rows - 1), column: clamp(column, 0, size().columns - 1) };
}

function moveTo(cell, extending = false) {
  commit();
  const end = within(cell);
  select(extending ? activeCell() : end, end);
  // A sticky cell is always in view, so the browser would not scroll back to it.
  if (end.column === 0) grid.scrollLeft = 0;
  cellAt(end).scrollIntoView({ block: "nearest", inline: "nearest" });
}

function press(event) {
  const { key, shiftKey, altKey } = event, command = event.ctrlKey || event.metaKey, active = activeCell();
  if (event.isComposing || altKey || !active) return;
  const from = shiftKey && ARROWS[key] ? farCorner() : active, back = shiftKey ? -1 : 1;
  const last = { row: Math.max(sheet().rows.length - 1, 0), column: Math.max(sheet().width - 1, 0) };
  const column = firstColumn ?? active.column;
  if (key === "Tab" || key === "Enter" || ARROWS[key]) firstColumn = key === "Tab" ? column : null;
  if (key === "Enter") moveTo({ row: active.row + back, column });
  else if (key === "Tab") moveTo({ row: active.row, column: active.column + back });
  else if (key === "Escape" && editing) (editing = null), place();
  else if (key === "Escape") byId("tabs").querySelector('[aria-pressed="true"]').focus();
  else if (key === "F2") begin(true);
  else if (ARROWS[key] && !editing?.within) {
    const [down, across] = ARROWS[key], far = command ? Infinity : 1;
    const target = { row: from.row + (down && down * far), column: from.column + (across && across * far) };
    moveTo(command ? { row: Math.min(target.row, last.row), column: Math.min(target.column, last.column) } : target, shiftKey);
  } else if (editing) return;
  else if (key === "Home" || key === "End") moveTo({ row: active.row, column: key === "End" ? last.column : 0 }, shiftKey);
  else if (key === "Delete" || key === "Backspace") clear();
  else if (command && key === "a") select({ row: 0, column: 0 }, last);
  else return;
  event.preventDefault();
}

const clear = () => change("cell", { sheet: shownSheet(), ...selection(), text: "" });

function copy(event) {
  if (editing || !selection()) return;
  const { row, column, rows, columns } = selection();
  const quoted = (text) => (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text);
  const line = (down) => Array.from({ length: columns }, (_, across) => quoted(textAt({ row: row + down, column: column + across }))).join("\t");
  event.clipboardData.setData("text/plain", Array.from({ length: rows }, (_, down) => `${line(down)}\n`).join(""));
  event.preventDefault();
  if (event.type === "cut") clear();
}

function paste(event) {
  const text = event.clipboardData.getData("text/plain");
  if (!text || (editing && !/[\t\n]/.test(text))) return;
  event.preventDefault();
  editing = null;
  change("paste", { sheet: shownSheet(), ...selection(), text });
  place();
}

/** The first and the last cell that an element stands for. A row's number stands for the whole row. */
function cellsOf(element) {
  const { row, column } = element?.closest("#grid [data-row]")?.dataset ?? {};
  if (row === undefined) return null;
  const columns = column === undefined ? [0, size().columns - 1] : [column, column];
  return columns.map((each) => ({ row: Number(row), column: Number(each) }));
}

grid.addEventListener("mousedown", (event) => {
  const [first, last] = cellsOf(event.target) ?? [];
  if (!first || event.button !== 0) return;
  event.preventDefault();
  commit();
  firstColumn = null;
  select(event.shiftKey && activeCell() ? activeCell() : first, last);
  input.focus({ preventScroll: true });
  const extend = ({ target }) => {
    const reached = target instanceof Element && cellsOf(target);
    if (reached) select(activeCell(), { row: reached[0].row, column: first.column === last.column ? reached[0].column : last.column });
  };
  addEventListener("mouseover", extend);
  addEventListener("mouseup", () => removeEventListener("mouseover", extend), { once: true });
});
grid.addEventListener("dblclick", ({ target }) => target.matches("td") && begin(true));
grid.addEventListener("rendered", place);
grid.addEventListener("scroll", () => activeCell() && place());
input.addEventListener("focus", () => (activeCell() ? place() : select({ row: sheet().first, column: 0 })));
input.addEventListener("blur", () => (commit(), place()));
input.addEventListener("input", () => (editing ? place() : begin(false)));
input.addEventListener("compositionstart", () => editing || begin(false));
input.addEventListener("keydown", press);
input.addEventListener("paste", paste);
for (const type of ["copy", "cut"]) input.addEventListener(type, copy);
onSelect(() => {
  // The sheet has changed under an entry, which then has no cell to go to.
  if (!activeCell()) editing = null;
  place();
});
