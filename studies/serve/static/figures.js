// The figures at the top, and what follows them a moment later: the drawing, and sharper figures of a simulated line.

import { get, lull } from "./api.js";
import { byId, complain, fill, isNew, make } from "./dom.js";
import { draw } from "./drawing.js";
import { showQuestions } from "./questions.js";
import { chart, forgetCharts, list, measures, paragraphs, table } from "./summary.js";

// Drawing holds up the figures, so it waits for a pause in the changes, and during a drag for a longer one. In milliseconds.
const PAUSE = 40, PAUSE_IN_A_DRAG = 160;
const details = byId("details");
let newest = { stamp: -1 };
let drawnStamp = -1;
let following = false;

export function showFigures(figures) {
  if (figures.stamp < newest.stamp) return;
  newest = figures;
  document.body.classList.toggle("pending", figures.pending);
  document.body.classList.toggle("rough", figures.rough);
  if (!figures.pending && (isNew(byId("measures"), [figures.measures, figures.obstacles]) || !byId("measures").children.length)) {
    fill(byId("measures"), measures(figures.measures));
    fill(byId("obstacles"), paragraphs(figures.obstacles, "warning"));
  }
  showQuestions(figures.questions);
  follow();
}

/** Another line has been opened, so that the last one's figures must not stand in for its own. */
export function clearFigures() {
  fill(byId("measures"));
  fill(byId("obstacles"));
  draw(null);
}

async function follow() {
  if (following) return;
  following = true;
  try {
    while (newest.pending || newest.rough || drawnStamp < newest.stamp) {
      await lull(() => (document.querySelector(".handle:active") ? PAUSE_IN_A_DRAG : PAUSE));
      const detailed = details.open;
      const view = await get(`view?since=${drawnStamp}${detailed ? "&details=1" : ""}`);
      if (details.open && !detailed) continue;
      if (!view.figures.pending && view.figures.stamp >= newest.stamp && view.figures.stamp > drawnStamp) {
        showFigures(view.figures);
        drawnStamp = view.figures.stamp;
        await showView(view);
      } else if (view.figures.stamp > newest.stamp) {
        showFigures(view.figures);
      }
    }
  } catch (error) {
    complain(error);
  }
  following = false;
}

async function showView({ drawing, warnings, more }) {
  fill(byId("warnings"), paragraphs(warnings, "warning"));
  details.hidden = !drawing;
  forgetCharts(details);
  fill(details.lastElementChild, more && [
    more.charts.map((each) => [make("h3", {}, each.title), chart(each)]),
    more.tables.map(table),
    list("How this was worked out", more.notes),
    list("What the model assumes", more.assumptions),
  ]);
  await draw(drawing);
}

details.addEventListener("toggle", () => {
  drawnStamp = -1;
  follow();
});
