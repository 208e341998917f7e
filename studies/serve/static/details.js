// Where the time goes, and how the figures were worked out. It is fetched only while its tab is on show.

import { getPatiently } from "./api.js";
import { byId, complain, fill, isNew, make } from "./dom.js";
import { chart, forgetCharts, list, table } from "./summary.js";
import { onTab, shownPane } from "./tabs.js";

const pane = byId("details");
let wanted = null;

export function showDetails({ figures, opening, work }) {
  if (!figures.pending) wanted = [figures.stamp, opening, work.shown, work.plan];
  update();
}

async function update() {
  if (shownPane() !== "details" || !isNew(pane, wanted)) return;
  const asked = JSON.stringify(wanted), isCurrent = () => asked === JSON.stringify(wanted);
  const details = await getPatiently("details", isCurrent).catch(complain);
  if (!isCurrent()) return;
  forgetCharts(pane);
  fill(pane, details
    ? [
        details.charts.map((each) => [make("h3", {}, each.title), chart(each)]),
        details.tables.map(table),
        list("How this was worked out", details.notes),
        list("What the model assumes", details.assumptions),
      ]
    : make("p", { class: "muted" }, "The details follow once the line has figures."));
}

onTab(update);
