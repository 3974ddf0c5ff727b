// Talks to the service.

import { redraw } from "./dom.js";

const LIVE_TIMEOUT_MS = 5000;
const ACTION_TIMEOUT_MS = 20000;
const QUERY_TIMEOUT_MS = 60000;
const RETRY_MS = 3000;
const REFRESH_BYTES_PER_MS = 30; // What is shown is refreshed less often if it would take more.

/** Built on the origin, because fetch refuses an address that holds a login. */
export function address(path, parameters = {}) {
  const choices = String(new URLSearchParams(parameters));
  return `${location.origin}${location.pathname}api/v1/${path}${choices && "?"}${choices}`;
}

/** A failure has the answer's `status`, unless there was no answer. */
async function send(url, milliseconds, options) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(milliseconds) });
  if (response.ok) return response;
  const { status } = response;
  const { error } = await response.json().catch(() => ({})); // A proxy answers in its own way.
  const message = error ?? `A server on the way to Bedwatch answers with the error ${status}.`;
  throw Object.assign(new Error(message), { status });
}

export async function live(path, parameters) {
  return (await send(address(path, parameters), LIVE_TIMEOUT_MS)).json();
}

export async function query(path, parameters) {
  return (await send(address(path, parameters), QUERY_TIMEOUT_MS)).json();
}

export async function fetchFile(url) {
  const response = await send(url, QUERY_TIMEOUT_MS);
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
  return new File([await response.blob()], name);
}

/** The paths of the actions that have not been answered yet. */
export const sending = new Set();

/** Only a refusal proves that an action was not taken. Any other failure `isUndecided`. */
export async function post(path, body) {
  const headers = { "Content-Type": "application/json", "X-Bedwatch": "1" };
  const options = { method: "POST", headers, body: JSON.stringify(body) };
  sending.add(path);
  redraw();
  try {
    await (await send(address(path), ACTION_TIMEOUT_MS, options)).text();
  } catch (error) {
    throw Object.assign(error, { isUndecided: !(error.status < 500) });
  } finally {
    sending.delete(path);
    for (const entry of held.values()) entry.due = 0;
    dispatchEvent(new Event("acted"));
  }
}

export function explain(error) {
  const why = error.status ? error.message : "The service does not answer.";
  const doubt = "The action may still take effect. Check whether it has before you try again.";
  return error.isUndecided ? `${why} ${doubt}` : why;
}

const held = new Map();
let serviceTime = 0;
let quietUntil = 0;

new PerformanceObserver((list) => {
  for (const { name, initiatorType, transferSize } of list.getEntries()) {
    if (initiatorType !== "fetch" || name.startsWith(address("page"))) continue;
    quietUntil = Math.max(quietUntil, performance.now()) + transferSize / REFRESH_BYTES_PER_MS;
  }
}).observe({ type: "resource" });

/** Notes the time on the service's clock, which in the demo runs far faster than the browser's. */
export function followClock(time) {
  serviceTime = time;
}

/**
 * What `load` last gave for `key`, as {value, error}. It is loaded in the background, again
 * every so many seconds for as long as a view keeps asking, and the page is redrawn.
 */
export function remote(key, seconds, load) {
  const name = JSON.stringify(key);
  if (!held.has(name)) held.set(name, { due: 0 });
  const entry = held.get(name);
  entry.wanted = true;
  const isDue = performance.now() >= entry.due || serviceTime - entry.loadedAt >= seconds;
  const mayLoad = entry.due === 0 || performance.now() >= quietUntil;
  if (isDue && mayLoad && !entry.loading) {
    entry.loading = true;
    entry.loadedAt = serviceTime;
    entry.due = performance.now() + seconds * 1000;
    load()
      .then((value) => Object.assign(entry, { value, error: null }))
      .catch((error) => {
        Object.assign(entry, { error: explain(error), due: performance.now() + RETRY_MS });
      })
      .finally(() => {
        entry.loading = false;
        redraw();
      });
  }
  return entry;
}

/** Forgets what no view has asked for since the last call. */
export function forgetUnwanted() {
  for (const [name, entry] of held) {
    if (!entry.wanted) held.delete(name);
    entry.wanted = false;
  }
}
