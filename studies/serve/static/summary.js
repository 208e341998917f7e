// The parts of a summary, which Python has already put into words.

import { make, paragraphs } from "./dom.js";

export const measures = (listed, earlier = "today") => listed.map((each) => measure(each, earlier));

function measure({ label, value, unit, before, remark, context }, earlier) {
  return make("div", { "data-measure": label, title: context || null },
    make("dt", {}, make("span", {}, label), before && make("span", { class: "before" }, `${earlier} ${before}`)),
    make("dd", { class: "value" }, make("b", {}, value), ` ${unit}`),
    make("dd", { title: remark || null }, remark));
}

export function list(title, items) {
  return items.length > 0 && [make("h3", {}, title), make("ul", {}, items.map((item) => make("li", {}, item)))];
}

export function table({ title, columns, rows, remarks, marked, text_columns }) {
  const cells = (tag, texts) => texts.map((text, n) => make(tag, { class: text_columns[n] && "text" }, text));
  const body = rows.map((row, n) => make("tr", { class: marked.includes(n) && "marked" }, cells("td", row)));
  return [
    make("h3", {}, title),
    make("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": title },
      make("table", {}, make("thead", {}, make("tr", {}, cells("th", columns))), make("tbody", {}, body))),
    paragraphs(remarks, "muted"),
  ];
}

/** `drawn` gets the plot's element once Plotly has filled it, which it can do only when that is on the page. */
export function chart({ name, title, caption, plot }, drawn = () => {}) {
  const element = make("div", { "data-chart": name, style: `height: ${plot.layout.height}px` });
  queueMicrotask(() => Plotly.newPlot(element, plot).then(drawn));
  return make("figure", { "aria-label": title }, element, make("figcaption", { class: "muted" }, caption));
}

/** Plotly keeps a plot that follows the window's size alive until it is told to let go. */
export function forgetCharts(parent) {
  parent.querySelectorAll("[data-chart]").forEach((element) => Plotly.purge(element));
}
