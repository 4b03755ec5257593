// The table that compares the fits, a row for each.

import { cells, dataTable, fill, h } from "../dom.js";
import { MISSING, capitalised, figure, fixed, levelName, root } from "../format.js";
import { halfLife } from "../symbol/model.js";
import { DISTRIBUTIONS } from "./job.js";

const FIGURE_COLUMNS = 8;
const OTHER_SAMPLES = "Ticks arrived between these fits, so their samples differ: a small gap in BIC says nothing.";

/** `actions` has `choose`, `toggle` and `apply`, which each take a job. */
export function comparisonTable(actions) {
  const element = h("div.comparison");

  /** `serving` is the job whose fit the symbol streams from, if it is one of these. */
  function show(jobs, { chosen, serving, level }) {
    const focused = element.contains(document.activeElement) && document.activeElement.dataset.control;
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
          ? [resultCells(job.result, job.result === best, level), h("td", applyControl(job, serving, actions))]
          : waitingCell(job),
      );
    fill(
      element,
      dataTable([...headings, `VaR ${levelName(level)}`, ""], jobs.map(line)),
      !oneSample && h("p.note", OTHER_SAMPLES),
    );
    if (focused) element.querySelector(`[data-control="${focused}"]`)?.focus();
  }
  return { element, show };
}

function nameCell(job, { choose, toggle }) {
  const { model, name, colour } = job.kind;
  const swatch = h("span.swatch");
  swatch.style.color = `var(--${colour})`;
  const common = (control) => ({ "data-control": `${control}-${model}`, disabled: !job.result });
  return h(
    "td",
    h("input", {
      ...common("draw"),
      type: "checkbox",
      checked: job.drawn,
      "aria-label": `Draw ${name}`,
      onchange: () => toggle(job),
    }),
    swatch,
    h(
      "button.link",
      { ...common("choose"), title: "Show its parameters and residuals", onclick: () => choose(job) },
      name,
    ),
    job.result && h("span.muted", DISTRIBUTIONS[job.result.dist]),
  );
}

function waitingCell({ isOpen, status, progress, error, kind }) {
  const bar = isOpen && h("progress", { value: progress, "aria-label": `Fitting ${kind.name}` });
  const text =
    status === "running" ? `${fixed(100 * progress, 0)}%` : capitalised(status) + (error ? `: ${error}` : "");
  return h("td", { colspan: FIGURE_COLUMNS }, bar, text);
}

/** A smoother has seen each return before it gives its variance, so its likelihood cannot be set against the rest. */
function resultCells(result, best, level) {
  const volatility = root(result.forecast[0]);
  return cells(
    result.status === "fallback" ? h("span.flag", { "data-bad": "true" }, "Not converged") : capitalised(result.status),
    result.bic === null ? MISSING : fixed(result.loglik, 1),
    [best && h("span.flag", "Best"), " ", fixed(result.bic, 1)],
    fixed(result.persistence, 4),
    halfLife(result.half_life),
    figure(volatility),
    figure(result.risk.find((risk) => risk.level === level)?.value_at_risk, volatility),
  );
}

function applyControl(job, serving, { apply }) {
  const { result, kind } = job;
  if (job === serving) return h("strong", "Serving");
  if (result.streamable === false) return h("span.muted", { title: result.not_streamable_because }, "Cannot stream");
  const attributes = {
    "data-control": `apply-${kind.model}`,
    "aria-label": `Apply ${kind.name}`,
    onclick: () => apply(job),
  };
  return h("button.small", { ...attributes, disabled: result.status === "fallback" }, "Apply");
}
