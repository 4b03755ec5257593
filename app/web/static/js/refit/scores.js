// How each fit's model and the serving one forecast returns that they had not seen, and the offer to apply a fit.

import { cells, dataTable, h } from "../dom.js";
import { MISSING, count, fixed, levelName, pValue } from "../format.js";
import { modelLabel, waitingCell } from "./comparison.js";
import { FEWEST_SCORED, REFIT_EVERY } from "./job.js";

const SIGNIFICANT = 0.05;
const FIGURE_COLUMNS = 5;

/** A trial's two rows, the gap between their QLIKEs, and its p-value; or null if there is no such pair. */
function outcome({ trial }) {
  const models = trial?.result?.models ?? [];
  const [own, serving] = [false, true].map((wanted) => models.find(({ name }) => (name === "serving") === wanted));
  if (own?.rank == null || serving?.rank == null) return null;
  return { own, serving, gap: own.qlike - serving.qlike, p: models[1].diebold_mariano?.p_value ?? null };
}

function verdict({ own, gap, p }) {
  if (own.observations < FEWEST_SCORED) return "Too few to tell";
  if (gap === 0) return "The same";
  if (p === null || p >= SIGNIFICANT) return gap > 0 ? "Worse, but not clearly" : "Better, but not clearly";
  return gap > 0 ? h("span.flag", { "data-bad": "true" }, "Worse") : h("span.flag.good", "Better");
}

/** Why the user should think again before applying this fit, or null. */
export function doubtAbout(job) {
  const found = outcome(job);
  if (found === null)
    return `${job.kind.name} was not scored out of sample, so it may forecast worse than the serving model.`;
  if (found.own.observations < FEWEST_SCORED)
    return `Only ${count(found.own.observations)} returns could be scored, too few to tell whether ${job.kind.name} forecasts better.`;
  const by = `by ${fixed(found.gap, 4)} in QLIKE over ${count(found.own.observations)} returns (p = ${pValue(found.p)})`;
  return found.gap > 0 ? `Out of sample, ${job.kind.name} forecast worse than the serving model, ${by}.` : null;
}

function breachesOf({ risk }, level) {
  const { breaches, expected_breaches: expected } = risk.find((report) => report.level === level);
  return [count(breaches), h("span.muted", ` of ${fixed(expected, 1)} expected`)];
}

function applyButton(job, apply) {
  const { model, name } = job.kind;
  const attributes = { "data-control": `apply-${model}`, "aria-label": `Apply ${name}`, onclick: () => apply(job) };
  return h("button.small", { ...attributes, disabled: job.result.status === "fallback" }, "Apply");
}

function method({ observations, window, expanding }, { kind }) {
  const past = expanding ? "all the returns before" : `the ${count(window)} returns before`;
  const serving = kind === "fitted" ? "and so is the serving model" : "while the serving model is replayed as it runs";
  return (
    `Scored on the last ${count(observations)} returns. Each model is fitted anew every ${REFIT_EVERY} bars, on ${past}, ` +
    `${serving}. A lower QLIKE is better, and p is that of the Diebold-Mariano test.`
  );
}

/** `applied` is the job whose fit the symbol streams from, if it is one of these. */
export function scoresTable(jobs, { applied, level, short, apply }) {
  const tried = jobs.filter(({ trial }) => trial !== null);
  const first = tried.find(outcome);
  const serving = first && outcome(first).serving;

  function line(job) {
    const found = outcome(job);
    const figures = found
      ? cells(
          verdict(found),
          fixed(found.own.qlike, 4),
          (found.gap > 0 ? "+" : "") + fixed(found.gap, 4),
          pValue(found.p),
          breachesOf(found.own, level),
        )
      : job.trial.result
        ? h("td", { colspan: FIGURE_COLUMNS }, job.trial.result.warnings.join("; "))
        : waitingCell(job.trial, `Scoring ${job.kind.name}`, FIGURE_COLUMNS);
    const control = job === applied ? h("strong", "Serving") : !job.trial.isOpen && applyButton(job, apply);
    return h("tr", h("td", modelLabel(job)), figures, h("td", control));
  }

  const headings = [
    "Model",
    "Forecasts",
    "QLIKE",
    "Against serving",
    "p",
    `Breaches of ${levelName(level)}${short ? ", long" : ""}`,
    "",
  ];
  const name = serving && [h("strong", "Serving now"), h("span.muted", serving.model)];
  const baseline =
    serving && h("tr", cells(name, MISSING, fixed(serving.qlike, 4), MISSING, MISSING, breachesOf(serving, level), ""));
  return (
    tried.length > 0 && [
      h("h3", "Out of sample"),
      dataTable(headings, [baseline, tried.map(line)]),
      first && h("p.note", method(first.trial.result, serving)),
    ]
  );
}
