// Making and editing a rule.

import { patch, post } from "../api.js";
import { dropdown, fill, h } from "../dom.js";
import { levelName } from "../format.js";
import { fractionIn, input, levelIn, numberIn, openForm, textArea } from "../forms.js";
import { FORMATS, KINDS, ruleName } from "./kinds.js";

const THRESHOLD_HINTS = {
  symbols: "For one bar: 3% or 0.03 where there are prices, or else in the returns' own units.",
  portfolios: "For one period, in money.",
};
const NUMBERS = {
  threshold: { label: "Threshold", required: true },
  factor: { label: "Factor", placeholder: "1.5" },
  seconds: { label: "Seconds without a tick", required: true },
  cooldown: { label: "Seconds between alerts", placeholder: "Default", hint: "For each symbol or portfolio." },
  max_age: { label: "Ignore ticks older than", placeholder: "No limit", hint: "In seconds, by their own times." },
};

const linesOf = (text) =>
  text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);

function headersIn(text) {
  const pairs = linesOf(text).map((line, index) => {
    const colon = line.indexOf(":");
    if (colon < 1) throw new Error(`Header ${index + 1} must be written as Name: value.`);
    return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
  });
  return pairs.length ? Object.fromEntries(pairs) : null;
}

/** A rule's fields as the form holds them. */
function textsOf(rule) {
  const names = rule.symbols ?? rule.portfolios ?? ["*"];
  return {
    ...Object.fromEntries(
      [...Object.keys(NUMBERS), "name", "webhook_url", "format"].map((name) => [name, String(rule[name] ?? "")]),
    ),
    level: levelName(rule.level ?? 0.99),
    names: names.includes("*") ? "" : names.join("\n"),
    headers: Object.entries(rule.headers ?? {})
      .map((pair) => pair.join(": "))
      .join("\n"),
    group_seconds: String(rule.group_seconds || ""),
    ...(!rule.webhook_url && { format: "" }),
  };
}

/** What a field's text stands for. Null is the default. */
function valueOf(name, text) {
  if (name === "names") return linesOf(text).length ? linesOf(text) : ["*"];
  if (name === "headers") return headersIn(text);
  if (text.trim() === "") return null;
  if (name === "level") return levelIn(text);
  if (name === "threshold") return fractionIn(text, "The threshold");
  return name in NUMBERS || name === "group_seconds"
    ? numberIn(text, NUMBERS[name]?.label ?? "The digest's time")
    : text.trim();
}

/** `rule` has an `id` if it exists already. `onSaved` gets the service's answer. */
export function openRule(rule, onSaved) {
  const old = textsOf(rule);
  const texts = { ...old };
  const chosen = { kind: rule.kind ?? "var_breach", watches: rule.portfolios ? "portfolios" : "symbols" };
  const [subject, options] = [h("div.field-grid"), h("div.field-grid")];

  function choice(label, name, choices) {
    const field = dropdown(label, name, choices, chosen[name]);
    field.lastChild.disabled = rule.id !== undefined;
    field.addEventListener("change", ({ target }) => {
      chosen[name] = target.value;
      showFields();
      subject.querySelector(`[name=${name}]`).focus();
    });
    return field;
  }

  function option(name) {
    if (name === "level")
      return input("Level of the VaR", name, { value: texts.level, required: true, suggestions: ["95%", "99%"] });
    const { label, ...attributes } = NUMBERS[name];
    return input(label, name, {
      value: texts[name],
      ...attributes,
      ...(name === "threshold" && { hint: THRESHOLD_HINTS[chosen.watches] }),
    });
  }

  function showFields() {
    const kinds = Object.entries(KINDS).filter(([, { portfolios }]) => portfolios || chosen.watches === "symbols");
    if (!kinds.some(([kind]) => kind === chosen.kind)) chosen.kind = "var_breach";
    fill(
      subject,
      choice("Watches", "watches", [
        ["symbols", "Symbols"],
        ["portfolios", "Portfolios"],
      ]),
      choice(
        "Kind",
        "kind",
        kinds.map(([kind, { name }]) => [kind, name]),
      ),
      textArea("Which, one to a line", "names", texts.names, `All ${chosen.watches}`),
    );
    fill(options, KINDS[chosen.kind].options.map(option));
  }

  /** An edit sends only what changed, so that masked values stay. Headers go along with a new receiver. */
  async function submit({ kind, watches, ...form }) {
    const changed = (name) => form[name] !== old[name] || (name === "headers" && form.webhook_url !== old.webhook_url);
    const names = Object.keys(form).filter((name) => rule.id === undefined || changed(name));
    const fields = Object.fromEntries(
      names.map((name) => [name === "names" ? chosen.watches : name, valueOf(name, form[name])]),
    );
    if (rule.webhook_url && fields.webhook_url === null)
      Object.assign(fields, { format: null, headers: null, group_seconds: null });
    const saving =
      rule.id === undefined ? post("v1/alert-rules", { kind, ...fields }) : patch(`v1/alert-rules/${rule.id}`, fields);
    onSaved(await saving);
  }

  const webhook = h(
    "div.field-grid",
    input("Webhook URL", "webhook_url", { value: texts.webhook_url, placeholder: "None: alerts only go to the feed" }),
    dropdown("Format", "format", [["", "By the URL"], ...Object.entries(FORMATS)], texts.format),
    input("Digest, in seconds", "group_seconds", { value: texts.group_seconds, placeholder: "One message each" }),
    textArea("Headers, one to a line", "headers", texts.headers, "Authorization: Bearer …"),
  );
  webhook.firstChild.classList.add("whole");
  showFields();
  const dialog = openForm({
    title: rule.id === undefined ? "New rule" : `Edit ${ruleName(rule)}`,
    body: [
      input("Name", "name", { value: texts.name, placeholder: "Optional", maxlength: 100 }),
      subject,
      options,
      h("hr"),
      webhook,
    ],
    action: "Save",
    submit,
  });
  dialog.addEventListener("input", ({ target }) => (texts[target.name] = target.value));
}
