// How a symbol's published forecasts have done: their residuals, and the backtest of their VaR.

import { get } from "../api.js";
import { residualCharts } from "../charts/residuals.js";
import { card, cells, dataTable, fill, h, notice, setText } from "../dom.js";
import { count, counted, fixed, levelName, pValue } from "../format.js";
import { light } from "../light.js";

export function residualsCard(symbol, signal) {
  const charts = residualCharts(signal);
  const size = h("span.muted");
  const tooFew = h("p.placeholder", { hidden: true }, "Too few returns have had a forecast.");

  async function update(last) {
    const { nobs, diagnostics } = await get("v1/dashboard/residuals", { symbol, last });
    setText(size, `${counted(nobs, "return")} over their published volatility`);
    charts.element.hidden = diagnostics === null;
    tooFew.hidden = diagnostics !== null;
    if (diagnostics) charts.show(diagnostics, "Normal");
  }
  return { element: card("Residuals", size, charts.element, tooFew), update };
}

/** `getPath` gives the route of a symbol's or a portfolio's backtest. */
export function backtestCard(getPath) {
  const body = h("div.figures");
  const headings = ["VaR", "Forecasts", "Breaches", "Expected", "Kupiec p", "Independence p", "Loss / ES", "Last 250"];

  function line(risk) {
    const tests = [risk.kupiec, risk.independence].map((test) => pValue(test?.p_value));
    const counts = [count(risk.observations), count(risk.breaches), fixed(risk.expected_breaches, 1)];
    return h(
      "tr",
      cells(levelName(risk.level), ...counts, ...tests, fixed(risk.es_test?.loss_over_es, 2), light(risk.last_250)),
    );
  }

  async function update() {
    const { risk } = await get(getPath());
    fill(body, dataTable(headings, risk.map(line)));
  }
  const note = h(
    "p.note",
    "A small p-value is evidence against the VaR: of the wrong number of breaches, or of breaches in clusters.",
  );
  return {
    element: card("Backtest", h("span.muted", "of the published VaR, over the kept history"), body, note),
    update,
  };
}

/** Gives whether it worked. A card that could not be read says so, and leaves the rest of the page alone. */
export async function updateCard({ element, update }, argument) {
  const error = await update(argument).then(
    () => null,
    (reason) => reason,
  );
  element.querySelector(":scope > .notice")?.remove();
  element.toggleAttribute("data-stale", error !== null);
  if (error) element.hidden = false;
  if (error) element.firstChild.after(notice("bad", `Not up to date. ${error.message}`));
  return error === null;
}
