// The line's workbook, a sheet at a time. Cells are text here; the server reads them as it reads a file.

import { change } from "./api.js";
import { byId, fill, isNew, make } from "./dom.js";

const HELP = "Type in a cell, or paste rows from Excel. Arrow keys and Enter move; Esc leaves the table.";
const LEAST_CHARACTERS = 7, MOST_CHARACTERS = 34;
const grid = byId("grid");
// What was typed into cells since the state on show was sent, by place.
const unanswered = new Map();
let sheets = [], faults = [];
let current = { sheet: 0, row: 1, column: 0 };

const cellAt = (row, column) => grid.querySelector(`[data-row="${row}"][data-column="${column}"]`);
const placeOf = ({ dataset }) => ({ sheet: current.sheet, row: Number(dataset.row), column: Number(dataset.column) });

export function showSheets(draft, opened) {
  const name = sheets[current.sheet]?.name;
  ({ sheets, faults } = draft);
  if (opened) current = { sheet: faults.find((fault) => fault.sheet !== null)?.sheet ?? 0, row: 1, column: 0 };
  else current.sheet = Math.max(sheets.findIndex((sheet) => sheet.name === name), 0);
  render(false);
}

export function focusCell({ sheet, row, column }) {
  commit();
  current.sheet = sheet;
  render();
  cellAt(row ?? 0, column ?? 0)?.focus();
}

export function focusName(name) {
  for (const [sheet, { rows }] of sheets.entries()) {
    const row = rows.findIndex((cells) => cells.includes(name));
    if (row >= 0) return focusCell({ sheet, row, column: rows[row].indexOf(name) });
  }
}

/** Whether the user is in the middle of typing into this element. */
export const isDirty = (input) => grid.contains(input) && input.matches("input") && input.value !== input.defaultValue;

/** Send what has been typed into the current cell. */
export function commit(input = document.activeElement) {
  if (!isDirty(input)) return;
  const text = (input.defaultValue = input.value);
  const key = JSON.stringify(placeOf(input));
  unanswered.set(key, text);
  change("cell", { ...placeOf(input), text }).then(() => {
    if (unanswered.get(key) === text) unanswered.delete(key);
    render();
  });
}

function render(everything = true) {
  renderTabs();
  const sheet = sheets[current.sheet];
  // One blank row stands ready for another entry.
  const rows = [...sheet.rows, sheet.rows[0].map(() => "")];
  if (isNew(grid, [current.sheet, rows.length, rows[0].length, sheet.header])) build(rows, sheet.header);
  const body = grid.querySelector("tbody");
  const widths = rows[0].map((_, n) => Math.max(LEAST_CHARACTERS, ...rows.slice(sheet.header).map((row) => row[n].length)));
  const looks = [widths, sheet.numeric, sheet.unread, rows[sheet.header]];
  // A drag changes one row, and must not wait for the others.
  const changed = [...body.querySelectorAll("tr:not(.fault)")].filter((line, n) => isNew(line, [rows[n], looks]) || everything);
  for (const input of changed.flatMap((line) => [...line.querySelectorAll("input")])) {
    const place = placeOf(input);
    const text = unanswered.get(JSON.stringify(place)) ?? rows[place.row][place.column];
    if (input.defaultValue !== text && !isDirty(input)) {
      input.value = input.defaultValue = text;
      if (input === document.activeElement) input.select();
    }
    input.style.setProperty("--characters", Math.min(widths[place.column], MOST_CHARACTERS));
    input.classList.toggle("title", place.row < sheet.header && text !== "" && rows[place.row].filter(Boolean).length === 1);
    input.classList.toggle("number", sheet.numeric[place.column]);
    input.classList.toggle("unread", sheet.unread.includes(place.column));
    input.ariaLabel = `${rows[sheet.header][place.column]}, row ${place.row + 1} ${rows[place.row][0]}`;
  }
  markFaults(body, rows[0].length);
  renderSpare(sheet.spare);
  if (!grid.contains(document.activeElement)) byId("hint").textContent = sheet.about || HELP;
}

function build(rows, header) {
  const focused = grid.contains(document.activeElement) && document.activeElement;
  const typed = focused && isDirty(focused) && focused.value;
  // Removing a cell makes it lose the focus, which must not pass for the end of an entry.
  if (focused) focused.value = focused.defaultValue;
  const input = (text, row, column) => make("input", { value: text, "data-row": row, "data-column": column, autocomplete: "off", spellcheck: "false" });
  const lines = rows.map((cells, row) => make("tr", { class: row === header && "header" },
    make("th", { scope: "row" }, `${row + 1}`), cells.map((text, column) => make("td", {}, input(text, row, column)))));
  fill(grid, make("table", {}, make("tbody", {}, lines)));
  const again = focused && cellAt(Math.min(current.row, rows.length - 1), current.column);
  if (!again) return;
  again.focus();
  if (typed !== false) again.value = typed;
}

