// The alert rules, as last read.

import { get } from "../api.js";
import { isLive } from "../live/connection.js";
import { emit, on } from "../live/events.js";
import { every } from "../pacing.js";

const READ_INTERVAL = 30_000;

/** `rules` is null until they have been read. `error` is why the last read failed. */
export const rulebook = { rules: null, error: null };

let reads = 0;

export function startRules() {
  on("connection", readRules);
  every(READ_INTERVAL, readRules);
}

export async function readRules() {
  if (!isLive()) return;
  const read = ++reads;
  const found = await get("v1/alert-rules").then(
    ({ items }) => ({ rules: items, error: null }),
    ({ message }) => ({ error: message }),
  );
  if (read !== reads) return;
  Object.assign(rulebook, found);
  emit("rules");
}
