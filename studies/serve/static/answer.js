// A question at work, and then its answer.

import { change, download, get } from "./api.js";
import { byId, complain, fill, isNew, make } from "./dom.js";
import { allowQuestions } from "./questions.js";
import { chart, forgetCharts, list, measures, paragraphs, table } from "./summary.js";

const POLL_MILLISECONDS = 300;
// With the headline above it, a chart then fits a laptop's screen.
const CHART_HEIGHT = 340;
const LOADED = { mode: "markers", hoverinfo: "skip", cliponaxis: false, marker: { size: 24, symbol: "circle-open", color: "#2f8f6f", line: { width: 3 } } };
const card = byId("answer");
let job = null;
let timer = null;
let front = null;

export async function showJob(latest) {
  const previous = job;
  job = latest;
  clearTimeout(timer);
  card.hidden = !job;
  allowQuestions(job?.status !== "running");
  if (job?.status === "running") timer = setTimeout(poll, POLL_MILLISECONDS);
  if (isNew(card, job && [job.number, job.status]) && job) {
    const answer = job.status === "answered" && (await get("answer").catch(complain));
    if (job?.number !== latest.number || job.status !== latest.status) return;
    // Whoever is busy elsewhere on the page is not pulled away.
    const attended = card.contains(document.activeElement) || byId("questions").contains(document.activeElement);
    front = null;
    forgetCharts(card);
    fill(card, heading(), answer ? answered(answer) : unanswered());
    if (attended && (job.status === "running" || previous?.status === "running")) {
      card.focus({ preventScroll: true });
      // No further than needed, so that the drawing stays in view where there is room.
      for (const part of [card.querySelector("figure") ?? byId("designs") ?? card, card.firstChild]) part.scrollIntoView({ block: "nearest" });
    }
  }
  if (job) update();
}

async function poll() {
  const asked = job;
  const latest = await get("job").catch(complain);
  if (job === asked && latest !== undefined) showJob(latest);
}

function heading() {
  const running = job.status === "running";
  return make("div", { class: "bar" },
    make("h2", {}, job.words),
    make("span", {},
      job.status === "answered" && make("button", { onclick: ({ target }) => download("answer", target) }, "Download this report"), " ",
      make("button", { onclick: () => change(running ? "cancel" : "dismiss") }, running ? "Cancel" : "Close")));
}

function unanswered() {
  if (job.status === "running") return [make("progress", { "aria-label": "At work" }), make("p", { id: "progress", class: "muted" })];
  if (job.status === "cancelled") return make("p", { role: "status" }, "Cancelled. The line is as it was.");
  return make("div", { role: "alert" }, paragraphs(job.message.split("\n"), "warning"));
}

function answered(answer) {
  const isFront = answer.charts.some(({ name }) => name === "front");
  const button = (label, design) => make("button", { class: !design && "primary", "data-design": design, onclick: () => load(design) }, label);
  const choose = ({ target }) => load(Number(target.value));
  const designs = isFront
    ? make("label", {}, "Click a point to load its design, or choose one: ", make("select", { onchange: choose },
      make("option", { value: "", hidden: true }, "Design…"), answer.designs.map((label, n) => make("option", { value: n }, label))))
    : answer.designs.map(button);
  return [
    make("p", { class: "headline", role: "status" }, answer.headline),
    answer.measures.length ? make("dl", { class: "measures" }, measures(answer.measures, answer.before)) : make("p", { class: "muted" }, answer.basis),
    paragraphs(answer.warnings, "warning"),
    make("p", { id: "outdated", class: "warning", hidden: true }, "The line has been edited since this was asked. Ask again, or undo the edit."),
    answer.designs.length > 0 && make("fieldset", { id: "designs" }, designs),
    !isFront && paragraphs(answer.details),
    answer.charts.map((each) => chart(lowered(each), each.name === "front" ? listen : undefined)),
    isFront && paragraphs(answer.details),
    answer.tables.map(table),
    make("details", {}, make("summary", {}, "More tables, and how this was worked out"), answer.appendix.map(table), list("How this was worked out", answer.notes)),
  ];
}

function lowered(chart) {
  chart.plot.layout.height = Math.min(chart.plot.layout.height, CHART_HEIGHT);
  return chart;
}

const load = (design) => change("load", { job: job.number, design });

function listen(element) {
  const points = element.data.find(({ name }) => name === "Front");
  front = { element, points, ring: element.data.length };
  Plotly.addTraces(element, { ...LOADED, x: [], y: [] });
  element.on("plotly_click", ({ points: [{ x, y, data }] }) => {
    // The knee and other named designs lie on top of their points of the front.
    const design = points.x.findIndex((own, n) => own === x && points.y[n] === y);
    if (data.name === "Today") load(null);
    else if (design >= 0) load(design);
  });
  update();
}

/** What changes while one job or answer is on show. */
function update() {
  if (!job) return;
  if (byId("progress")) byId("progress").textContent = `${job.message} · ${job.seconds} s`;
  if (byId("outdated")) byId("outdated").hidden = job.fits;
  if (!byId("designs")) return;
  byId("designs").disabled = !job.fits;
  card.querySelectorAll("[data-design]").forEach((button) => (button.ariaPressed = Number(button.dataset.design) === job.loaded));
  if (front && isNew(front.element, job.loaded)) {
    const at = (values) => [job.loaded === null ? [] : [values[job.loaded]]];
    byId("designs").querySelector("select").value = job.loaded ?? "";
    Plotly.restyle(front.element, { x: at(front.points.x), y: at(front.points.y) }, [front.ring]);
  }
}
