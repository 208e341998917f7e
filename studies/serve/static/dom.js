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

export const button = (label, onclick, attributes = {}) => make("button", { type: "button", onclick, ...attributes }, label);
export const paragraphs = (texts, kind) => texts.map((text) => make("p", { class: kind }, text));
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

const lastShown = new WeakMap();

/** Whether the element was last given other data. Rebuilding it for the same would lose the focus within it. */
export function isNew(element, data) {
  const text = JSON.stringify(data);
  const differs = lastShown.get(element) !== text;
  lastShown.set(element, text);
  return differs;
}

/** Show a notice, or what went wrong, until the user goes on. */
export function tell(text) {
  const box = byId("message");
  fill(box, make("div", {}, paragraphs(text.split("\n"))), button("Close", () => (box.hidden = true)));
  box.hidden = false;
}

addEventListener("pointerdown", ({ target }) => target.closest?.("#message, .handle.fixed") || (byId("message").hidden = true), true);

export const complain = (error) => tell(error.message);
