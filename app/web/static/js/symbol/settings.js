// Changing a symbol's settings, and deleting it.

import { put, send, symbolPath } from "../api.js";
import { dropdown, h } from "../dom.js";
import { TRANSFORMS, levelName } from "../format.js";
import { BARS, checkbox, confirmFirst, input, levelsIn, numberIn, openForm, timeZones } from "../forms.js";
import { goTo } from "../routes.js";

/** The models that learn by themselves. The others come from a refit. */
const STREAM_MODELS = ["adaptive", "adavol", "sgd", "ewma"];
const SIDES = { long: "Long: a fall is a loss", short: "Short: a rise is a loss" };

function askToDelete(symbol, onDeleted) {
  const warning = "Its history, settings and corrections go for good. A portfolio that holds it will have no VaR.";
  confirmFirst(`Delete ${symbol}?`, warning, "Delete", async () => {
    await send("DELETE", symbolPath(symbol));
    onDeleted?.();
    goTo(null);
  });
}

/** A symbol that cannot be read has no `description`, and can only be deleted. */
export function openSettings(symbol, description, onChange) {
  if (!description) return askToDelete(symbol);
  const { bar, bar_in_force: inForce, timezone, calendar, side, transform, levels, model, refit } = description;
  const models = [...new Set([model, ...STREAM_MODELS])].map((name) => [name, name]);
  const mayRefit = refit !== null || !STREAM_MODELS.includes(model);
  const barHint = bar === "auto" ? `At present ${inForce ?? "each tick is a period"}.` : "auto, none, or 1s to 1w.";
  const fields = h(
    "div.field-grid",
    input("Bar", "bar", { value: bar, required: true, suggestions: BARS, hint: barHint }),
    input("Time zone", "timezone", { value: timezone, required: true, suggestions: timeZones() }),
    dropdown("Side", "side", Object.entries(SIDES), side),
    input("Levels of VaR", "levels", { value: levels.map(levelName).join(", "), required: true }),
    dropdown("Returns from prices", "transform", Object.entries(TRANSFORMS), transform),
    dropdown("Model", "model", models, model),
    mayRefit && input("Bars between refits", "every", { value: refit?.every, placeholder: "Never" }),
  );

  /** Only what the user changed is sent, so that what someone else changed meanwhile stays. */
  async function submit(form) {
    const wanted = {
      bar: form.bar.trim(),
      timezone: form.timezone.trim(),
      calendar: "calendar" in form,
      side: form.side,
      transform: form.transform,
      levels: levelsIn(form.levels),
      model: form.model,
      refit: form.every?.trim() ? { ...refit, every: numberIn(form.every, "The bars between refits") } : null,
    };
    const differs = ([name, value]) => JSON.stringify(value) !== JSON.stringify(description[name]);
    const changes = Object.entries(wanted).filter(differs);
    if (changes.length) await put(symbolPath(symbol), Object.fromEntries(changes));
    onChange();
  }

  const dialog = openForm({
    title: `Settings of ${symbol}`,
    body: [
      fields,
      checkbox("Learn the daily and weekly pattern, for bars under a day", "calendar", calendar),
      h("p.note", "A change replays the kept history. What was published stays as it was."),
    ],
    action: "Save",
    submit,
    aside: h(
      "button.danger",
      { type: "button", onclick: () => askToDelete(symbol, () => dialog.close()) },
      "Delete symbol",
    ),
  });
}
