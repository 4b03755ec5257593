// The traffic light. Each zone has a shape and a word as well as a colour.

import { h, setAttribute, setText } from "./dom.js";
import { MISSING, capitalised, count, levelName } from "./format.js";

export function light(coverage) {
  const element = h("span.light", h("span.zone"), h("span.tally"));
  showLight(element, coverage);
  return element;
}

/** `coverage` has `traffic_light`, `breaches` and `observations`, or is undefined. */
export function showLight(element, coverage) {
  const zone = coverage?.traffic_light;
  setAttribute(element, "data-zone", zone ?? "none");
  setText(element.firstChild, zone ? capitalised(zone) : MISSING);
  setText(element.lastChild, zone ? `${count(coverage.breaches)}/${count(coverage.observations)}` : "");
}

/** A flag that names the highest level whose VaR the latest bar broke, or false. */
export function breachFlag(risk) {
  const broken = risk.filter(({ breached }) => breached).map(({ level }) => level);
  return broken.length > 0 && h("span.flag", { "data-bad": "true" }, `Breach of ${levelName(Math.max(...broken))}`);
}
