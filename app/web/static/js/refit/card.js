// Refitting a symbol: choosing the models, following their jobs, comparing the fits and applying one.

import { card, dropdown, fill, h, notice } from "../dom.js";
import { count } from "../format.js";
import { confirmFirst } from "../forms.js";
import { on } from "../live/events.js";
import { levelAmong } from "../live/level.js";
import { paced } from "../pacing.js";
import { fitsTable } from "./comparison.js";
import { fitDetail } from "./detail.js";
import { DISTRIBUTIONS, FitJob, MODELS } from "./job.js";
import { overlayChart } from "./overlay.js";
import { doubtAbout, scoresTable } from "./scores.js";

const WINDOWS = [...[500, 1000, 2500, 5000].map((size) => [size, `Last ${count(size)}`]), ["", "All that are kept"]];
const USUAL_WINDOW = 1000;
const NOTE =
  "The fitted paths are in sample. CGARCH's components add up as variances, not as volatilities. " +
  "An applied fit takes its VaR from its residuals, not the fitted distribution, so it can differ from the table's.";

export class RefitCard {
  #symbol;
  #onApplied;
  #description = null;
  #jobs = [];
  #request = { levels: [] };
  #drawn = new WeakSet();
  #chosen = null;
  #applied = { job: null, version: null };
  #run = new AbortController();

  #start = h("button.primary", "Fit and compare");
  #cancel = h("button", { type: "button", hidden: true, onclick: () => this.#run.abort() }, "Cancel");
  #outcome = h("div");
  #tables = h("div.comparison");
  #drawPaths = paced(() => this.#showOverlay());
  #overlay;
  #detail;
  #results;

  constructor(symbol, onApplied, signal) {
    this.#symbol = symbol;
    this.#onApplied = onApplied;
    this.#overlay = overlayChart(symbol, signal);
    this.#detail = fitDetail(signal);
    this.#results = h("div.stack", { hidden: true }, this.#overlay.element, h("p.note", NOTE), this.#detail.element);
    this.element = card("Refit", null, this.#form(), this.#tables, this.#outcome, this.#results);
    this.element.toggleAttribute("data-writes");
    on("level", () => this.#showTable(), signal);
    signal.addEventListener("abort", () => this.#run.abort());
  }

  reveal() {
    this.element.scrollIntoView();
    this.#start.focus();
  }

  /** Takes the symbol's latest description. Fits of a symbol that was replaced, or has other units or bars now, are dropped. */
  follow(description) {
    const old = this.#description;
    this.#description = description;
    const differs = (...names) => names.some((name) => old?.[name] !== description[name]);
    if (differs("created_at", "transform", "bar_in_force", "timezone", "calendar", "side")) this.#clear();
    else if (differs("version")) this.#scoreAgain();
  }

  #form() {
    const box = ({ model, name, usual }) =>
      h("label.check", h("input", { type: "checkbox", name: "model", value: model, checked: usual }), name);
    const submit = (event) => {
      event.preventDefault();
      this.#fit(new FormData(event.target));
    };
    return h(
      "form.refit-form",
      { onsubmit: submit },
      h("fieldset", h("legend", "Models"), MODELS.map(box)),
      dropdown("Distribution", "dist", Object.entries(DISTRIBUTIONS), "t"),
      dropdown("Returns", "window", WINDOWS, USUAL_WINDOW),
      h("div.tools", this.#start, this.#cancel),
    );
  }

  #clear() {
    this.#run.abort();
    this.#run = new AbortController();
    this.#jobs = [];
    this.#chosen = null;
    this.#results.hidden = true;
    this.#overlay.clear();
    fill(this.#outcome);
    this.#showTable();
  }

  #fit(form) {
    this.#clear();
    this.#jobs = MODELS.filter(({ model }) => form.getAll("model").includes(model)).map((kind) => new FitJob(kind));
    if (!this.#jobs.length) fill(this.#outcome, notice("warning", "Choose at least one model."));
    const window = Number(form.get("window")) || undefined;
    this.#request = { symbol: this.#symbol, dist: form.get("dist"), window, levels: this.#description.levels };
    for (const job of this.#jobs) job.run(this.#request, () => this.#noteChange(job), this.#run.signal);
    this.#showTable();
  }

  /** The scores were against a model that no longer serves. */
  #scoreAgain() {
    for (const job of this.#jobs)
      if (job.trial) job.score(this.#request, () => this.#noteChange(job), this.#run.signal);
  }

  #noteChange(job) {
    if (!this.#jobs.includes(job)) return;
    this.#showTable();
    if (!job.result || this.#drawn.has(job)) return;
    this.#drawn.add(job);
    this.#results.hidden = false;
    this.#drawPaths();
    if (this.#chosen === null) this.#choose(job);
  }

  #choose(job) {
    this.#chosen = job;
    this.#detail.show(job);
    this.#showTable();
  }

  #toggle(job) {
    job.drawn = !job.drawn;
    this.#drawPaths();
  }

  #showTable() {
    const applied = this.#applied.version === this.#description?.version ? this.#applied.job : null;
    const focused = this.#tables.contains(document.activeElement) && document.activeElement.dataset.control;
    const view = {
      applied,
      chosen: this.#chosen,
      level: levelAmong(this.#request.levels),
      units: this.#description?.units,
      short: this.#description?.side === "short",
      choose: (job) => this.#choose(job),
      toggle: (job) => this.#toggle(job),
      apply: (job) => this.#offer(job),
    };
    this.#cancel.hidden = !this.#jobs.some((job) => job.isOpen || job.trial?.isOpen);
    fill(this.#tables, this.#jobs.length > 0 && [fitsTable(this.#jobs, view), scoresTable(this.#jobs, view)]);
    if (focused) this.#tables.querySelector(`[data-control="${focused}"]`)?.focus();
  }

  async #showOverlay() {
    const fitted = this.#jobs.filter((job) => job.result);
    try {
      if (fitted.length) await this.#overlay.show(fitted, this.#description.units);
    } catch (error) {
      fill(this.#outcome, notice("bad", `The chart could not be drawn. ${error.message}`));
    }
  }

  #offer(job) {
    const doubt = doubtAbout(job);
    if (doubt) confirmFirst(`Apply ${job.kind.name}?`, doubt, "Apply anyway", () => this.#apply(job));
    else this.#apply(job).catch((error) => fill(this.#outcome, notice("bad", error.message)));
  }

  async #apply(job) {
    const { version } = await job.apply();
    this.#applied = { job, version };
    fill(this.#outcome, notice("good", `${job.kind.name} was applied as version ${version}.`));
    this.#showTable();
    this.#onApplied();
  }
}
