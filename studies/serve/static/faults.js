// What keeps the tables from being a line, and what was doubtful in reading them. It stands under the table.

import { change } from "./api.js";
import { button, byId, counted, fill, isNew, make } from "./dom.js";
import { goToCell } from "./grid.js";

const box = byId("faults");

export function showFaults({ faults, warnings, options, empty }) {
  document.body.classList.toggle("faulty", faults.length > 0);
  document.body.classList.toggle("empty", empty);
  Object.assign(byId("to-fault"), { hidden: !faults.length, textContent: `${counted(faults.length, "fault")} to mend` });
  Object.assign(byId("to-warnings"), { hidden: !warnings.length, textContent: counted(warnings.length, "warning") });
  byId("to-fault").onclick = () => (faults[0].row === null ? box.scrollIntoView({ block: "nearest" }) : goToCell(faults[0]));
  if (!isNew(box, [faults, warnings, options])) return;
  // A page that got shorter while one types would scroll, and the table with it.
  box.style.minHeight = document.activeElement === byId("entry") ? `${box.offsetHeight}px` : "";
  fill(box, faults.map((fault) => entry(fault, "error")), warnings.map((warning) => entry(warning, "warning")), options.map(option));
}

function entry(fault, kind) {
  return make("p", { class: kind }, make("span", {}, fault.full), fault.row !== null && button("Go there", () => goToCell(fault), { class: "quiet" }));
}

/** What a flag would settle on the command line. */
function option({ key, label, value, choices }) {
  const input = choices
    ? make("select", {}, choices.map((name) => make("option", { selected: name === value }, name)))
    : make("input", { value, placeholder: "5 min", size: 8 });
  const onsubmit = (event) => {
    event.preventDefault();
    change("choose", { key, text: input.value });
  };
  return make("form", { onsubmit }, make("label", {}, `${label} `, input), " ", make("button", {}, "Use this"));
}

byId("to-warnings").addEventListener("click", () => box.scrollIntoView({ block: "nearest" }));
