// The fitted volatility paths on one chart, over the path that was published.

import { get } from "../api.js";
import { tickAxis, tickName } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { root } from "../format.js";
import { market } from "../live/market.js";

const MOST_TICKS = 20_000;
/** Allows for ticks that arrive while the history is being read. */
const SPARE_TICKS = 500;
const COMPONENT_DASHES = [
  [6, 3],
  [2, 2],
];

export function overlayChart(symbol, signal) {
  let ticks = null;
  const label = "The volatility of each fitted model";
  const describe = (index) => tickName(ticks, index);
  const chart = new Chart({ label, size: "tall", xAxis: tickAxis(() => ticks), describe }, signal);

  /** `jobs` have results. */
  async function show(jobs) {
    const first = Math.min(...jobs.map(({ result }) => result.first_seq));
    const last = Math.max(...jobs.map(({ result }) => result.last_seq));
    if (ticks?.seq[0] !== first || ticks.seq.at(-1) !== last) ticks = await readTicks(symbol, first, last);
    const published = {
      label: "Published",
      values: ticks.variance.map(root),
      colour: "published",
      area: "grid",
      width: 1,
    };
    const fitted = jobs.filter((job) => job.drawn).flatMap((job) => seriesOf(job, ticks));
    chart.show(ticks.seq, [published, ...fitted], ticks.seq.length - 1);
  }

  function clear() {
    ticks = null;
    chart.show([], []);
    chart.zoomTo(null);
  }
  return { element: chart.element, show, clear };
}

async function readTicks(symbol, first, last) {
  const latest = Math.max(last, market.rows.get(symbol)?.forecast?.seq ?? 0);
  const { ticks } = await get("v1/dashboard/chart", {
    symbol,
    last: Math.min(latest - first + SPARE_TICKS, MOST_TICKS),
  });
  const within = (_, index) => ticks.seq[index] >= first && ticks.seq[index] <= last;
  return Object.fromEntries(["seq", "time", "return", "variance"].map((name) => [name, ticks[name].filter(within)]));
}

function seriesOf({ kind: { name, colour }, result }, ticks) {
  const path = volatilityByTick(result.variance, result.last_seq, ticks);
  const components = (result.components ?? []).map(({ variance }, index) => ({
    label: `Component ${index + 1}`,
    values: volatilityByTick(variance, result.last_seq, ticks),
    colour,
    dash: COMPONENT_DASHES[index % COMPONENT_DASHES.length],
    width: 1,
  }));
  const jumps = (result.jumps ? ["up", "down"] : []).map((direction) => {
    const seqs = new Set(result.jumps.filter((jump) => jump.direction === direction).map((jump) => jump.seq));
    const values = path.map((value, index) => (seqs.has(ticks.seq[index]) ? value : null));
    return { label: direction === "up" && "Jumps", values, colour, mark: direction, quiet: true };
  });
  return [{ label: name, values: path, colour, width: result.jumps ? 2 : 1.25 }, ...components, ...jumps];
}

/** A fit has a variance for each tick that has a return, up to `lastSeq`. */
function volatilityByTick(variances, lastSeq, ticks) {
  const values = ticks.seq.map(() => null);
  let remaining = variances.length;
  for (let index = values.length - 1; index >= 0 && remaining > 0; index--) {
    if (ticks.seq[index] <= lastSeq && ticks.return[index] !== null) values[index] = root(variances[--remaining]);
  }
  return values;
}
