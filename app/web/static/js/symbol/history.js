// A symbol's last ticks, each beside the forecast that was published before it, kept up to date a few at a time.

import { get } from "../api.js";

const PLAIN_COLUMNS = ["seq", "time", "price", "return", "variance"];

export class History {
  /** The reply of the chart route: `description`, `units`, `path` and `ticks`. */
  data = null;

  #symbol;
  #length = 0;

  constructor(symbol) {
    this.#symbol = symbol;
  }

  /** Reads the ticks that are new, or all the last `length` if they do not carry on from the ones held. */
  async update(length) {
    const query = { symbol: this.#symbol, last: length };
    const after = length === this.#length ? this.data?.ticks.seq.at(-1) : undefined;
    const newer = after && (await get("v1/dashboard/chart", { ...query, after }));
    if (newer && carriesOn(this.data, newer))
      this.data = { ...newer, ticks: joined(this.data.ticks, newer.ticks, length) };
    else this.data = await get("v1/dashboard/chart", query);
    this.#length = length;
  }
}

function carriesOn(older, newer) {
  const basis = ({ description: { created_at, transform, transform_since, levels } }) =>
    String([created_at, transform, transform_since, levels]);
  const unbroken = older.ticks.seq.at(-1) + newer.ticks.seq.length === newer.description.seq;
  return unbroken && basis(older) === basis(newer);
}

function joined(older, newer, length) {
  const join = (first, second, names) =>
    Object.fromEntries(names.map((name) => [name, first[name].concat(second[name]).slice(-length)]));
  const risk = older.risk.map((columns, index) => ({
    level: columns.level,
    ...join(columns, newer.risk[index], ["value_at_risk", "expected_shortfall"]),
  }));
  return { ...join(older, newer, PLAIN_COLUMNS), risk };
}

/** For each tick, whether its return broke the VaR in `risk`; null where either is missing. */
export function breaches(ticks, risk) {
  return ticks.return.map((value, index) => {
    const limit = risk.value_at_risk[index];
    return value === null || limit === null ? null : value < -limit;
  });
}
