// The drawing of the line, scaled to its card.

import { byId } from "./dom.js";
import { focusName } from "./grid.js";
import { placeHandles } from "./handles.js";

// Smaller than this its labels could not be read, so it scrolls instead.
const LEAST_SCALE = 0.75;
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
  await Plotly.react(plotted, { ...drawing.plot, config: { displayModeBar: false } });
  plotted.removeAllListeners("plotly_click");
  plotted.on("plotly_click", ({ points: [point] }) => {
    if (point.data.meta === "station") focusName(drawing.stations[point.customdata]);
  });
}

function fit() {
  if (!size) return;
  const scale = Math.max(Math.min(canvas.clientWidth / size.width, (innerHeight - TAKEN_HEIGHT) / size.height, 1), LEAST_SCALE);
  // A transform leaves an element its room, which the margin and the height take back.
  Object.assign(sheet.style, {
    width: `${size.width}px`,
    height: `${size.height}px`,
    transform: `scale(${scale})`,
    marginRight: `${Math.floor((scale - 1) * size.width)}px`,
  });
  canvas.style.height = `${Math.ceil(scale * size.height)}px`;
}

new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);
