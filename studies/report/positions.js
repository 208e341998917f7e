// Gives each station and buffer of a drawn line its position in the line, as data-station or data-buffer.
// Plotly builds its elements anew, so call this after every drawing.
function markPositions(chart) {
  for (const trace of chart.querySelectorAll(".scatterlayer .trace")) {
    const { meta, customdata } = trace.__data__[0].trace;
    if (meta === "station" || meta === "buffer") {
      trace.querySelectorAll(".textpoint").forEach((label, n) => (label.dataset[meta] = customdata[n]));
    }
  }
}
