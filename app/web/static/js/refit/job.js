// One model's fit, from the request to its result.

import { get, post, send } from "../api.js";
import { sleep } from "../pacing.js";

const WAIT_SECONDS = 0.4;
const RETRY_DELAY = 2000;

/** The models on offer. Each keeps its colour, and `dists` are those that it can take. */
export const MODELS = [
  { model: "garch", name: "GARCH", colour: "series-4", dists: ["t", "skewt", "normal"] },
  { model: "gjr", name: "GJR", colour: "series-1", dists: ["t", "skewt", "normal"], usual: true },
  { model: "egarch", name: "EGARCH", colour: "series-3", dists: ["t", "skewt", "normal"] },
  { model: "igarch", name: "IGARCH", colour: "series-6", dists: ["t", "skewt", "normal"] },
  { model: "cgarch", name: "CGARCH", colour: "series-5", dists: ["t", "normal"], usual: true },
  { model: "fsvm", name: "fSVM", colour: "series-2", dists: ["normal"], usual: true },
];

export const DISTRIBUTIONS = { t: "Student t", skewt: "Skewed t", normal: "Normal" };

export class FitJob {
  id = null;
  status = "queued";
  progress = 0;
  result = null;
  error = null;
  /** Whether it is on the chart. */
  drawn = true;

  /** `kind` is one of MODELS. */
  constructor(kind) {
    this.kind = kind;
  }

  get isOpen() {
    return this.status === "queued" || this.status === "running";
  }

  /** Calls `onChange` as the job goes on. When `signal` aborts, a job that has not ended is cancelled. */
  async run(request, onChange, signal) {
    const { model, dists } = this.kind;
    try {
      this.#take(
        await post("v1/fits", { ...request, model, dist: dists.includes(request.dist) ? request.dist : dists[0] }),
      );
      while (this.isOpen && !signal.aborted) {
        onChange();
        await this.#poll();
      }
      if (this.isOpen) this.#take(await send("DELETE", `v1/jobs/${this.id}`));
    } catch (error) {
      Object.assign(this, { status: "failed", error: error.message });
    }
    if (this.isOpen) this.status = "cancelled";
    onChange();
  }

  /** Gives the symbol's description. */
  apply() {
    return send("POST", `v1/jobs/${this.id}/apply`);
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
