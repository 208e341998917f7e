// A form that the server has described. It reads what is typed, and words the refusals.

import { fill, make, paragraphs } from "./dom.js";

/** `submit` gets the text of each field, and returns a promise that is rejected with the reason for a refusal. */
export function form({ explanation, fields, more = "More limits" }, action, submit, ...buttons) {
  const refusal = make("div", { class: "refusal", role: "alert" });
  const further = fields.filter((each) => each.further);
  let busy = false;
  const onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    fill(refusal);
    const data = new FormData(event.target);
    await submit(Object.fromEntries(fields.map(({ key }) => [key, data.getAll(key).join("\n")])))
      .catch((error) => fill(refusal, paragraphs(error.message.split("\n"), "error")));
    busy = false;
  };
  return make("form", { onsubmit },
    make("p", { class: "muted" }, explanation),
    fields.filter((each) => !each.further).map(field),
    further.length > 0 && make("details", { class: "more" }, make("summary", {}, more), further.map(field)),
    refusal,
    make("div", { class: "actions" }, make("button", { class: "primary" }, action), buttons));
}

/** A suggestion shows only until the user types something else. */
export function suggest(element, fields) {
  for (const { key, suggested, options } of fields) if (!options) element.elements[key].defaultValue = suggested;
}

function field({ key, label, kind, unit, suggested, blank, hint, options }) {
  const attributes = { class: "field", "data-key": key, "data-kind": kind, title: hint || null };
  if (kind === "choices") {
    const box = ([value, words]) => make("label", {}, make("input", { type: "checkbox", name: key, value, checked: suggested.split("\n").includes(value) }), words);
    return make("div", { ...attributes, role: "group", "aria-label": label }, make("span", {}, label), make("div", { class: "boxes" }, options.map(box)));
  }
  const input = options
    ? make("select", { name: key }, options.map(([value, words]) => make("option", { value, selected: value === suggested }, words)))
    : make("input", { type: "text", name: key, value: suggested, placeholder: blank || null, autocomplete: "off" });
  return make("label", attributes, make("span", {}, label), input, unit && make("span", { class: "muted" }, unit));
}
