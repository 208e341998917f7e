// The questions, each a small form that opens when it is chosen.

import { attempt } from "./api.js";
import { openStep } from "./building.js";
import { button, byId, fill, isNew, make } from "./dom.js";
import { form, suggest } from "./forms.js";
import { showPane } from "./tabs.js";

const list = byId("questions").lastElementChild;

export function showQuestions(questions, opened) {
  byId("questions").hidden = !questions.length;
  if (isNew(list, questions.map(({ name }) => name)) || opened) fill(list, questions.map(entry));
  questions.forEach((question, position) => {
    const element = list.children[position];
    const shape = [question.explanation, question.needs, question.fields.map(({ key, unit, options }) => [key, unit, options])];
    if (isNew(element, shape)) fill(element, element.firstChild, body(question));
    if (!question.needs) suggest(element.lastChild, question.fields);
  });
}

function body(question) {
  const { name, explanation, needs } = question;
  if (!needs) return form(question, "Find out", (typed) => ask(name, typed));
  return make("form", {}, make("p", { class: "muted" }, explanation), button(`First add ${/^[aeiou]/.test(needs) ? "an" : "a"} ${needs}`, () => openStep(needs)));
}

const entry = ({ name, title }, position) => make("details", { name: "question", "data-question": name, open: position === 0 }, make("summary", {}, title));

export async function ask(question, typed) {
  await attempt("ask", { question, typed });
  showPane("answer");
}
