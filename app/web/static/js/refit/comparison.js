// The table that compares the fits in sample, a row for each.

import { cells, dataTable, h } from "../dom.js";
import { MISSING, capitalised, fixed, formatOf, levelName, root } from "../format.js";
import { halfLife } from "../symbol/model.js";
import { DISTRIBUTIONS } from "./job.js";

const FIGURE_COLUMNS = 7;
const OTHER_SAMPLES = "Ticks arrived between these fits, so their samples differ: a small gap in BIC says nothing.";

/** `choose` and `toggle` each take a job. */
export function fitsTable(jobs, { chosen, level, units, short, ...actions }) {
  const headings = ["Model", "Status", "Log-likelihood", "BIC", "Persistence", "Half-life", "Next volatility"];
  const scored = jobs.map((job) => job.result).filter((result) => result?.bic != null);
  const oneSample = new Set(scored.map(({ first_seq, last_seq }) => `${first_seq} ${last_seq}`)).size <= 1;
  const best = oneSample && scored.length > 1 && scored.toSorted((a, b) => a.bic - b.bic)[0];
  const line = (job) =>
    h(
      "tr",
      { "aria-current": String(job === chosen) },
      nameCell(job, actions),
      job.result
        ? resultCells(job.result, job.result === best, level, formatOf(units))
        : waitingCell(job, `Fitting ${job.kind.name}`, FIGURE_COLUMNS),
    );
  return [
    h("h3", "In sample"),
    dataTable([...headings, `VaR ${levelName(level)}${short ? ", short" : ""}`], jobs.map(line)),
    !oneSample && h("p.note", OTHER_SAMPLES),
  ];
}

/** A model's colour, `name` and distribution. */
export function modelLabel({ kind, result }, name = h("span", kind.name)) {
  const swatch = h("span.swatch");
  swatch.style.color = `var(--${kind.colour})`;
  return [swatch, name, result && h("span.muted", DISTRIBUTIONS[result.dist])];
}

function nameCell(job, { choose, toggle }) {
  const { model, name } = job.kind;
  const common = (control) => ({ "data-control": `${control}-${model}`, disabled: !job.result });
  const title = "Show its parameters and residuals";
  return h(
    "td",
    h("input", {
      ...common("draw"),
      type: "checkbox",
      checked: job.drawn,
      "aria-label": `Draw ${name}`,
      onchange: () => toggle(job),
    }),
    modelLabel(job, h("button.link", { ...common("choose"), title, onclick: () => choose(job) }, name)),
    job.result?.streamable === false && h("span.flag", { title: job.result.not_streamable_because }, "Cannot stream"),
  );
}

export function waitingCell({ isOpen, status, progress, error }, label, colspan) {
  const bar = isOpen && h("progress", { value: progress, "aria-label": label });
  const text =
    status === "running" ? `${fixed(100 * progress, 0)}%` : capitalised(status) + (error ? `: ${error}` : "");
  return h("td", { colspan }, bar, text);
}

/** A smoother has seen each return before it gives its variance, so its likelihood cannot be set against the rest. */
function resultCells(result, best, level, format) {
  const volatility = root(result.forecast[0]);
  return cells(
    result.status === "fallback" ? h("span.flag", { "data-bad": "true" }, "Not converged") : capitalised(result.status),
    result.bic === null ? MISSING : fixed(result.loglik, 1),
    [best && h("span.flag", "Lowest"), " ", fixed(result.bic, 1)],
    fixed(result.persistence, 4),
    halfLife(result.half_life),
    format(volatility),
    format(result.risk.find((risk) => risk.level === level)?.value_at_risk, volatility),
  );
}
