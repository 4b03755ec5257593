// One fit's parameters, warnings and residuals.

import { residualCharts } from "../charts/residuals.js";
import { cells, dataTable, fill, h, notice } from "../dom.js";
import { count, counted, significant } from "../format.js";
import { DISTRIBUTIONS } from "./job.js";

export function fitDetail(signal) {
  const [words, parameters] = [h("div.stack"), h("div")];
  const charts = residualCharts(signal);
  const element = h("div.fit-detail.stack", words, h("div.with-side", charts.element, parameters));

  function show({ kind, result }) {
    const sample = `${counted(result.nobs, "return")}, ticks #${count(result.first_seq)} to #${count(result.last_seq)}`;
    const remarks = new Set([
      result.status !== "converged" && result.message,
      ...result.warnings,
      result.not_streamable_because,
    ]);
    const line = ([name, value]) => h("tr", cells(name, significant(value), significant(result.std_errors[name], 3)));
    fill(
      words,
      h("h2", kind.name, h("span.muted", ` on ${sample}`)),
      [...remarks].filter(Boolean).map((remark) => notice("warning", remark)),
    );
    fill(parameters, dataTable(["Parameter", "Estimate", "Std. error"], Object.entries(result.params).map(line)));
    charts.show(result.diagnostics, DISTRIBUTIONS[result.dist]);
  }
  return { element, show };
}
