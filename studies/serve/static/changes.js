// The card of the line on show: today, or a scenario with its name, its changes and their costs.

import { change } from "./api.js";
import { button, byId, fill, isNew, make } from "./dom.js";
import { openMenu } from "./menu.js";

const card = byId("changes");

export function showChanges(work) {
  const scenario = work.scenarios.find(({ id }) => id === work.shown);
  document.body.classList.toggle("describing", work.edits_today);
  if (!isNew(card, [scenario, work.plan, work.describing, work.edits_today])) return;
  // An entry that is under way goes on in the new card.
  const typing = card.contains(document.activeElement) && document.activeElement.matches("input") ? document.activeElement : null;
  const [name, text, wasTyped] = [typing?.name, typing?.value, typing?.value !== typing?.defaultValue];
  if (typing) typing.value = typing.defaultValue;
  fill(card, scenario && work.plan ? ofScenario(scenario, work.plan) : ofToday(work));
  const again = [...card.querySelectorAll("input")].find((input) => input.name === name);
  again?.focus();
  if (again && wasTyped) again.value = text;
}

function ofToday({ describing, edits_today, plan }) {
  const describe = (on) => () => change("describe", { on });
  if (edits_today) {
    return [
      make("h2", {}, "Describing today's line"),
      make("p", { class: "muted" }, "What you type and drag now changes today's line itself. Check that the headers and their units fit your figures."),
      describing && make("div", { class: "actions" }, button("Done: this is today", describe(false), { class: "primary" })),
    ];
  }
  return [
    make("h2", {}, "Today"),
    make("p", { class: "muted" }, "The line as it runs now. Drag a buffer or type in a cell, and a scenario begins."),
    make("div", { class: "actions" }, button("Correct today's line", describe(true)), offers(plan)),
  ];
}

function ofScenario({ name, trial }, plan) {
  const buysPlaces = plan.changes.some(({ kind }) => kind === "places");
  return [
    entry("name", "Name of the scenario", name, (text) => change("rename", { name: text }), { class: "name", title: "Type to rename it" }),
    plan.changes.length
      ? make("ul", {}, plan.changes.map(row))
      : make("p", { class: "muted" }, "No changes yet. Drag a buffer, or type in a cell."),
    plan.changes.length > 0 && make("div", { class: "total" },
      buysPlaces && make("label", { class: "muted" }, "A place costs ", entry("place", "A place costs", plan.place_cost, (text) => change("place-cost", { text }), { placeholder: "?" })),
      make("span", { id: "total", title: plan.unpriced }, total(plan))),
    make("div", { class: "actions" },
      trial && button("Keep", () => change("keep"), { class: "primary", title: "Else the next point of the front takes its place" }),
      offers(plan),
      button("Make this today", () => change("adopt"), { title: "It has been built. The other scenarios then start from it." }),
      button("Remove", () => change("remove"))),
  ];
}

function total({ cost, unpriced }) {
  if (unpriced && cost === "0") return make("span", { class: "muted" }, "No cost given");
  return [unpriced ? "Over " : "In all ", make("b", {}, cost)];
}

function row({ id, kind, subject, text, cost, can_be_taken_back }) {
  const price = kind === "edit"
    ? entry(id, `Cost of ${subject}: ${text}`, cost, (typed) => change("price", { change: id, text: typed }), { placeholder: "cost" })
    : make("span", { class: "cost" }, cost === "0" ? "" : cost);
  return make("li", { "data-kind": kind },
    make("span", {}, make("b", {}, subject), " ", text),
    price,
    can_be_taken_back ? button("×", () => change("take-back", { change: id }), { class: "quiet", "aria-label": `Take back ${subject}: ${text}`, title: "Take it back" }) : make("span"));
}

function offers(plan) {
  const items = plan?.offers.map(({ name, label }) => ({ label, run: () => change("buy", { name }) }));
  return items?.length > 0 && button("Upgrade", ({ target }) => openMenu(target, items), { class: "opens-menu" });
}

/** A field that is sent when it is left, or on Enter. If the server refuses, it shows its old text again. */
function entry(name, label, value, send, attributes) {
  const leave = async ({ target }) => {
    if (target.value === target.defaultValue) return;
    target.defaultValue = target.value;
    if (!(await send(target.value))) target.value = target.defaultValue = value;
  };
  const onkeydown = (event) => event.key === "Enter" && event.target.blur();
  return make("input", { name, value, "aria-label": label, autocomplete: "off", onblur: leave, onkeydown, ...attributes });
}
