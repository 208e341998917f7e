// Talking to the server, which holds the line and its history. Changes are sent one by one, in the order of their making.

import { byId, complain } from "./dom.js";

const ROOT = new URL("..", import.meta.url);
const GONE = "bufopt does not answer. If it was stopped, run `bufopt serve` again and use the page that it opens.";
const GLANCE_MILLISECONDS = 10;
const waiting = [];
let sending = false;
let lastAnswer = -Infinity;
let version = null;
let show = () => {};

async function request(path, options) {
  const response = await fetch(new URL(path, ROOT), options).catch(() => Promise.reject(new Error(GONE)));
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response;
}

export const get = async (path) => (await request(path)).json();

/** `listener` gets the whole state after every change. */
export function onState(listener) {
  show = (state) => {
    version = state.version;
    listener(state);
  };
}

export const refresh = () => queued(async () => show(await get("state")));

/** Ask for a change. The promise is rejected with the server's reason if it refuses. */
export function attempt(action, values = {}) {
  const send = (more, options) => request(action, { method: "POST", body: JSON.stringify({ ...values, ...more }), ...options });
  // The version keeps an edit from landing on a table that another window has changed.
  return queued(() => accept(send({ version })), () => send({}, { keepalive: true }));
}

/** Like `attempt`, but a refusal is shown, and the promise says whether the change was made. */
export const change = (action, values) => reported(attempt(action, values));

export function upload(body, name) {
  return reported(queued(() => accept(request(`open?name=${encodeURIComponent(name)}`, { method: "POST", body }))));
}

/** It follows the changes made so far, but holds up no later one: a report may wait for a simulation. */
export async function download(kind, button) {
  if (button.ariaBusy) return;
  button.ariaBusy = true;
  await queued(async () => {});
  await reported(request(`download/${kind}`).then(save));
  button.ariaBusy = null;
}

async function save(response) {
  const name = decodeURIComponent(response.headers.get("content-disposition").split("''")[1]);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Wait until there has been no change for as many milliseconds as `pause` returns. */
export async function lull(pause) {
  while (sending || performance.now() < lastAnswer + pause()) await new Promise((go) => setTimeout(go, GLANCE_MILLISECONDS));
}

/** Send what still waits, in requests that outlive the page. */
export function flush() {
  for (const job of waiting.splice(0)) job.hurry?.();
}

async function accept(answer) {
  try {
    show(await (await answer).json());
    byId("message").hidden = true;
  } catch (error) {
    if (error.status) show(await get("state"));
    throw error;
  }
}

function reported(promise) {
  return promise.then(() => true, (error) => (complain(error), false));
}

function queued(run, hurry) {
  return new Promise((resolve, reject) => {
    waiting.push({ run: () => run().then(resolve, reject), hurry });
    // After the event at hand, so that `flush` can still take it.
    queueMicrotask(drain);
  });
}

async function drain() {
  if (sending) return;
  sending = true;
  while (waiting.length) await waiting.shift().run();
  sending = false;
  lastAnswer = performance.now();
}
