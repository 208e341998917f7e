// A question, a comparison or the reading of a log at work, and then its result.

import { change, download, getPatiently } from "./api.js";
import { button, byId, complain, fill, isNew, make, paragraphs } from "./dom.js";
import { ask } from "./questions.js";
import { chart, forgetCharts, list, measures, table } from "./summary.js";
import { onTab, shownPane } from "./tabs.js";

// With the headline above it, a chart then fits a laptop's screen.
const CHART_HEIGHT = 320;
const TRIED = { mode: "markers", hoverinfo: "skip", showlegend: false, cliponaxis: false, marker: { size: 24, symbol: "circle-open", color: "#2f8f6f", line: { width: 3 } } };
const SLOTS = ["answer", "comparison"];
let jobs = {}, heardAt = 0;
let front = null;

export function showJobs(latest) {
  [jobs, heardAt] = [latest, performance.now()];
  // A chart can be drawn only while it is on show.
  if (document.body.dataset.shows === "log" && jobs.log) show("log");
  else if (SLOTS.includes(shownPane()) && jobs[shownPane()]) show(shownPane());
}

async function show(slot) {
  const pane = byId(slot), job = jobs[slot];
  if (isNew(pane, [job.number, job.status])) {
    const isCurrent = () => jobs[slot]?.number === job.number && jobs[slot].status === job.status;
    const answer = job.status === "answered" && (await getPatiently(`answer/${slot}`, isCurrent).catch(complain));
    if (!isCurrent()) return;
    if (!pane.checkVisibility()) return isNew(pane, null);
    if (slot === "answer") front = null;
    forgetCharts(pane);
    fill(pane, heading(slot, job), answer ? answered(slot, answer) : unanswered(job));
    if (slot === "log") scrollTo(0, 0);
    else if (job.status === "running") pane.firstChild.scrollIntoView({ block: "nearest" });
    else if (answer) for (const part of [pane.querySelector(".designs"), pane.firstChild]) part?.scrollIntoView({ block: "nearest" });
  }
  update(slot);
}

function heading(slot, { title, about, status }) {
  return make("div", { class: "bar" },
    make("h2", {}, title),
    about && make("span", { class: "badge about", title: "The line that was asked about" }, about),
    make("span", { class: "right" },
      status === "answered" && button("Download this report", ({ target }) => download(slot, target)), " ",
      status === "running" ? button("Cancel", () => change("cancel")) : slot !== "log" && button("Close", () => change("dismiss", { slot }))));
}

function unanswered({ status, messages }) {
  if (status === "running") return [make("progress", { "aria-label": "At work" }), make("p", { class: "muted progress" })];
  if (status === "cancelled") return make("p", { role: "status" }, "Cancelled. The line is as it was.");
  return make("div", { role: "alert" }, paragraphs(messages, "warning"));
}

function answered(slot, answer) {
  const { asked } = jobs[slot];
  const again = asked
    ? button("Ask again", () => ask(asked.question, asked.typed).catch(complain))
    : button("Compare again", () => change("compare"));
  const charts = answer.charts.map((each) => chart(lowered(each), answer.is_front && each.name === "front" ? listen : undefined));
  const details = paragraphs(answer.details);
  return [
    make("p", { class: "warning outdated-note", hidden: true }, make("span"), again),
    make("p", { class: "headline", role: "status" }, answer.headline),
    answer.designs.length > 0 && make("div", { class: "designs actions" }, designs(answer)),
    answer.measures.length > 0 && make("dl", { class: "measures" }, measures(answer.measures, answer.before)),
    paragraphs(answer.warnings, "warning"),
    answer.is_front ? [charts, details, answer.tables.map(table)] : [details, answer.tables.map(table), charts],
    make("details", {}, make("summary", {}, "More tables, and how this was worked out"), answer.appendix.map(table), list("How this was worked out", answer.notes)),
  ];
}

function designs({ designs: labels, is_front }) {
  if (!is_front) return labels.map((label, design) => button(label, () => tryDesign(design), { class: !design && "primary", "data-design": design }));
  const options = labels.map((label, design) => make("option", { value: design }, label));
  return make("label", {}, "Click a point to try its design, or choose one: ",
    make("select", { onchange: ({ target }) => tryDesign(Number(target.value)) }, make("option", { value: "", hidden: true }, "Design…"), options));
}

function lowered(shown) {
  shown.plot.layout.height = Math.min(shown.plot.layout.height, CHART_HEIGHT);
  return shown;
}

const tryDesign = (design) => change("try", { job: jobs.answer.number, design });

function listen(element) {
  const points = element.data.find(({ name }) => name === "Front");
  front = { element, points, ring: element.data.length };
  Plotly.addTraces(element, { ...TRIED, x: [], y: [] });
  element.on("plotly_click", ({ points: [{ x, y }] }) => {
    // The knee and other named designs lie on top of their points of the front.
    const design = points.x.findIndex((own, n) => own === x && points.y[n] === y);
    if (design >= 0) tryDesign(design);
  });
  update("answer");
}

/** What changes while one job is on show. */
function update(slot) {
  const pane = byId(slot), job = jobs[slot];
  if (!job) return;
  const progress = pane.querySelector(".progress"), note = pane.querySelector(".outdated-note");
  const seconds = Math.floor(job.seconds + (performance.now() - heardAt) / 1000);
  if (progress && job.status === "running") progress.textContent = `${job.messages.join(" ")} · ${seconds} s`;
  pane.classList.toggle("is-outdated", Boolean(job.outdated));
  if (note) [note.hidden, note.firstChild.textContent] = [!job.outdated, job.outdated];
  for (const each of pane.querySelectorAll("[data-design]")) each.ariaPressed = Number(each.dataset.design) === job.tried;
  if (slot === "answer" && front && isNew(front.element, job.tried)) {
    const at = (values) => [job.tried === null ? [] : [values[job.tried]]];
    pane.querySelector(".designs select").value = job.tried ?? "";
    Plotly.restyle(front.element, { x: at(front.points.x), y: at(front.points.y) }, [front.ring]);
  }
}

onTab(() => SLOTS.includes(shownPane()) && show(shownPane()));
setInterval(() => Object.keys(jobs).filter((slot) => jobs[slot].status === "running").forEach(update), 1000);
