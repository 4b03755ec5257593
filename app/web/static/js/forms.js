// Dialogs that ask for something and then do it, and their fields.

import { fill, h, notice } from "./dom.js";

export const BARS = ["auto", "none", "1s", "1m", "5m", "15m", "30m", "1h", "1d", "1w"];

export const timeZones = () => [...new Set(["UTC", ...Intl.supportedValuesOf("timeZone")])];

let lists = 0;

/** A labelled input. `suggestions` are offered as the user types, and the other options are its attributes. */
export function input(label, name, { hint, suggestions, ...attributes } = {}) {
  const list =
    suggestions &&
    h(
      "datalist",
      { id: `list-${++lists}` },
      suggestions.map((value) => h("option", { value })),
    );
  const control = h("input", { name, list: list?.id, autocomplete: "off", spellcheck: "false", ...attributes });
  return h("label.field", h("span.name", label), control, list, hint && h("small", hint));
}

export const textArea = (label, name, text, placeholder) =>
  h(
    "label.field.whole",
    h("span.name", label),
    h("textarea", { name, rows: 2, spellcheck: "false", placeholder }, text),
  );

export const checkbox = (label, name, checked) =>
  h("label.check", h("input", { type: "checkbox", name, value: "true", checked }), label);

/** The number that a user typed. A comma could be either mark, so it is taken only between whole thousands. */
export function numberIn(text, name) {
  const plain = text.trim().replace("−", "-");
  const grouped = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(plain);
  const value =
    /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) || grouped ? Number(plain.replaceAll(",", "")) : NaN;
  if (!Number.isFinite(value)) throw new Error(`${name} must be a number such as 1234.5, not "${text}".`);
  return value;
}

/** A return or a threshold, which may be typed as a percentage. */
export function fractionIn(text, name) {
  const [, hundredths] = text.match(/^(.*)%\s*$/) ?? [];
  return hundredths === undefined ? numberIn(text, name) : Number((numberIn(hundredths, name) / 100).toPrecision(15));
}

/** A confidence level from a percentage, with or without its sign. */
export function levelIn(text) {
  const value = numberIn(text.replace("%", ""), "A level");
  if (!(value > 50 && value < 100)) throw new Error(`A level is a percentage between 50 and 100, not "${text}".`);
  return Number((value / 100).toPrecision(12));
}

export const levelsIn = (text) =>
  text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(levelIn);

/**
 * Opens a dialog, and gives it. `submit` gets the form's fields by name; the dialog closes when it succeeds, and shows
 * its error if not. `aside` stands at the left of the buttons.
 */
export function openForm({ title, body, action, submit, aside, danger = false, large = false }) {
  const outcome = h("div");
  const confirm = h(`button.primary${danger ? ".danger" : ""}`, { "data-writes": true }, action);
  const cancel = h("button", { type: "button", autofocus: danger, onclick: () => dialog.close() }, "Cancel");
  const actions = h("div.actions", aside, h("span.spacer"), cancel, confirm);
  const form = h(
    "form.stack",
    { onsubmit: send, oninput: () => fill(outcome) },
    h("h2", title),
    body,
    outcome,
    actions,
  );
  const dialog = h(
    `dialog.${large ? "large" : "medium"}`,
    { "aria-label": title, onclose: () => dialog.remove() },
    form,
  );

  async function send(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit(Object.fromEntries(new FormData(form)));
      dialog.close();
    } catch (error) {
      fill(outcome, notice("bad", error.message));
      if (dialog.isConnected) outcome.scrollIntoView({ block: "nearest" });
      else openForm({ title, body: outcome, action: "Close", submit() {} }); // it was closed while it waited
    }
    confirm.disabled = false;
  }

  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** Asks before something that is hard to take back. */
export const confirmFirst = (title, text, action, submit) =>
  openForm({ title, body: h("p", text), action, submit, danger: true });
