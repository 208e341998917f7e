// The questions, each a small form that opens when it is chosen.

import { attempt } from "./api.js";
import { byId, fill, isNew, make } from "./dom.js";
import { paragraphs } from "./summary.js";

const panel = byId("questions");

export function showQuestions(questions) {
  panel.hidden = !questions.length;
  if (isNew(panel, questions.map(({ fields }) => fields.map((field) => field.unit)))) {
    fill(panel, panel.firstElementChild, questions.map(build));
  }
  for (const { name, fields } of questions) {
    // A default value shows only until the user types another.
    for (const { key, suggested, options } of fields) if (!options) formOf(name).elements[key].defaultValue = suggested;
  }
}

export function clearQuestions() {
  panel.querySelectorAll("form").forEach((form) => form.reset());
  panel.querySelectorAll(".refusal").forEach((refusal) => fill(refusal));
}

export function allowQuestions(allowed) {
  panel.classList.toggle("resting", !allowed);
}

const formOf = (name) => panel.querySelector(`[data-question="${name}"] form`);

function build({ name, words, explanation, fields }, position) {
  const refusal = make("div", { class: "refusal", role: "alert" });
  const submit = (event) => {
    event.preventDefault();
    fill(refusal);
    attempt("ask", { question: name, ...Object.fromEntries(new FormData(event.target)) })
      .catch((error) => fill(refusal, paragraphs(error.message.split("\n"), "error")));
  };
  return make("details", { name: "question", "data-question": name, open: position === 0 },
    make("summary", {}, words),
    make("form", { onsubmit: submit },
      make("p", { class: "muted" }, explanation),
      fields.map(field),
      refusal,
      make("button", { class: "primary" }, "Find out")));
}

function field({ key, label, unit, required, blank, options }) {
  const input = options
    ? make("select", { name: key }, Object.entries(options).map(([value, words]) => make("option", { value }, words)))
    : make("input", { name: key, autocomplete: "off", placeholder: !required && blank });
  return make("label", { class: !unit && "wide", "data-key": key }, make("span", {}, label), input, unit && make("span", { class: "muted" }, unit));
}
