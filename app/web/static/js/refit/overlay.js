// The fitted volatility paths on one chart, over the path that was published.

import { get } from "../api.js";
import { inUnits, tickAxis, tickName } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { root } from "../format.js";

const MOST_TICKS = 20_000;
const COMPONENT_DASHES = [
  [6, 3],
  [2, 2],
];

export function overlayChart(symbol, signal) {
  let ticks = null;
  let units = null;
  const label = "The volatility of each fitted model";
  const describe = (index) => tickName(ticks, index);
  const chart = new Chart(
    { label, size: "tall", xAxis: tickAxis(() => ticks), describe, ...inUnits(() => units) },
    signal,
  );

  /** `jobs` have results. */
  async function show(jobs, theirUnits) {
    units = theirUnits;
    const first = Math.min(...jobs.map(({ result }) => result.first_seq));
    const last = Math.max(...jobs.map(({ result }) => result.last_seq));
    if (!(ticks?.first_seq[0] <= first && ticks.seq.at(-1) >= last)) ticks = await readTicks(symbol, first, last);
    const published = {
      label: "Published",
      values: ticks.variance.map(root),
      colour: "published",
      area: "grid",
      width: 1,
    };
    const fitted = jobs.filter((job) => job.drawn).flatMap((job) => seriesOf(job, ticks));
    chart.show(ticks.place, [published, ...fitted], ticks.seq.length - 1);
  }

  function clear() {
    ticks = null;
    chart.show([], []);
    chart.zoomTo(null);
  }
  return { element: chart.element, show, clear };
}

async function readTicks(symbol, first, last) {
  const query = { symbol, after: first - 1, last: Math.min(last - first + 1, MOST_TICKS) };
  const { ticks } = await get("v1/dashboard/chart", query);
  const within = (_, index) => ticks.first_seq[index] <= last;
  const columns = ["seq", "first_seq", "time", "variance"].map((name) => [name, ticks[name].filter(within)]);
  return { ...Object.fromEntries(columns), place: [...columns[0][1].keys()] };
}

function seriesOf({ kind: { name, colour }, result }, ticks) {
  const path = volatilityByTick(result.variance, result.seqs, ticks);
  const components = (result.components ?? []).map(({ variance }, index) => ({
    label: `Component ${index + 1}`,
    values: volatilityByTick(variance, result.seqs, ticks),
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

/** Each variance is of the bar that ended at its seq. A bar may have grown since, or have been kept as several. */
function volatilityByTick(variances, seqs, ticks) {
  let bar = 0;
  return ticks.first_seq.map((first) => {
    while (seqs[bar] < first) bar++;
    return root(variances[bar]);
  });
}
