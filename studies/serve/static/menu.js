// The one menu, which opens under whatever was clicked.

import { button, byId, clamp, fill, make } from "./dom.js";

const MARGIN = 8;
const menu = byId("menu");

/** Each item has a `label` and what to `run`, and may have a `note`. A string is a heading. */
export function openMenu(anchor, items) {
  const entry = ({ label, note, run }) =>
    button([make("span", {}, label), note && make("small", {}, note)], () => (menu.hidePopover(), run()), { role: "menuitem", "aria-label": label });
  fill(menu, items.map((item) => (typeof item === "string" ? make("b", {}, item) : entry(item))));
  menu.showPopover();
  const { left, bottom } = anchor.getBoundingClientRect();
  menu.style.left = `${clamp(left, MARGIN, innerWidth - menu.offsetWidth - MARGIN)}px`;
  menu.style.top = `${clamp(bottom + 4, MARGIN, innerHeight - menu.offsetHeight - MARGIN)}px`;
  menu.scrollTop = 0;
  menu.querySelector("button")?.focus({ preventScroll: true });
}

menu.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key], items = [...menu.querySelectorAll("button")];
  if (!step) return;
  event.preventDefault();
  items.at((items.indexOf(event.target) + step) % items.length).focus();
});
