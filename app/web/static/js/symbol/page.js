// A symbol's page: its parts, and when each is read again.

import { saveCsv } from "../csv.js";
import { fill, h, notice, segments, setText } from "../dom.js";
import { UNITS, count, isoTime } from "../format.js";
import { isLive } from "../live/connection.js";
import { on } from "../live/events.js";
import { levelAmong, levelPicker } from "../live/level.js";
import { market } from "../live/market.js";
import { every, paced } from "../pacing.js";
import { recall, remember } from "../preferences.js";
import { RefitCard } from "../refit/card.js";
import { backtestCard, residualsCard } from "./checks.js";
import { showHeadline } from "./headline.js";
import { History, breaches } from "./history.js";
import { modelCard, versionsCard } from "./model.js";
import { pathCharts } from "./paths.js";

const LENGTHS = [250, 1000, 5000, 20_000].map((length) => [length, count(length)]);
const CHART_REST = 400;
const CHECKS_INTERVAL = 15_000;
const CLOCK_INTERVAL = 1000;

/** The page stays current until `signal` aborts. */
export const symbolPage = (symbol, signal) => new SymbolPage(symbol, signal).element;

class SymbolPage {
  #symbol;
  #signal;
  #history;
  #length = recall("ticks", 1000);
  /** The market's row as of the last read. A row has a new revision with each forecast. */
  #read = { row: null, revision: null };
  /** What the residuals, the backtest and the versions were last read for. */
  #checked = { basis: null, seq: null, at: 0, failed: false };

  #units = h("span.muted");
  #trouble = h("div");
  #headline = h("dl.headline.figures");
  #levels = levelPicker();
  #lengths = segments("Ticks shown", (length) => this.#chooseLength(length));
  #model = modelCard();
  #refresh = paced(() => this.#update(), CHART_REST);
  #paths;
  #residuals;
  #backtest;
  #versions;
  #refit;
  #body;

  constructor(symbol, signal) {
    this.#symbol = symbol;
    this.#signal = signal;
    this.#history = new History(symbol);
    this.#paths = pathCharts(h("div.tools", this.#levels.element, this.#lengths.element), signal);
    this.#residuals = residualsCard(symbol, signal);
    this.#backtest = backtestCard(symbol);
    this.#versions = versionsCard(symbol, this.#refresh);
    this.#refit = new RefitCard(symbol, this.#refresh, signal);
    this.#body = h(
      "div.cards",
      { hidden: true },
      h("div.with-side", this.#paths.element, this.#model.element),
      this.#residuals.element,
      this.#refit.element,
      h("div.with-side.even", this.#backtest.element, this.#versions.element),
    );
    this.element = h(
      "article.symbol-page",
      { tabindex: -1 },
      this.#header(),
      this.#trouble,
      this.#headline,
      this.#body,
    );
    on("market", () => this.#follow(), signal);
    on("connection", this.#refresh, signal);
    on("level", () => this.#draw(), signal);
    every(CLOCK_INTERVAL, () => this.#follow(), signal);
    this.#follow();
  }

  #header() {
    return h(
      "header.page-head",
      h("a.back", { href: "#/" }, "‹ Symbols"),
      h("h1", h("bdi", this.#symbol)),
      this.#units,
      h("span.spacer"),
      h("button", { "data-writes": true, onclick: () => this.#refit.reveal() }, "Refit"),
      h("button.wide-only", { onclick: () => this.#export() }, "Export CSV"),
    );
  }

  #follow() {
    const row = market.rows.get(this.#symbol);
    showHeadline(this.#headline, row, this.#history.data?.description);
    if (row !== this.#read.row || row?.revision !== this.#read.revision || this.#checksAreDue()) this.#refresh();
  }

  async #update() {
    if (!isLive() || this.#signal.aborted) return;
    const row = market.rows.get(this.#symbol);
    this.#read = { row, revision: row?.revision };
    if (!row?.forecast)
      return this.#showAbsence(row?.error ?? "There is no such symbol. It will appear here with its first tick.");
    try {
      await Promise.all([this.#history.update(this.#length), market.readDetails([row])]);
      if (this.#signal.aborted) return;
      this.#draw();
      if (this.#checksAreDue()) await this.#check();
      this.#showTrouble(null);
    } catch (error) {
      this.#read.revision = null;
      this.#showTrouble(notice("bad", `What follows may be out of date. ${error.message}`));
    }
  }

  #showAbsence(reason) {
    this.#history.data = null;
    this.#body.hidden = true;
    this.#showTrouble(notice("warning", reason));
  }

  #showTrouble(message) {
    fill(this.#trouble, message);
    this.#body.toggleAttribute("data-stale", message !== null);
  }

  #draw() {
    const { data } = this.#history;
    if (data === null) return;
    const { description } = data;
    this.#body.hidden = false;
    setText(this.#units, `Figures are ${UNITS[data.units].long}`);
    this.#levels.show(description.levels);
    this.#lengths.show(LENGTHS, this.#length);
    this.#paths.show(data, levelAmong(description.levels));
    this.#model.show(description);
    this.#refit.follow(description);
    showHeadline(this.#headline, market.rows.get(this.#symbol), description);
  }

  #basis() {
    const { created_at, version, transform_since, levels } = this.#history.data.description;
    return String([created_at, version, transform_since, levels, this.#length]);
  }

  /** These cost the service more than a chart does, and one tick changes them little. */
  #checksAreDue() {
    if (this.#history.data === null) return false;
    const { basis, seq, at, failed } = this.#checked;
    const ticks = this.#history.data.description.seq - seq;
    const many = ticks > Math.min(seq, this.#length) / 10;
    const old = (ticks !== 0 || failed) && performance.now() > at + CHECKS_INTERVAL;
    return basis !== this.#basis() || many || old;
  }

  async #check() {
    const checked = { basis: this.#basis(), seq: this.#history.data.description.seq, at: performance.now() };
    const cards = [this.#residuals, this.#backtest, this.#versions];
    const done = await Promise.all(cards.map((card) => updateCard(card, this.#length)));
    this.#checked = { ...checked, failed: done.includes(false) };
  }

  #chooseLength(length) {
    this.#length = length;
    remember("ticks", length);
    this.#lengths.show(LENGTHS, length);
    this.#paths.resetZoom();
    this.#refresh();
  }

  #export() {
    if (this.#history.data === null) return;
    const { ticks } = this.#history.data;
    const columns = [
      ["symbol", ticks.seq.map(() => this.#symbol)],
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
    ];
    const lines = ticks.seq.map((_, index) => columns.map(([, values]) => values[index]));
    saveCsv(`volstream-${this.#symbol}`, [columns.map(([name]) => name), ...lines]);
  }
}

/** Gives whether it worked. A card that could not be read says so, and leaves the rest of the page alone. */
async function updateCard({ element, update }, length) {
  const error = await update(length).then(
    () => null,
    (reason) => reason,
  );
  element.querySelector(":scope > .notice")?.remove();
  element.toggleAttribute("data-stale", error !== null);
  if (error) element.firstChild.after(notice("bad", `Not up to date. ${error.message}`));
  return error === null;
}
