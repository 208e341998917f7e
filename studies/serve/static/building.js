// Building on the drawing: a station's menu, a connection that is dragged, and the form of each step.

import { attempt, get } from "./api.js";
import { button, byId, complain, fill, isNew, make } from "./dom.js";
import { form } from "./forms.js";
import { goToCell } from "./grid.js";
import { openMenu } from "./menu.js";

// A pointer that moves less than so many pixels has clicked.
const LEAST_DRAG = 8;
const [group, dialog, band] = ["stations", "dialog", "rubber-band"].map(byId);
let steps = [], cells = {};
let pressed = null;

export function showSteps({ work, tables }) {
  [steps, cells] = [work.steps, tables.stations];
  byId("build").disabled = !work.plan;
}

export function placeStations(names, spots, top) {
  if (!isNew(group, [names, spots])) return;
  fill(group, names.map((name, position) => make("button", {
    class: "station",
    tabindex: -1,
    "aria-label": name,
    style: `left: ${spots[position][0]}px; top: ${spots[position][1] + top}px`,
    onpointerdown: (event) => press(event, name),
    onpointermove: drag,
    onpointerup: release,
    onpointercancel: release,
    onpointerenter: () => hover(position),
    onpointerleave: () => hover(null),
  })));
}

/** The buttons lie on top of the plot, which therefore does not see the pointer. */
function hover(pointNumber) {
  const plot = byId("drawing"), curveNumber = plot.data?.findIndex(({ meta }) => meta === "station");
  if (!(curveNumber >= 0)) return;
  if (pointNumber === null || pressed) Plotly.Fx.unhover(plot);
  else Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }]);
}

function press(event, name) {
  if (event.button !== 0) return;
  event.target.setPointerCapture(event.pointerId);
  pressed = { name, x: event.clientX, y: event.clientY };
  hover(null);
}

function drag({ target, clientX, clientY }) {
  if (!pressed || (band.hidden && Math.hypot(clientX - pressed.x, clientY - pressed.y) < LEAST_DRAG)) return;
  const { x, y, width, height } = target.getBoundingClientRect(), scale = width / target.offsetWidth;
  const [across, down] = [clientX - x - width / 2, clientY - y - height / 2];
  band.hidden = false;
  Object.assign(band.style, { left: target.style.left, top: target.style.top, width: `${Math.hypot(across, down) / scale}px`, rotate: `${Math.atan2(down, across)}rad` });
  for (const station of group.children) station.classList.toggle("aimed-at", station === stationAt(clientX, clientY) && station !== target);
}

const stationAt = (x, y) => document.elementsFromPoint(x, y).find((element) => element.matches(".station"));

function release({ type, target }) {
  const aimedAt = group.querySelector(".aimed-at"), dragged = !band.hidden, name = pressed?.name;
  band.hidden = true;
  pressed = null;
  aimedAt?.classList.remove("aimed-at");
  if (type !== "pointerup" || name === undefined) return;
  if (aimedAt) openStep("connection", { from: name, to: aimedAt.ariaLabel });
  // After the click, which would close a menu that is open by then.
  else if (!dragged) setTimeout(() => openMenu(target, [name, ...stationItems(name)]));
}

function stationItems(station) {
  const [sheet, row, column] = cells[station] ?? [];
  const edit = row === undefined ? [] : [{ label: "Edit its figures", run: () => goToCell({ sheet, row, column }) }];
  const own = steps.filter(({ field }) => field);
  return [...edit, ...own.map(({ name, title, field }) => ({ label: title, run: () => openStep(name, { [field]: station }) }))];
}

export async function openStep(step, given = {}) {
  const shown = await get(`step/${step}`).catch(complain);
  if (!shown) return;
  for (const field of shown.fields) field.suggested = given[field.key] ?? field.suggested;
  const submit = (typed) => attempt("build", { step, typed }).then(() => dialog.close());
  fill(dialog, make("h2", {}, shown.title), form(shown, "OK", submit, button("Cancel", () => dialog.close())));
  dialog.showModal();
  const first = dialog.querySelector('input[type="text"]');
  first?.focus();
  first?.select();
}

byId("build").addEventListener("click", ({ target }) => openMenu(target, steps.map(({ name, title }) => ({ label: title, run: () => openStep(name) }))));
