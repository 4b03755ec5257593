// The latest forecast of every symbol. The WebSocket brings forecasts, and HTTP what it lacks: lights and sparklines.

import { get, now } from "../api.js";
import { seconds } from "../format.js";
import { paced } from "../pacing.js";
import { emit } from "./events.js";

const PAGE = 2000;
const DETAIL_BATCH = 40;
const SPARKLINE_TICKS = 60;
const REPAINT_REST = 100;

/** `detailed` says that `coverage`, `units` and `sparkline` are as of `forecast`. `error` is why there is none. */
class Row {
  forecast = null;
  error = null;
  received = null;
  coverage = [];
  units = null;
  sparkline = [];
  detailed = false;
  revision = 0;

  constructor(symbol) {
    this.symbol = symbol;
    this.searchText = symbol.toLowerCase();
  }

  riskAt(level) {
    return this.forecast?.risk.find((risk) => risk.level === level);
  }

  coverageAt(level) {
    return this.coverage.find((coverage) => coverage.level === level);
  }
}

class Market {
  rows = new Map();
  /** Counts the changes to the set of symbols. */
  membership = 0;
  loaded = false;

  // An HTTP reply can be older than a message that arrives before it, so each message is numbered.
  #messages = 0;
  #lastMessage = new Map();
  #announce = paced(() => emit("market"), REPAINT_REST);

  /** Takes a WebSocket message about one symbol. */
  receive(message) {
    const { type, symbol } = message;
    if (type === "reset") {
      this.#remove(symbol);
    } else {
      const row = this.#row(symbol);
      const seq = row.forecast?.seq ?? 0;
      if (type === "forecast" && message.seq > seq) this.#advance(row, message, message.seq === seq + 1);
      else if (type === "revised" && message.seq >= seq) Object.assign(row, { forecast: message, sparkline: [] });
      else if (type === "error") Object.assign(row, { forecast: null, error: message.detail, sparkline: [] });
      else return;
      row.detailed = false;
      row.revision++;
    }
    this.#lastMessage.set(symbol, ++this.#messages);
    this.#announce();
  }

  /** Reads every symbol, and drops those that are gone. */
  async readAll() {
    const asked = this.#messages;
    const unlisted = new Set(this.rows.keys());
    let after = null;
    do {
      const page = await get("v1/symbols", { limit: PAGE, after });
      this.#merge(page.items, asked, unlisted);
      after = page.next;
    } while (after !== null);
    this.loaded = true;
    this.#drop(unlisted, asked);
  }

  /** Reads the lights, units and sparklines of those rows that need them. */
  async readDetails(rows) {
    const symbols = rows.filter((row) => !row.detailed).map((row) => row.symbol);
    while (symbols.length) {
      const asked = this.#messages;
      const unlisted = new Set(symbols.splice(0, DETAIL_BATCH));
      const { items } = await get("v1/dashboard/rows", { symbol: [...unlisted] });
      this.#merge(items, asked, unlisted);
      this.#drop(unlisted, asked);
    }
  }

  #advance(row, forecast, follows) {
    Object.assign(row, { forecast, error: null, received: now() });
    if (!row.sparkline.length) return;
    row.sparkline = follows && forecast.ready ? [...row.sparkline.slice(1 - SPARKLINE_TICKS), forecast.volatility] : [];
  }

  #merge(items, asked, unlisted) {
    for (const item of items) {
      unlisted.delete(item.symbol);
      const overtaken = this.#lastMessage.get(item.symbol) > asked;
      if (overtaken && !this.rows.has(item.symbol)) continue;
      const row = this.#row(item.symbol);
      if (!overtaken) this.#replace(row, item);
      if (item.seq === row.forecast?.seq) row.received = seconds(item.received_at);
      row.coverage = item.coverage ?? [];
      if (item.sparkline) Object.assign(row, { units: item.units, sparkline: item.sparkline, detailed: !overtaken });
    }
  }

  #replace(row, item) {
    if (item.error) {
      Object.assign(row, { forecast: null, error: item.error.detail, sparkline: [], detailed: true });
      return;
    }
    if (item.seq !== row.forecast?.seq || item.variance !== row.forecast.variance) {
      Object.assign(row, { sparkline: [], detailed: false, revision: row.revision + 1 });
    }
    Object.assign(row, { forecast: item, error: null });
  }

  #drop(symbols, asked) {
    for (const symbol of symbols) if (!(this.#lastMessage.get(symbol) > asked)) this.#remove(symbol);
    this.#announce();
  }

  #row(symbol) {
    if (!this.rows.has(symbol)) {
      this.rows.set(symbol, new Row(symbol));
      this.membership++;
    }
    return this.rows.get(symbol);
  }

  #remove(symbol) {
    if (this.rows.delete(symbol)) this.membership++;
  }
}

export const market = new Market();
