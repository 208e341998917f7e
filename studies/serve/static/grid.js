// The cells of the sheet on show. They are text here; the server reads them as it reads a file.

import { byId, clamp, fill, isNew, make } from "./dom.js";
import { activeCell, onSelect, select, selection } from "./selection.js";
import { onTab, showPane, shownSheet } from "./tabs.js";

// Widths of columns, in pixels.
const NARROWEST = 76, OF_NAMES = 130, WIDEST = 320, PADDING = 19, ROW_NUMBERS = 36;
// Blank rows fill the table up to this height.
const LEAST_ROWS = 8;
const grid = byId("grid"), table = grid.querySelector("table"), body = table.tBodies[0];
// What was typed since the state on show was sent, by sheet, row and column.
const unanswered = new Map();
const ruler = document.createElement("canvas").getContext("2d");
let tables = null, widths = [];

export const sheet = () => tables.sheets[shownSheet()];
export const cellAt = ({ row, column }) => body.rows[row]?.cells[column + 1];
export const textAt = ({ row, column }) => unanswered.get(`${shownSheet()},${row},${column}`) ?? sheet().rows[row]?.[column] ?? "";
export const size = () => ({ rows: body.rows.length, columns: widths.length });
export const faultAt = ({ row, column }) => tables.faults.find((each) => each.sheet === shownSheet() && each.row === row && (each.column ?? 0) === column);

export function showSheets(latest, opened) {
  tables = latest;
  render(opened);
  if (opened && tables.empty) goToCell({ sheet: shownSheet(), row: sheet().first, column: 0 });
}

export function goToCell({ sheet: position, row, column }) {
  showPane("tables", position);
  select({ row: row ?? 0, column: column ?? 0 });
  byId("entry").focus({ preventScroll: true });
  cellAt(activeCell())?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** Show `text` in a cell until the server has `answered`. */
export async function showMeanwhile({ row, column }, text, answered) {
  const key = `${shownSheet()},${row},${column}`;
  unanswered.set(key, text);
  render();
  await answered;
  if (unanswered.get(key) === text) unanswered.delete(key);
  render();
}

function render(opened = false) {
  const shown = sheet(), isOther = isNew(grid, shown.name) || opened;
  if (isOther) grid.scrollTo(0, 0);
  // One blank row and one blank column stand ready for more.
  const last = isOther ? -1 : (activeCell()?.row ?? -1);
  const height = Math.max(LEAST_ROWS, shown.rows.length + 1, last + 2);
  setWidths(shown, isOther);
  while (body.rows.length > height) body.deleteRow(-1);
  while (body.rows.length < height) body.insertRow();
  const looks = cellLooks(shown);
  [...body.rows].forEach((line, row) => {
    const cells = widths.map((_, column) => [textAt({ row, column }), ...(looks.get(`${row},${column}`) ?? [""])]);
    const kind = row === shown.header ? "header" : row < shown.header ? "above" : row < shown.first ? "units" : "";
    if (isNew(line, [row, cells, kind, shown.numeric, shown.unread])) fillRow(line, row, cells, kind, shown);
  });
  const active = isOther ? null : activeCell();
  if (active && active.column < widths.length) markSelection();
  else select(active && { row: active.row, column: widths.length - 1 });
  grid.dispatchEvent(new Event("rendered"));
  markOverflow();
}

/** While one types, the columns keep their widths, so that nothing moves sideways. */
function setWidths({ rows, width, header }, isOther) {
  const kept = !isOther && document.activeElement === byId("entry") && !tables.empty ? widths.slice(0, Math.min(width, widths.length - 1)) : [];
  ruler.font = `600 14px ${getComputedStyle(grid).fontFamily}`;
  widths = Array.from({ length: width + 1 }, (_, column) => {
    const longest = () => Math.max(0, ...rows.slice(header).map((row) => ruler.measureText(row[column] ?? "").width));
    return kept[column] ?? Math.ceil(clamp(longest() + PADDING, column ? NARROWEST : OF_NAMES, WIDEST));
  });
  if (!isNew(table, widths)) return;
  fill(table.firstElementChild, [ROW_NUMBERS, ...widths].map((pixels) => make("col", { style: `width: ${pixels}px` })));
  table.style.width = `${widths.reduce((sum, pixels) => sum + pixels, ROW_NUMBERS)}px`;
  grid.style.scrollPaddingLeft = `${ROW_NUMBERS + widths[0]}px`;
}

/** By row and column: the class of a cell that stands out, and what it says when it is pointed at. */
function cellLooks({ changed, overridden }) {
  const faults = tables.faults.filter((each) => each.sheet === shownSheet() && each.row !== null);
  return new Map([
    ...changed.map(([row, column, today]) => [`${row},${column}`, ["changed", `Today: ${today || "blank"}`]]),
    ...overridden.map(([row, column]) => [`${row},${column}`, ["overridden", "An upgrade or a decision of this scenario sets this."]]),
    ...faults.map(({ row, column, text }) => [`${row},${column ?? 0}`, ["faulty", text]]),
  ]);
}

function fillRow(line, row, cells, kind, { numeric, unread }) {
  line.className = kind;
  fill(line, make("th", { scope: "row", "data-row": row }, `${row + 1}`), cells.map(([text, look, title], column) => {
    const classes = [look, numeric[column] && "number", unread.includes(column) && "unread"].filter(Boolean).join(" ");
    return make("td", { class: classes || null, title, "data-row": row, "data-column": column, "aria-invalid": look === "faulty" && "true" }, text);
  }));
}

function markSelection() {
  for (const cell of body.querySelectorAll("[aria-selected]")) cell.removeAttribute("aria-selected");
  body.querySelector(".active")?.classList.remove("active");
  const chosen = selection();
  if (!chosen) return;
  for (const line of [...body.rows].slice(chosen.row, chosen.row + chosen.rows)) {
    for (const cell of [line.cells[0], ...[...line.cells].slice(chosen.column + 1, chosen.column + 1 + chosen.columns)]) cell.setAttribute("aria-selected", "true");
  }
  cellAt(activeCell())?.classList.add("active");
}

/** A shadow at an edge shows that the table goes on there. */
function markOverflow() {
  grid.parentElement.classList.toggle("more-right", grid.scrollLeft + grid.clientWidth < grid.scrollWidth - 2);
  grid.parentElement.classList.toggle("more-below", grid.scrollTop + grid.clientHeight < grid.scrollHeight - 2);
}

onSelect(() => (activeCell() && activeCell().row + 1 >= body.rows.length ? render() : markSelection()));
onTab(render);
grid.addEventListener("scroll", markOverflow);
new ResizeObserver(markOverflow).observe(grid);
