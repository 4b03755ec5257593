// How many bars a chart over time shows.

import { segments } from "../dom.js";
import { count } from "../format.js";
import { recall, remember } from "../preferences.js";

const LENGTHS = [250, 1000, 5000, 20_000].map((length) => [length, count(length)]);

export function lengthPicker(onChange) {
  let length = recall("ticks", 1000);
  const picker = segments("Bars shown", (chosen) => {
    length = chosen;
    remember("ticks", length);
    picker.show(LENGTHS, length);
    onChange();
  });
  picker.show(LENGTHS, length);
  return { element: picker.element, value: () => length };
}
