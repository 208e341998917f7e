// Talking to the server, which holds the work and its history. Changes are sent one by one, in the order of their making.

import { byId, complain, tell } from "./dom.js";

const ROOT = new URL("..", import.meta.url);
const GONE = "bufopt does not answer, so this was not done.";
// In milliseconds: between two looks at the queue, the quiet before asking for news, and the wait after a failure.
const GLANCE = 10, PAUSE = 40, PAUSE_IN_A_DRAG = 160, RETRY = 700;
// A browser lets a request outlive its page only if it is small.
const MOST_KEPT_ALIVE = 10_000;
const waiting = [];
let sending = false, lastAnswer = -Infinity;
let version = null, newest = -1, newestInFull = -1;
let show = () => {};

export const sleep = (milliseconds) => new Promise((go) => setTimeout(go, milliseconds));

async function request(path, options) {
  const response = await fetch(new URL(path, ROOT), options).catch(() => Promise.reject(new Error(GONE)));
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response;
}

export const get = async (path, options) => (await request(path, options)).json();

/** Like `get`, but it is tried again for as long as the server cannot be reached and the result is `stillWanted`. */
export async function getPatiently(path, stillWanted = () => true) {
  while (stillWanted()) {
    try {
      return await get(path);
    } catch (error) {
      if (error.status) throw error;
      await sleep(RETRY);
    }
  }
  return null;
}

/** Hand `listener` the state after every change, whichever window has made it. During a drag the state is brief. */
export async function watch(listener) {
  show = (state) => {
    if (state.news < newest) return;
    ({ news: newest, version } = state);
    if ("work" in state) newestInFull = state.news;
    listener(state);
  };
  for (let failures = 0; ; ) {
    await lull();
    // A browser allows few connections to one server, so a window that nobody sees keeps none open.
    while (document.hidden && newest >= 0) await new Promise((go) => document.addEventListener("visibilitychange", go, { once: true }));
    const state = await get(`state?since=${newestInFull}`).catch(() => null);
    failures = state ? 0 : failures + 1;
    byId("offline").hidden = failures < 3;
    if (!state) await sleep(RETRY);
    // The answer to a change that is on its way will be newer.
    else if (!sending) Promise.resolve(state).then(show);
  }
}

/** Ask for a change. The promise is rejected with the server's reason if it refuses. */
export function attempt(action, values = {}) {
  const send = (more) => {
    const body = JSON.stringify({ ...values, ...more });
    return request(action, { method: "POST", body, keepalive: body.length < MOST_KEPT_ALIVE });
  };
  // The version keeps an edit from landing on a table that another window has changed.
  return queued(() => accept(send({ version })), () => send({}));
}

/** Like `attempt`, but a refusal is shown, and the promise says whether the change was made. */
export const change = (action, values) => reported(attempt(action, values));

/** Without a `name`, the body is a pasted table. */
export function upload(body, name, isLog = false) {
  const path = name === undefined ? "open" : `open?name=${encodeURIComponent(name)}${isLog ? "&log" : ""}`;
  return reported(queued(() => accept(request(path, { method: "POST", body }))));
}

/** It follows the changes made so far, but holds up no later one: a report may wait for a simulation. */
export async function download(kind, button) {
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

/** Wait for a pause in the changes. What takes long to make or to draw must not hold up the figures of a drag. */
export async function lull() {
  const pause = () => (document.querySelector(".handle.held") ? PAUSE_IN_A_DRAG : PAUSE);
  do await sleep(GLANCE);
  while (sending || performance.now() < lastAnswer + pause());
}

/** Send what still waits, in requests that outlive the page. */
export function flush() {
  for (const job of waiting.splice(0)) job.hurry?.();
}

async function accept(answer) {
  try {
    const state = await (await answer).json();
    byId("message").hidden = true;
    show(state);
    if (state.notice) tell(state.notice);
  } catch (error) {
    if (error.status) show(await get("state"));
    throw error;
  }
}

function reported(promise) {
  return promise.then(() => true, (error) => (complain(error), false));
}

function queued(run, hurry) {
  document.body.classList.add("sending");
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
  document.body.classList.remove("sending");
}
