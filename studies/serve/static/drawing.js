// The drawing of the line, scaled to its card.

import { getPatiently, lull } from "./api.js";
import { placeStations } from "./building.js";
import { byId, complain, isNew } from "./dom.js";
import { placeHandles } from "./handles.js";

// Its labels must stay readable, so beyond these scales it scrolls instead: downward, and less willingly sideways.
const LEAST_FOR_HEIGHT = 0.75, LEAST_FOR_WIDTH = 0.65;
// The pixels of the window that the figures and the card's own text take.
const TAKEN_HEIGHT = 230;
// In milliseconds. A click that leaves the table must have ended before anything moves.
const SETTLING = 400;
const [canvas, sheet, plotted] = ["canvas", "sheet", "drawing"].map(byId);
let size = null, outdated = false, drawing = false;

/** Draw the line anew if `what` it shows is other than last time. */
export async function redraw(what, opened) {
  if (opened) {
    canvas.classList.add("blank");
    canvas.style.height = "";
  }
  outdated ||= isNew(canvas, what);
  if (drawing) return;
  drawing = true;
  while (outdated) {
    await lull();
    outdated = false;
    await getPatiently("drawing").then(draw).catch(complain);
  }
  drawing = false;
}

async function draw({ plot, stations, paired }) {
  canvas.classList.toggle("blank", !plot);
  if (!plot) return;
  const { meta, margin } = (size = plot.layout);
  sheet.classList.toggle("paired", paired);
  fit();
  placeHandles(meta.buffers, meta.pixels_per_place, margin.t);
  placeStations(stations, meta.stations, margin.t);
  // Plotly reuses each trace's elements, and loses labels if another kind of trace takes its place.
  if (isNew(plotted, plot.data.map(({ mode, fill }) => [mode, fill]))) Plotly.purge(plotted);
  await Plotly.react(plotted, { ...plot, config: { displayModeBar: false } });
}

function fit() {
  if (!size || !canvas.clientWidth) return;
  const room = canvas.style.height ? canvas.clientHeight : innerHeight - TAKEN_HEIGHT;
  const scale = Math.min(1, Math.max(canvas.clientWidth / size.width, LEAST_FOR_WIDTH), Math.max(room / size.height, LEAST_FOR_HEIGHT));
  // A transform leaves an element its room, which the margins take back.
  Object.assign(sheet.style, {
    width: `${size.width}px`,
    height: `${size.height}px`,
    transform: `scale(${scale})`,
    marginRight: `${Math.floor((scale - 1) * size.width)}px`,
    marginBottom: `${Math.floor((scale - 1) * size.height)}px`,
  });
}

new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);

// While one types in the table, the drawing above it keeps its height, so that the table does not jump.
byId("entry").addEventListener("focus", () => (canvas.style.height ||= `${canvas.getBoundingClientRect().height}px`));
addEventListener("click", () => setTimeout(() => {
  if (byId("tables").contains(document.activeElement) || document.querySelector(".handle.held")) return;
  canvas.style.height = "";
  fit();
}, SETTLING));
