// What the user can tell the file reader: beforehand in a form, or in answer to its question.

import { dropdown, h, notice } from "../dom.js";
import { TRANSFORMS, capitalised } from "../format.js";
import { BARS, checkbox, input, timeZones } from "../forms.js";

const MOST_BUTTONS = 8;

/** Words for the values of options that do not explain themselves. */
const WORDS = {
  kind: { prices: "Prices", returns: "Returns" },
  transform: TRANSFORMS,
  date_order: { dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  decimal: { point: "Point: 1,234.5", comma: "Comma: 1.234,5" },
  duplicates: { first: "Keep the first", last: "Keep the last", all: "Keep them all" },
  on_conflict: {
    correct: "Correct the stored ticks",
    replace: "Replace the stored history",
    append: "Append the new rows",
  },
  skip_bad_rows: { true: "Skip the bad rows" },
  newest_first: { true: "The first row is the latest" },
};

const NAMES = { timezone: "Time zone", on_conflict: "Where it disagrees" };

const optionName = (option) => NAMES[option] ?? capitalised(option.replaceAll("_", " "));

function wordsFor(option, value) {
  return Object.hasOwn(WORDS[option] ?? {}, value) ? WORDS[option][value] : value;
}

export function optionsForm() {
  const text = (name, suggestions) => input(optionName(name), name, { placeholder: "Automatic", suggestions });
  const choice = (name) => dropdown(optionName(name), name, [["", "Automatic"], ...Object.entries(WORDS[name])], "");
  const fields = [
    ["symbol", "column", "sheet"].map((name) => text(name)),
    ["kind", "transform", "date_order"].map((name) => choice(name)),
    [text("bar", BARS), text("timezone", timeZones()), choice("on_conflict")],
    checkbox("Skip bad rows", "skip_bad_rows"),
  ];
  const form = h("form.option-grid", { onsubmit: (event) => event.preventDefault() }, fields);
  return {
    element: h("details", h("summary", "Options"), form),
    read: () => Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== "")),
    reset: () => form.reset(),
  };
}

/** The reader's problem, with a way to give the option that settles it. */
export function question({ cause, option, choices }, answer) {
  const name = optionName(option);
  const explanation = notice("warning", `Nothing was imported yet. ${capitalised(cause)}.`);
  if (choices.length > 0 && choices.length <= MOST_BUTTONS) {
    const buttons = choices.map((value) => h("button", { onclick: () => answer(value) }, wordsFor(option, value)));
    return [explanation, h("div.tools", { role: "group", "aria-label": name }, h("span.muted", `${name}:`), buttons)];
  }
  const field = choices.length
    ? dropdown(
        name,
        "value",
        choices.map((value) => [value, value]),
      )
    : h("label.field", name, h("input", { name: "value", required: true }));
  const submit = (event) => {
    event.preventDefault();
    answer(new FormData(event.target).get("value"));
  };
  return [explanation, h("form.tools.at-bottom", { onsubmit: submit }, field, h("button.primary", "Import"))];
}
