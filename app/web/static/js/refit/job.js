// One model's fit, from the request to its result, and its score out of sample.

import { get, post, send } from "../api.js";
import { sleep } from "../pacing.js";

const WAIT_SECONDS = 0.4;
const RETRY_DELAY = 2000;
const MOST_SCORED = 2500;
export const FEWEST_SCORED = 250;
export const REFIT_EVERY = 250;

export const DISTRIBUTIONS = { t: "Student t", skewt: "Skewed t", ged: "GED", normal: "Normal" };
const ALL_DISTS = Object.keys(DISTRIBUTIONS);

/** The models on offer. Each keeps its colour, and `dists` are those that it can take. */
export const MODELS = [
  { model: "garch", name: "GARCH", colour: "series-4", dists: ALL_DISTS },
  { model: "gjr", name: "GJR", colour: "series-1", dists: ALL_DISTS, usual: true },
  { model: "egarch", name: "EGARCH", colour: "series-3", dists: ALL_DISTS },
  { model: "igarch", name: "IGARCH", colour: "series-6", dists: ALL_DISTS },
  { model: "aparch", name: "APARCH", colour: "series-7", dists: ALL_DISTS },
  { model: "figarch", name: "FIGARCH", colour: "series-8", dists: ALL_DISTS },
  { model: "cgarch", name: "CGARCH", colour: "series-5", dists: ["t", "normal"], usual: true },
  { model: "fsvm", name: "fSVM", colour: "series-2", dists: ["normal"], usual: true },
];

class Job {
  id = null;
  status = "queued";
  progress = 0;
  result = null;
  error = null;

  get isOpen() {
    return this.status === "queued" || this.status === "running";
  }

  /** Calls `onChange` as the job goes on. When `signal` aborts, a job that has not ended is cancelled. */
  async follow(route, request, onChange, signal) {
    try {
      if (!signal.aborted) this.#take(await post(route, request));
      while (this.isOpen && !signal.aborted) {
        onChange();
        await this.#poll();
      }
      if (this.isOpen && this.id) this.#take(await send("DELETE", `v1/jobs/${this.id}`));
    } catch (error) {
      Object.assign(this, { status: "failed", error: error.message });
    }
    if (this.isOpen) this.status = "cancelled";
  }

  /** A job outlives a service that is restarting, so only a refusal ends the wait. */
  async #poll() {
    try {
      this.#take(await get(`v1/jobs/${this.id}`, { wait: WAIT_SECONDS }));
    } catch (error) {
      if (error.status >= 400 && error.status < 500) throw error;
      await sleep(RETRY_DELAY);
    }
  }

  #take({ id, status, progress, result, error }) {
    Object.assign(this, { id, status, progress, result, error: error?.detail ?? null });
  }
}

export class FitJob extends Job {
  /** Whether it is on the chart. */
  drawn = true;
  /** The backtest of this model beside the serving one, once a fit that can stream has ended. */
  trial = null;

  /** `kind` is one of MODELS. */
  constructor(kind) {
    super();
    this.kind = kind;
  }

  async run(request, onChange, signal) {
    const { model, dists } = this.kind;
    const dist = dists.includes(request.dist) ? request.dist : dists[0];
    await this.follow("v1/fits", { ...request, model, dist }, onChange, signal);
    if (this.result && this.result.streamable !== false) await this.score(request, onChange, signal);
    else onChange();
  }

  /** A history too short to score after a window as long as the fit's gets the backtest's own, shorter window. */
  async score({ symbol, window, levels }, onChange, signal) {
    const { model, dist, nobs } = this.result;
    const request = { symbol, levels, models: [{ model, dist }], serving: true, refit_every: REFIT_EVERY };
    const spans = [...(nobs === window ? [{ window, last: window + MOST_SCORED }] : []), { expanding: true }];
    for (const span of spans) {
      const trial = (this.trial = new Job());
      onChange();
      await trial.follow("v1/backtests", { ...request, ...span }, onChange, signal);
      if (trial.result?.observations >= FEWEST_SCORED || trial !== this.trial) break;
    }
    onChange();
  }

  /** Gives the symbol's description. */
  apply() {
    return send("POST", `v1/jobs/${this.id}/apply`);
  }
}
