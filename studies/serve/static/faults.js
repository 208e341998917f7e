// What keeps the tables from being a line, and what was doubtful in reading them.

import { change } from "./api.js";
import { byId, fill, isNew, make } from "./dom.js";
import { focusCell } from "./grid.js";
import { paragraphs } from "./summary.js";

export function showFaults({ faults, warnings, choices }) {
  document.body.classList.toggle("faulty", faults.length > 0);
  const box = byId("faults");
  if (!isNew(box, [faults, warnings, choices])) return;
  const inCells = faults.filter((fault) => fault.row !== null);
  const others = faults.filter((fault) => fault.row === null).map((fault) => fault.text);
  const count = inCells.length === 1 ? "One cell needs" : `${inCells.length} cells need`;
  fill(box,
    faults.length > 0 && make("div", { class: "error", role: "alert" },
      inCells.length > 0 && make("p", {}, `${count} mending before the figures can follow. `,
        make("button", { onclick: () => focusCell(inCells[0]) }, "Go there")),
      paragraphs(others)),
    paragraphs(warnings, "warning"),
    choices.map(choice));
}

/** What a flag would settle on the command line. */
function choice({ key, label, value, options }) {
  const input = options
    ? make("select", {}, options.map((name) => make("option", { selected: name === value }, name)))
    : make("input", { value, placeholder: "5 min", size: 8 });
  const submit = (event) => {
    event.preventDefault();
    change("choose", { key, text: input.value });
  };
  return make("form", { onsubmit: submit }, make("label", {}, `${label} `, input), " ", make("button", {}, "Use this"));
}
