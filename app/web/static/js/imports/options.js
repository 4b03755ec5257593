// What the user can tell the file reader: beforehand in a form, or in answer to its question.

import { dropdown, h, notice } from "../dom.js";
import { capitalised } from "../format.js";

const MOST_BUTTONS = 8;

/** Words for the values of options that do not explain themselves. */
const WORDS = {
  kind: { prices: "Prices", returns: "Returns" },
  transform: { log: "Log returns", simple: "Simple returns", diff: "Differences" },
  date_order: { dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  decimal: { point: "Point: 1,234.5", comma: "Comma: 1.234,5" },
  duplicates: { first: "Keep the first", last: "Keep the last", all: "Keep them all" },
  on_conflict: { replace: "Replace the stored history", append: "Append the new rows" },
  skip_bad_rows: { true: "Skip the bad rows" },
  newest_first: { true: "The first row is the latest" },
};

const optionName = (option) => capitalised(option.replaceAll("_", " "));

function wordsFor(option, value) {
  return Object.hasOwn(WORDS[option] ?? {}, value) ? WORDS[option][value] : value;
}

export function optionsForm() {
  const text = (name) => h("label.field", optionName(name), h("input", { name, placeholder: "From the file" }));
  const choice = (name) => dropdown(optionName(name), name, [["", "Automatic"], ...Object.entries(WORDS[name])], "");
  const skip = h(
    "label.check",
    h("input", { type: "checkbox", name: "skip_bad_rows", value: "true" }),
    "Skip bad rows",
  );
  const fields = [["symbol", "column", "sheet"].map(text), ["kind", "transform", "date_order"].map(choice), skip];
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