function markFaults(body, width) {
  const own = faults.filter((fault) => fault.sheet === current.sheet && fault.row !== null);
  if (!isNew(body, own)) return;
  body.querySelectorAll(".fault").forEach((row) => row.remove());
  for (const input of body.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
  for (const [n, { row, column, text }] of [...own.entries()].reverse()) {
    const input = cellAt(row, column ?? 0);
    if (!input) continue;
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", `fault-${n}`);
    const before = 1 + (column ?? 0);
    const note = make("td", { colspan: width + 1 - before }, make("div", {}, make("p", { id: `fault-${n}` }, text)));
    input.closest("tr").after(make("tr", { class: "fault" }, make("td", { colspan: before }), note));
    fitNote(note.firstChild);
  }
  // The note on an entry, and the alert above the table, must not push either out of sight.
  if (!own.length || !grid.contains(document.activeElement)) return;
  requestAnimationFrame(() => requestAnimationFrame(() => {
    const near = body.querySelector(".fault:has(+ tr:focus-within), tr:focus-within + .fault");
    for (const part of [near, document.activeElement]) part?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }));
}

/** A note starts under its cell, as far as the room to the right allows. */
function fitNote(note) {
  const beyond = note.firstChild.getBoundingClientRect().right - Math.max(grid.getBoundingClientRect().right, note.closest("table").getBoundingClientRect().right);
  if (beyond > 0) note.firstChild.style.translate = `${-beyond}px`;
}

function renderTabs() {
  const counts = sheets.map((_, n) => faults.filter((fault) => fault.sheet === n).length);
  const tabs = byId("tabs");
  if (isNew(tabs, [sheets.map((sheet) => sheet.name), counts])) {
    fill(tabs, sheets.map(({ name }, n) => make("button", { onclick: () => ((current = { sheet: n, row: 1, column: 0 }), render()) },
      name, counts[n] > 0 && make("span", { class: "count" }, `${counts[n]}`))));
  }
  [...tabs.children].forEach((tab, n) => (tab.ariaPressed = n === current.sheet));
}

function renderSpare(spare) {
  byId("spare").hidden = byId("add").hidden = !spare.length;
  if (isNew(byId("spare"), spare)) {
    fill(byId("spare"), make("option", { value: "" }, "More to describe…"), spare.map(({ name, meaning }) => make("option", { title: meaning }, name)));
  }
}

function press(event) {
  const input = event.target, { row, column } = placeOf(input);
  if (event.isComposing || event.ctrlKey || event.metaKey || event.altKey) return;
  const whole = input.selectionStart === 0 && input.selectionEnd === input.value.length;
  const moves = {
    Enter: [event.shiftKey ? -1 : 1, 0],
    ArrowDown: [1, 0],
    ArrowUp: [-1, 0],
    ArrowLeft: !event.shiftKey && (whole || input.selectionEnd === 0) && [0, -1],
    ArrowRight: !event.shiftKey && (whole || input.selectionStart === input.value.length) && [0, 1],
  };
  if (moves[event.key]) {
    commit();
    cellAt(row + moves[event.key][0], column + moves[event.key][1])?.focus();
  } else if (event.key === "F2") {
    input.setSelectionRange(input.value.length, input.value.length);
  } else if (event.key === "Escape" && isDirty(input)) {
    input.value = input.defaultValue;
    input.select();
  } else if (event.key === "Escape") {
    byId("insert-row").focus();
  } else {
    return;
  }
  event.preventDefault();
}

function paste(event) {
  const text = event.clipboardData.getData("text/plain");
  if (!/[\t\n]/.test(text)) return;
  event.preventDefault();
  event.target.value = event.target.defaultValue;
  change("paste", { ...placeOf(event.target), text });
}

async function add() {
  const name = byId("spare").value;
  if (!name) return byId("spare").focus();
  if (!(await change("add", { sheet: current.sheet, name }))) return;
  const { rows, header } = sheets[current.sheet];
  const column = rows[header].indexOf(name);
  if (column >= 0) cellAt(header + 1, column).focus();
  else cellAt(rows.length - 1, 1).focus();
}

grid.addEventListener("keydown", (event) => event.target.matches("input") && press(event));
grid.addEventListener("paste", (event) => event.target.matches("input") && paste(event));
grid.addEventListener("focusout", ({ target }) => commit(target));
grid.addEventListener("focusin", ({ target }) => {
  if (!target.matches("input")) return;
  current = placeOf(target);
  target.select();
  const sheet = sheets[current.sheet];
  byId("hint").textContent = sheet.row_meanings[current.row] || sheet.meanings[current.column] || HELP;
});
byId("add").addEventListener("click", add);
byId("insert-row").addEventListener("click", async () => {
  const row = current.row + 1;
  if (await change("insert-row", { sheet: current.sheet, row })) cellAt(row, 0)?.focus();
});
byId("delete-row").addEventListener("click", () => change("delete-row", current));
