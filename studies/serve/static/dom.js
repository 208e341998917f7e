// Building the page. Text only ever becomes text nodes, so a name can be no markup.

export const byId = (id) => document.getElementById(id);

/** An element. Attributes named on... are listeners; those that are false or null are left out, as are such children. */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, ...children);
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

const lastShown = new WeakMap();

/** Whether the element was last given other data. Rebuilding it for the same would lose the focus within it. */
export function isNew(element, data) {
  const text = JSON.stringify(data);
  const differs = lastShown.get(element) !== text;
  lastShown.set(element, text);
  return differs;
}

/** Show what went wrong until the next thing goes well. */
export function complain(error) {
  const box = byId("message");
  const close = make("button", { onclick: () => (box.hidden = true) }, "Close");
  fill(box, make("div", {}, error.message.split("\n").map((line) => make("p", {}, line))), close);
  box.hidden = false;
}
