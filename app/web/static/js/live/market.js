// The latest forecast of every symbol. The WebSocket brings forecasts, and HTTP what it lacks: lights and sparklines.

import { get, now } from "../api.js";
import { seconds } from "../format.js";
import { paced } from "../pacing.js";
import { emit } from "./events.js";

const PAGE = 2000;
const DETAIL_BATCH = 40;
const SPARKLINE_BARS = 60;
const REPAINT_REST = 100;

/** `detailed` says that what only HTTP brings is as of `forecast`. `error` is why there is no forecast. */
class Row {
  forecast = null;
  error = null;
  received = null;
  coverage = [];
  units = null;
  annualised = null;
  suspectSeq = null;
  sparkline = [];
  detailed = false;
  /** Whether its details were ever read, under its present settings. */
  known = false;
  /** The last tick whose forecast was left out because a later tick of its bar superseded it. */
  superseded = 0;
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
      const through = Math.max(seq, row.superseded);
      if (type === "gap" && message.superseded && message.from_seq === through + 1) row.superseded = message.to_seq;
      if (type === "forecast" && message.seq > seq) this.#advance(row, message, message.seq === through + 1);
      else if (type === "revised" && message.seq >= seq) this.#revise(row, message);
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

  /** A tick in the same bar as the last moves the sparkline's end, and adds no point. */
  #advance(row, forecast, follows) {
    const sameBar = forecast.bar !== null && forecast.bar_start === row.forecast?.bar_start;
    const kept = sameBar ? row.sparkline.slice(0, -1) : row.sparkline.slice(1 - SPARKLINE_BARS);
    Object.assign(row, { forecast, error: null, received: now() });
    if (row.sparkline.length)
      row.sparkline = (follows || sameBar) && forecast.ready ? [...kept, forecast.volatility] : [];
  }

  /** The transform may have changed, so the units are not known until they are read again. */
  #revise(row, forecast) {
    Object.assign(row, { forecast, sparkline: [], units: null, annualised: null, known: false });
  }

  #merge(items, asked, unlisted) {
    for (const item of items) {
      unlisted.delete(item.symbol);
      const overtaken = this.#lastMessage.get(item.symbol) > asked;
      if (overtaken && !this.rows.has(item.symbol)) continue;
      const row = this.#row(item.symbol);
      if (!overtaken) this.#replace(row, item);
      if (item.seq === row.forecast?.seq) row.received = seconds(item.received_at);
      Object.assign(row, {
        coverage: item.coverage ?? [],
        units: item.units ?? null,
        annualised: item.annualized_volatility ?? null,
        suspectSeq: item.suspect_seq ?? null,
      });
      if (item.sparkline) Object.assign(row, { sparkline: item.sparkline, detailed: !overtaken, known: true });
    }
  }

  #replace(row, item) {
    if (item.error) {
      Object.assign(row, { forecast: null, error: item.error.detail, sparkline: [], detailed: true });
      return;
    }
    const changed = (name) => item[name] !== row.forecast?.[name];
    if (["seq", "variance", "side"].some(changed)) {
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
