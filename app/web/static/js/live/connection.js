// The WebSocket, and whether the numbers on the page can be trusted to be the latest.

import { get, hasKey, keyBytes, now } from "../api.js";
import { every, paced } from "../pacing.js";
import { emit } from "./events.js";
import { market } from "./market.js";

const HEARTBEAT = 3000;
const MOST_MISSED_BEATS = 3;
const MOST_MISSED_AT_START = 20;
const FULL_READ_INTERVAL = 30_000;
const FULL_READ_INTERVAL_PER_SYMBOL = 3;
const RETRY_DELAYS = [500, 1000, 2000, 4000, 8000];

/**
 * `state` is "connecting", "live", "lost" or "locked" (a key is needed). It is "live" only once the table has been
 * read anew. `heardAt` is when the service was last known to be there.
 */
export const connection = { state: "connecting", reason: "", heardAt: null, hasKeys: false, mayWrite: true };

let attempt = new AbortController();
let socket = null;
let failures = 0;

export const isLive = () => connection.state === "live";

export function say(message) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** Makes a new connection in place of any old one. A refused WebSocket does not say why, so HTTP goes first. */
export async function connect() {
  const signal = beginAttempt();
  if (isLive()) enter("connecting");
  try {
    const access = await get("v1/dashboard/access");
    if (signal.aborted) return;
    Object.assign(connection, { hasKeys: access.has_keys, mayWrite: access.may_write });
    if (connection.state === "locked") enter("connecting");
    open(signal);
  } catch (error) {
    if (!signal.aborted) fail(error);
  }
}

function beginAttempt() {
  attempt.abort();
  attempt = new AbortController();
  return attempt.signal;
}

function open(signal) {
  const address = new URL("v1/stream", document.baseURI);
  address.protocol = address.protocol.replace("http", "ws");
  const opened = (socket = new WebSocket(address, subprotocols()));
  let subscribed = false;
  let missedBeats = 0;

  function beat() {
    if (++missedBeats > (subscribed ? MOST_MISSED_BEATS : MOST_MISSED_AT_START)) {
      fail(new Error("The service has stopped answering."));
    } else if (subscribed) {
      // This adds nothing to `*`. Its answer reads the store and queues behind the forecasts, so it vouches for both.
      say({ op: "subscribe", symbols: ["heartbeat"], id: "subscription" });
    }
  }

  function receive({ data }) {
    const message = JSON.parse(data);
    if (message.type === "subscribed" && message.symbols) {
      missedBeats = 0;
      if (subscribed && isLive()) connection.heardAt = now();
      if (!subscribed) catchUp(signal);
      subscribed = true;
    } else if (message.type === "error" && message.id === "subscription") {
      fail(new Error(message.detail));
    } else if ("symbol" in message && message.type !== "alert") {
      market.receive(message);
    } else {
      emit("message", message);
    }
  }

  every(HEARTBEAT, beat, signal);
  signal.addEventListener("abort", () => opened.close());
  opened.addEventListener("open", () => say({ op: "subscribe", symbols: ["*"], id: "subscription" }), { signal });
  opened.addEventListener("message", receive, { signal });
  opened.addEventListener("close", () => fail(new Error("The connection closed.")), { signal });
}

async function catchUp(signal) {
  try {
    await market.readAll();
    if (signal.aborted) return;
    failures = 0;
    connection.heardAt = now();
    enter("live");
    keepReading(signal);
  } catch (error) {
    if (!signal.aborted) fail(error);
  }
}

/** The lights of rows out of sight count in sorting and in the totals. A read that fails waits for the next. */
function keepReading(signal) {
  const rest = Math.max(FULL_READ_INTERVAL, FULL_READ_INTERVAL_PER_SYMBOL * market.rows.size);
  every(
    rest,
    paced(() => signal.aborted || market.readAll().catch(() => {})),
    signal,
  );
}

function fail(error) {
  const signal = beginAttempt();
  if (error.status === 401) {
    connection.hasKeys = true;
    return enter("locked");
  }
  const delay = RETRY_DELAYS[Math.min(failures++, RETRY_DELAYS.length - 1)] * (0.75 + Math.random() / 2);
  setTimeout(() => signal.aborted || connect(), delay);
  enter("lost", error.message);
}

function enter(state, reason = "") {
  Object.assign(connection, { state, reason });
  emit("connection");
}

/** A browser cannot set a WebSocket's headers, so the key goes as a subprotocol, in base64url. */
function subprotocols() {
  if (!hasKey()) return ["volstream"];
  const encoded = btoa(keyBytes()).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return ["volstream", `volstream.key.${encoded}`];
}
