// The last bars of a symbol or a portfolio, each beside the forecast published before it, read a few at a time.

import { get } from "../api.js";

export class History {
  /** The route's reply. Its `ticks` are columns, and gain `place`: a count of bars that stays with each bar. */
  data = null;

  #route;
  #query;
  #length = 0;

  constructor(route, query) {
    this.#route = route;
    this.#query = query;
  }

  /** Reads the last bar, which may have been revised, and those since; or all, if they do not carry on from these. */
  async update(length) {
    const query = { ...this.#query, last: length };
    const older = this.data;
    // The return after a corrected tick can depend on ticks further back.
    const whole = length !== this.#length || older?.ticks.corrected?.at(-2);
    const after = whole ? undefined : older?.ticks.seq.at(-2);
    const newer = after && (await get(this.#route, { ...query, after }));
    const data = newer && carriesOn(older, newer) ? joined(older, newer, length) : await get(this.#route, query);
    const start = older?.ticks.place[older.ticks.first_seq.indexOf(data.ticks.first_seq[0])] ?? 1;
    data.ticks.place = data.ticks.seq.map((_, index) => start + index);
    this.data = data;
    this.#length = length;
  }
}

function carriesOn(older, newer) {
  const basis = ({ revision, description: { created_at, levels } }) => String([revision, created_at, levels]);
  const { first_seq: firsts, seq } = newer.ticks;
  const unbroken = firsts[0] === older.ticks.first_seq.at(-1) && seq.at(-1) === newer.description.seq;
  return unbroken && basis(older) === basis(newer);
}

function joined(older, newer, length) {
  const join = (first, second) => {
    const extend = ([name, values]) => [
      name,
      Array.isArray(values) ? first[name].slice(0, -1).concat(values).slice(-length) : values,
    ];
    return Object.fromEntries(Object.entries(second).map(extend));
  };
  const { risk, ...plain } = newer.ticks;
  const ticks = {
    ...join(older.ticks, plain),
    risk: risk.map((columns, index) => join(older.ticks.risk[index], columns)),
  };
  const settled = ({ seq }) => seq < plain.first_seq[0] && !newer.suspects.some((other) => other.seq === seq);
  return { ...newer, ticks, suspects: newer.suspects && [...older.suspects.filter(settled), ...newer.suspects] };
}
