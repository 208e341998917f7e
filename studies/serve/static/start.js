// Opening a line: a bundled one, a file that is chosen or dropped, or a pasted table.

import { change, upload } from "./api.js";
import { byId, fill, isNew, make } from "./dom.js";

export function showScreen(name) {
  document.body.dataset.screen = name;
  byId("start").hidden = name !== "start";
  byId("work").hidden = name !== "work";
}

export function showExamples(examples) {
  if (!isNew(byId("examples"), examples)) return;
  fill(byId("examples"), Object.entries(examples).map(([name, about]) =>
    make("button", { onclick: () => change("example", { name }), "data-example": name }, make("b", {}, name), make("span", { class: "muted" }, about))));
}

const open = (file) => file && upload(file, file.name);

byId("open").addEventListener("click", () => {
  showScreen("start");
  byId("choose").focus();
});
byId("back").addEventListener("click", () => showScreen("work"));
byId("choose").addEventListener("click", () => byId("picker").click());
byId("picker").addEventListener("change", async ({ target }) => {
  await open(target.files[0]);
  // Else the same file could not be chosen again once it is mended.
  target.value = "";
});
addEventListener("paste", ({ clipboardData }) => {
  const text = clipboardData.getData("text/plain");
  if (document.body.dataset.screen !== "start") return;
  if (text.trim()) upload(text, "Pasted table.txt");
  else open(clipboardData.files[0]);
});
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  open(event.dataTransfer.files[0]);
});
