// The model that is serving a symbol, and the earlier ones that can be put back.

import { get, post, symbolPath } from "../api.js";
import { card, cells, dataTable, facts, fill, h, notice } from "../dom.js";
import { MISSING, count, fixed, formatOf, moment, root, seconds, significant } from "../format.js";

export const halfLife = (periods) => (periods == null ? MISSING : fixed(periods, periods < 100 ? 1 : 0));

export function modelCard() {
  const [name, body] = [h("span.muted"), h("div.figures")];

  function show({ model, version, options, params, persistence, half_life, long_run_variance, refit, units }) {
    const settings = Object.entries(options).filter(([, value]) => value !== null);
    fill(name, `${model}, version ${version}`);
    fill(
      body,
      facts([
        ["Persistence", fixed(persistence, 4)],
        ["Half-life, periods", halfLife(half_life)],
        ["Long-run volatility", formatOf(units)(root(long_run_variance))],
        ...(refit ? [["Refit", `every ${count(refit.every)} bars`]] : []),
        ...settings.map(([key, value]) => [key, typeof value === "number" ? significant(value) : String(value)]),
      ]),
      h("h3", "Parameters"),
      facts(Object.entries(params).map(([key, value]) => [key, significant(value)])),
    );
  }
  return { element: card("Model", name, body), show };
}

/** `onChange` is called once a version has been put back. */
export function versionsCard(symbol, onChange) {
  const [body, outcome] = [h("div"), h("div")];

  async function restore(version) {
    try {
      await post(symbolPath(symbol, `/versions/${version}/restore`));
      fill(outcome, notice("good", `The model of version ${version} is serving again.`));
      onChange();
    } catch (error) {
      fill(outcome, notice("bad", error.message));
    }
  }

  function line({ version, model, source, created_at }, index) {
    const button = h("button.small", { "data-writes": true, onclick: () => restore(version) }, "Restore");
    return h("tr", cells(`${version} ${model}`, source, moment(seconds(created_at)), index ? button : "Serving"));
  }

  async function update() {
    const { items } = await get(symbolPath(symbol, "/versions"));
    fill(body, dataTable(["Version", "From", "Since, UTC", ""], items.toReversed().map(line)));
  }
  return { element: card("Versions", null, body, outcome), update };
}
