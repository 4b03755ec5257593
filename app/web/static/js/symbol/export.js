// The bars on a symbol's chart, as a CSV file.

import { breaches } from "../charts/band.js";
import { saveCsv } from "../csv.js";
import { isoTime } from "../format.js";

export function exportTicks(symbol, ticks) {
  const columns = [
    ["symbol", ticks.seq.map(() => symbol)],
    ["seq", ticks.seq],
    ["time", ticks.time.map((time) => (time === null ? null : isoTime(time)))],
    ["price", ticks.price],
    ["return", ticks.return],
    ["prior_variance", ticks.variance],
    ...ticks.risk.flatMap((risk) => [
      [`prior_value_at_risk_${risk.level}`, risk.value_at_risk],
      [`prior_expected_shortfall_${risk.level}`, risk.expected_shortfall],
      [`breached_${risk.level}`, breaches(ticks, risk)],
    ]),
    ["side", ticks.short.map((short) => (short ? "short" : "long"))],
    ["corrected", ticks.corrected],
  ];
  const lines = ticks.seq.map((_, index) => columns.map(([, values]) => values[index]));
  saveCsv(`volstream-${symbol}`, [columns.map(([name]) => name), ...lines]);
}
