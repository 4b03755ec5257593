// A symbol's page: its parts, and when each is read again.

import { symbolPath } from "../api.js";
import { History } from "../charts/history.js";
import { lengthPicker } from "../charts/length.js";
import { openCorrection } from "../corrections/dialog.js";
import { correctionsCard } from "../corrections/list.js";
import { warningsPanel } from "../corrections/suspects.js";
import { fill, h, notice, setText } from "../dom.js";
import { UNITS } from "../format.js";
import { connection, isLive } from "../live/connection.js";
import { on } from "../live/events.js";
import { levelAmong, levelPicker } from "../live/level.js";
import { market } from "../live/market.js";
import { every, paced } from "../pacing.js";
import { RefitCard } from "../refit/card.js";
import { openBarCard, patternCard } from "./bars.js";
import { backtestCard, residualsCard, updateCard } from "./checks.js";
import { exportTicks } from "./export.js";
import { showHeadline } from "./headline.js";
import { modelCard, versionsCard } from "./model.js";
import { pathCharts } from "./paths.js";
import { openSettings } from "./settings.js";

const CHART_REST = 400;
const CHECKS_INTERVAL = 15_000;
const CLOCK_INTERVAL = 1000;

/** The page stays current until `signal` aborts. */
export const symbolPage = (symbol, signal) => new SymbolPage(symbol, signal).element;

class SymbolPage {
  #symbol;
  #signal;
  #history;
  /** The market's row as of the last read. A row has a new revision with each forecast. */
  #read = { row: null, revision: null };
  /** What the residuals, the backtest and the versions were last read for. */
  #checked = { basis: null, seq: null, at: 0, failed: false };

  #units = h("span.muted");
  #trouble = h("div");
  #headline = h("dl.headline.figures");
  #levels = levelPicker();
  #lengths = lengthPicker(() => {
    this.#paths.resetZoom();
    this.#refresh();
  });
  #model = modelCard();
  #openBar = openBarCard();
  #refresh = paced(() => this.#update(), CHART_REST);
  #warnings;
  #paths;
  #pattern;
  #corrections;
  #residuals;
  #backtest;
  #versions;
  #refit;
  #body;

  constructor(symbol, signal) {
    this.#symbol = symbol;
    this.#signal = signal;
    this.#history = new History("v1/dashboard/chart", { symbol });
    this.#warnings = warningsPanel(symbol, {
      edit: (seq) => this.#correct(seq),
      openSettings: () => this.#openSettings(),
      onChange: this.#refresh,
    });
    const pick = (index) => connection.mayWrite && this.#correct(this.#history.data.ticks.seq[index]);
    this.#paths = pathCharts(h("div.tools", this.#levels.element, this.#lengths.element), pick, signal);
    this.#pattern = patternCard(signal);
    this.#corrections = correctionsCard(symbol, this.#refresh);
    this.#residuals = residualsCard(symbol, signal);
    this.#backtest = backtestCard(() => symbolPath(symbol, "/backtest"));
    this.#versions = versionsCard(symbol, this.#refresh);
    this.#refit = new RefitCard(symbol, this.#refresh, signal);
    this.#body = h(
      "div.cards",
      { hidden: true },
      h("div.with-side", this.#paths.element, h("div.column", this.#openBar.element, this.#model.element)),
      this.#pattern.element,
      this.#corrections.element,
      this.#residuals.element,
      this.#refit.element,
      h("div.with-side.even", this.#backtest.element, this.#versions.element),
    );
    this.element = h(
      "article.page",
      { tabindex: -1 },
      this.#header(),
      this.#trouble,
      this.#warnings.element,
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
      h("h1", h("bdi", this.#symbol)),
      this.#units,
      h("span.spacer"),
      h("button", { "data-writes": true, onclick: () => this.#openSettings() }, "Settings"),
      h("button", { "data-writes": true, onclick: () => this.#refit.reveal() }, "Refit"),
      h(
        "button.wide-only",
        { onclick: () => this.#history.data && exportTicks(this.#symbol, this.#history.data.ticks) },
        "Export CSV",
      ),
    );
  }

  #follow() {
    const row = market.rows.get(this.#symbol);
    showHeadline(this.#headline, row, this.#history.data?.description);
    if (this.#history.data) this.#openBar.show(this.#history.data, levelAmong(this.#history.data.description.levels));
    if (row !== this.#read.row || row?.revision !== this.#read.revision || this.#checksAreDue()) this.#refresh();
  }

  async #update() {
    if (!isLive() || this.#signal.aborted) return;
    const row = market.rows.get(this.#symbol);
    this.#read = { row, revision: row?.revision };
    if (!row?.forecast)
      return this.#showAbsence(row?.error ?? "There is no such symbol. It will appear here with its first tick.");
    try {
      await Promise.all([this.#history.update(this.#lengths.value()), market.readDetails([row])]);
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
    this.#warnings.show([], []);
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
    setText(this.#units, `Figures are ${UNITS[description.units].long}, for a ${description.side} position`);
    this.#warnings.show(data.suspects, description.warnings);
    this.#levels.show(description.levels);
    this.#paths.show(data, levelAmong(description.levels));
    this.#openBar.show(data, levelAmong(description.levels));
    this.#pattern.show(description);
    this.#model.show(description);
    this.#refit.follow(description);
    showHeadline(this.#headline, market.rows.get(this.#symbol), description);
  }

  #basis() {
    const { revision, description } = this.#history.data;
    return String([revision, description.created_at, description.version, description.levels, this.#lengths.value()]);
  }

  /** These cost the service more than a chart does, and one tick changes them little. */
  #checksAreDue() {
    if (this.#history.data === null) return false;
    const { basis, seq, at, failed } = this.#checked;
    const { ticks, description } = this.#history.data;
    const many = ticks.first_seq.at(-Math.ceil(ticks.seq.length / 10)) > seq;
    const old = (description.seq !== seq || failed) && performance.now() > at + CHECKS_INTERVAL;
    return basis !== this.#basis() || many || old;
  }

  async #check() {
    const checked = { basis: this.#basis(), seq: this.#history.data.description.seq, at: performance.now() };
    const cards = [this.#residuals, this.#backtest, this.#versions, this.#corrections];
    const done = await Promise.all(cards.map((card) => updateCard(card, this.#lengths.value())));
    this.#checked = { ...checked, failed: done.includes(false) };
  }

  #correct(seq) {
    const complain = (error) => fill(this.#trouble, notice("bad", error.message));
    openCorrection(this.#symbol, this.#history.data, seq, this.#refresh).catch(complain);
  }

  #openSettings() {
    const description = this.#history.data?.description;
    if (description || market.rows.get(this.#symbol)?.error) openSettings(this.#symbol, description, this.#refresh);
  }
}
