// A handle on each buffer of the drawing, to size it with the pointer or the keyboard.

import { change } from "./api.js";
import { byId, fill, make, tell } from "./dom.js";

// A drag of so many pixels doubles a buffer, or empties it. One of a few places moves as if it had this many.
const PIXELS_TO_DOUBLE = 70, LEAST_STEPS = 10;
// Keys that follow each other within this many milliseconds are undone together, like one drag.
const PAUSE = 800;
const STEPS = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10, "+": 1, "-": -1 };
const group = byId("handles");
let buffers = [];
let geometry = null;
let gesture = null;
let unsent = null;
let sending = false;

export function showBuffers(listed) {
  buffers = listed;
  if (group.children.length !== buffers.length) fill(group, buffers.map((_, position) => newHandle(position)));
  buffers.forEach((_, position) => label(position));
}

export function placeHandles(spots, pixelsPerPlace, top) {
  geometry = { spots, pixelsPerPlace, top };
  buffers.forEach((_, position) => label(position));
}

/** While a change is on its way, the size is the one that the user has chosen last. */
function sizeOf(position) {
  return gesture?.position === position && (sending || gesture.held) ? gesture.size : buffers[position].capacity;
}

function label(position) {
  const handle = group.children[position], buffer = buffers[position], spot = geometry?.spots[position];
  handle.hidden = !spot;
  if (!spot) return;
  handle.ariaLabel = buffer.label;
  handle.classList.toggle("fixed", Boolean(buffer.fixed));
  handle.ariaValueMin = buffer.least;
  handle.ariaValueNow = handle.dataset.size = sizeOf(position);
  handle.style.left = `${spot[0]}px`;
  handle.style.top = `${spot[1] + geometry.top}px`;
  handle.style.setProperty("--level", `${buffer.capacity * geometry.pixelsPerPlace}px`);
}

function newHandle(position) {
  return make("div", {
    class: "handle",
    role: "spinbutton",
    tabindex: position ? -1 : 0,
    "aria-describedby": "handle-help",
    onpointerdown: (event) => grab(event, position),
    onpointermove: drag,
    onlostpointercapture: letGo,
    onkeydown: (event) => press(event, position),
    // The group is one stop of the Tab key, however long the line.
    onfocus: ({ target }) => [...group.children].forEach((each) => (each.tabIndex = each === target ? 0 : -1)),
  });
}

function begin(position, more) {
  const size = sizeOf(position);
  gesture = { id: `${Math.random()}`, position, from: size, size, ...more };
}

function grab(event, position) {
  if (event.button !== 0) return;
  if (buffers[position].fixed) return tell(buffers[position].fixed);
  event.currentTarget.setPointerCapture(event.pointerId);
  event.currentTarget.classList.add("held");
  begin(position, { held: true, x: event.clientX, y: event.clientY });
}

function letGo({ target }) {
  target.classList.remove("held");
  if (gesture) gesture.held = false;
}

function drag(event) {
  if (!gesture?.held) return;
  const { step } = buffers[gesture.position];
  const pixels = gesture.y - event.clientY + event.clientX - gesture.x;
  const steps = (pixels / PIXELS_TO_DOUBLE) * Math.max(gesture.from / step, LEAST_STEPS);
  resize(gesture.from + Math.round(steps) * step);
}

function press(event, position) {
  const next = { ArrowLeft: position - 1, ArrowRight: position + 1, Home: 0, End: buffers.length - 1 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || (next === undefined && !STEPS[event.key])) return;
  event.preventDefault();
  if (next !== undefined) return group.children[next]?.focus();
  if (buffers[position].fixed) return tell(buffers[position].fixed);
  const goesOn = gesture?.position === position && gesture.size === sizeOf(position);
  if (!goesOn || !(event.timeStamp - gesture.time < PAUSE)) begin(position);
  gesture.time = event.timeStamp;
  resize(gesture.size + STEPS[event.key] * buffers[position].step);
}

/** Sizes that are overtaken before the server has answered for the last one are never sent. */
async function resize(wanted) {
  const { position, id } = gesture;
  const size = Math.max(Number(wanted.toPrecision(12)), buffers[position].least);
  if (size === gesture.size) return;
  gesture.size = size;
  unsent = { buffer: position, capacity: size, gesture: id, brief: true };
  const busy = sending;
  sending = true;
  label(position);
  if (busy) return;
  while (unsent) {
    const next = unsent;
    unsent = null;
    // A refusal would be repeated for every further step.
    if (!(await change("resize", next))) gesture.held = false;
  }
  sending = false;
  showBuffers(buffers);
}

/** For a page that is about to close. */
export function sendLastSize() {
  if (unsent) change("resize", unsent);
}
