// HTTP requests to the service. Addresses are relative, so the page also works under a proxy's path prefix.

import { recall, remember } from "./preferences.js";

const READ_TIMEOUT = 60_000;
const PROMPT_REPLY = 1000;
const NOTABLE_SKEW = 3;

let key = recall("key");
let clockSkew = 0;

/** A refusal, with its problem document. `status` is 0 if the service did not answer. */
export class ApiError extends Error {
  constructor(status, problem) {
    super(problem.detail);
    this.status = status;
    this.problem = problem;
  }
}

export const hasKey = () => key !== null;

export function useKey(value, lasting) {
  key = value;
  remember("key", value, lasting);
}

/** The key's UTF-8 bytes, one to a character, as headers and `btoa` need them. */
export const keyBytes = () => String.fromCharCode(...new TextEncoder().encode(key));

/** Epoch seconds by the service's clock, so that ages are right on a machine whose own clock is not. */
export const now = () => Date.now() / 1000 + clockSkew;

function pathOf(noun, name, tail) {
  if (name === "." || name === "..") {
    throw new ApiError(0, { detail: `A browser cannot put the ${noun} "${name}" in an address.` });
  }
  return `v1/${noun}s/${encodeURIComponent(name)}${tail}`;
}

export const symbolPath = (symbol, tail = "") => pathOf("symbol", symbol, tail);
export const portfolioPath = (name, tail = "") => pathOf("portfolio", name, tail);

export const get = (path, query) => send("GET", path, { query, signal: AbortSignal.timeout(READ_TIMEOUT) });

const withJson = (method) => (path, document) =>
  send(method, path, { body: JSON.stringify(document), type: "application/json" });

export const [post, put, patch] = ["POST", "PUT", "PATCH"].map(withJson);

/** In `query`, an array repeats its parameter and null leaves it out. */
export async function send(method, path, { query = {}, body, type, signal } = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => [value ?? []].flat().map((item) => [name, item]));
  const address = pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
  const headers = { ...(type && { "Content-Type": type }), ...(hasKey() && { Authorization: `Bearer ${keyBytes()}` }) };
  let response, document;
  try {
    const sent = Date.now();
    response = await fetch(address, { method, headers, body, signal, cache: "no-store" });
    if (Date.now() - sent < PROMPT_REPLY) noteClock(response);
    const isJson = response.status !== 204 && response.headers.get("Content-Type")?.includes("json");
    document = isJson ? await response.json() : null;
  } catch {
    throw new ApiError(0, { detail: "The service did not answer." });
  }
  if (response.ok) return document;
  throw new ApiError(response.status, { detail: `The service answered ${response.status}.`, ...document });
}

/** A prompt reply's Date header is good to a second or two, so a smaller difference means nothing. */
function noteClock(response) {
  const skew = (Date.parse(response.headers.get("Date")) - Date.now()) / 1000 + 1;
  clockSkew = Math.abs(skew) > NOTABLE_SKEW ? skew : 0;
}
