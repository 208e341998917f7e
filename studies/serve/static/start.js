// The start screen: a file that is chosen or dropped, a pasted table, an empty line, saved work, or a bundled line.

import { change, download, getPatiently, upload } from "./api.js";
import { button, byId, complain, counted, fill, make } from "./dom.js";

export function showScreen(name) {
  document.body.dataset.shows = name;
  byId("back").hidden = name !== "start" || !document.body.classList.contains("has-work");
  scrollTo(0, 0);
  if (name === "start") showOffers();
}

async function showOffers() {
  const { examples, saved } = await getPatiently("start").catch(complain);
  fill(byId("examples"), Object.entries(examples).map(([name, about]) =>
    button([make("b", {}, name), make("span", { class: "muted" }, about)], () => change("example", { name }), { "data-example": name })));
  byId("saved-work").hidden = !saved.length;
  fill(byId("saved"), saved.map(tile));
}

function tile({ id, title, file, scenarios, time }) {
  const when = new Date(1000 * time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  const remove = async () => confirm(`Delete the saved work on “${title}” for good?`) && (await change("delete-work", { work: id })) && showOffers();
  return make("div", {},
    button([make("b", {}, title), make("span", { class: "muted" }, `${when} · ${counted(scenarios.length, "scenario")}`)],
      () => change("resume", { work: id }), { title: [file, ...scenarios].join("\n") }),
    button("×", remove, { class: "quiet", "aria-label": `Delete ${title}`, title: "Delete it" }));
}

const open = (file, isLog) => file && upload(file, file.name, isLog);
let picksLog = false;

byId("open").addEventListener("click", () => {
  showScreen("start");
  byId("choose").focus();
});
byId("back").addEventListener("click", () => showScreen("work"));
byId("new").addEventListener("click", () => change("new"));
byId("template").addEventListener("click", ({ target }) => download("template", target));
for (const id of ["choose", "choose-log"]) {
  byId(id).addEventListener("click", () => {
    picksLog = id === "choose-log";
    byId("picker").click();
  });
}
byId("picker").addEventListener("change", async ({ target }) => {
  await open(target.files[0], picksLog);
  // Else the same file could not be chosen again once it is mended.
  target.value = "";
});
addEventListener("paste", ({ clipboardData }) => {
  const text = clipboardData.getData("text/plain");
  if (document.body.dataset.shows !== "start") return;
  if (text.trim()) upload(text);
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
