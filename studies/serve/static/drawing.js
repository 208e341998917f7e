// The drawing of the line, scaled to its card.

import { byId, isNew } from "./dom.js";
import { focusName } from "./grid.js";
import { placeHandles } from "./handles.js";

// Its labels must stay readable, so beyond these scales it scrolls instead: downward, and less willingly sideways.
const LEAST_FOR_HEIGHT = 0.75, LEAST_FOR_WIDTH = 0.65;
// The pixels of the window that the figures and the card's own text take.
const TAKEN_HEIGHT = 230;
const [canvas, sheet, plotted] = ["canvas", "sheet", "drawing"].map(byId);
let size = null;

export async function draw(drawing) {
  byId("line").hidden = !drawing;
  if (!drawing) return;
  const { layout } = drawing.plot;
  size = layout;
  byId("caption").textContent = drawing.caption;
  sheet.classList.toggle("paired", drawing.paired);
  fit();
  placeHandles(layout.meta.buffers, layout.meta.pixels_per_place, layout.margin.t);
  // Plotly reuses each trace's elements, and loses labels if another kind of trace takes its place.
  if (isNew(plotted, drawing.plot.data.map(({ mode, fill }) => [mode, fill]))) Plotly.purge(plotted);
  await Plotly.react(plotted, { ...drawing.plot, config: { displayModeBar: false } });
  plotted.removeAllListeners("plotly_click");
  plotted.on("plotly_click", ({ points: [point] }) => {
    if (point.data.meta === "station") focusName(drawing.stations[point.customdata]);
  });
}

function fit() {
  if (!size) return;
  const scale = Math.min(1,
    Math.max(canvas.clientWidth / size.width, LEAST_FOR_WIDTH),
    Math.max((innerHeight - TAKEN_HEIGHT) / size.height, LEAST_FOR_HEIGHT));
  // A transform leaves an element its room, which the margins take back.
  Object.assign(sheet.style, {
    width: `${size.width}px`,
    height: `${size.height}px`,
    transform: `scale(${scale})`,
    marginRight: `${Math.floor((scale - 1) * size.width)}px`,
    marginBottom: `${(scale - 1) * size.height}px`,
  });
}

new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);
