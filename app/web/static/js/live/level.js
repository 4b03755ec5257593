// The confidence level at which the table and the charts show VaR.

import { segments } from "../dom.js";
import { levelName } from "../format.js";
import { recall, remember } from "../preferences.js";
import { emit } from "./events.js";

let preferred = recall("level", 0.99);

/** The preferred level if it is among `levels`, or else the nearest that is. */
export function levelAmong(levels) {
  const distance = (level) => Math.abs(level - preferred);
  return [...levels].sort((a, b) => distance(a) - distance(b))[0] ?? preferred;
}

export function levelPicker() {
  const picker = segments("Confidence level", (level) => {
    preferred = level;
    remember("level", level);
    emit("level");
  });
  const show = (levels) =>
    picker.show(
      levels.toSorted().map((level) => [level, levelName(level)]),
      levelAmong(levels),
    );
  return { element: picker.element, show };
}
