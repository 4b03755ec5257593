// The table of symbols, with its search box, filters and export.

import { saveCsv } from "../csv.js";
import { h, setAttribute, setText } from "../dom.js";
import { count, isoTime } from "../format.js";
import { isLive } from "../live/connection.js";
import { on } from "../live/events.js";
import { levelAmong, levelPicker } from "../live/level.js";
import { market } from "../live/market.js";
import { every, paced } from "../pacing.js";
import { recall, remember } from "../preferences.js";
import { goTo } from "../routes.js";
import { COLUMNS } from "./columns.js";
import { Grid } from "./grid.js";
import { FILTERS, arrange, levelsOf } from "./order.js";
import { welcome } from "./welcome.js";

const REORDER_INTERVAL = 1000;
const DETAIL_REST = 150;
/** Rows keep their places for this long after the pointer moves, so that a click lands on the row it was aimed at. */
const POINTER_HOLD = 2000;

export class SymbolTable {
  #sort = recall("sort", { name: "symbol", descending: false });
  #filter = FILTERS[0];
  #membership = -1;
  #heldUntil = 0;
  #scrollTop = 0;

  #grid = new Grid(
    (column) => this.#sortBy(column),
    () => this.#paint({ moved: true }),
  );
  #levels = levelPicker();
  #welcome = welcome();
  #nothing = h("p.placeholder", { hidden: true }, "No symbol matches.");
  #loading = h("p.placeholder", "Waiting for the service…");
  #search = h("input", {
    type: "search",
    placeholder: "Search symbols",
    "aria-label": "Search symbols",
    spellcheck: "false",
    oninput: () => this.#restart(),
    onkeydown: (event) => this.#pressInSearch(event),
  });
  #chips = FILTERS.map((filter) =>
    h("button", { title: filter.hint, onclick: () => this.#filterBy(filter) }, filter.name, h("span.tally")),
  );
  #listing = h(
    "div.listing",
    { hidden: true, onpointermove: () => (this.#heldUntil = performance.now() + POINTER_HOLD) },
    h(
      "div.toolbar",
      this.#search,
      h("div.segments.filters.figures", { role: "group", "aria-label": "Filter" }, this.#chips),
      h("span.spacer"),
      this.#levels.element,
      h("button.wide-only", { onclick: () => this.#export() }, "Export CSV"),
    ),
    this.#grid.element,
    this.#nothing,
  );
  element = h("div.table-view", this.#loading, this.#listing, this.#welcome.element);

  // Rows that have just come into sight are read at once, and those that ticked once a second. A failed read waits.
  #readDetails = paced(() => isLive() && market.readDetails(this.#grid.rowsInSight).catch(() => {}), DETAIL_REST);

  /** Keeps the table current until `signal` aborts. */
  start(signal) {
    on("market", () => (this.#membership === market.membership ? this.#paint() : this.#reorder()), signal);
    on("connection", () => this.#reorder(), signal);
    on("level", () => this.#reorder(), signal);
    every(
      REORDER_INTERVAL,
      paced(() => signal.aborted || this.#refresh()),
      signal,
    );
    signal.addEventListener("abort", () => (this.#scrollTop = this.#grid.element.scrollTop));
    this.#reorder();
    this.#grid.element.scrollTop = this.#scrollTop;
    this.#grid.element.focus();
  }

  focusSearch() {
    this.#search.focus();
    this.#search.select();
  }

  /** The symbol that is `offset` rows from this one, if there is one. */
  neighbour(symbol, offset) {
    if (this.#membership !== market.membership) this.#reorder();
    const index = this.#grid.rows.findIndex((row) => row.symbol === symbol);
    return this.#grid.rows[index + offset]?.symbol;
  }

  #refresh() {
    if (performance.now() > this.#heldUntil) this.#reorder();
    else this.#paint();
    this.#readDetails();
  }

  #reorder() {
    const all = [...market.rows.values()];
    const levels = levelsOf(all);
    const level = levelAmong(levels);
    const column = COLUMNS.find(({ name, value }) => value && name === this.#sort.name) ?? COLUMNS[0];
    const { descending } = this.#sort;
    const rows = arrange(all, { search: this.#search.value, filter: this.#filter, column, descending, level });
    this.#membership = market.membership;
    Object.assign(this.#grid, { rows, level });
    this.#grid.showHeadings(column, descending);
    this.#levels.show(levels);
    FILTERS.forEach((filter, index) => {
      setAttribute(this.#chips[index], "aria-pressed", filter === this.#filter);
      setText(this.#chips[index].lastChild, count(all.filter((row) => filter.test(row, level)).length));
    });
    this.#loading.hidden = market.loaded;
    this.#listing.hidden = !market.loaded || all.length === 0;
    this.#welcome.show(market.loaded && all.length === 0);
    this.#nothing.hidden = rows.length > 0;
    this.#paint();
  }

  #paint(options) {
    this.#grid.paint(options);
    if (this.#grid.rowsInSight.some((row) => !row.known && !row.detailed)) this.#readDetails();
  }

  #restart() {
    this.#grid.element.scrollTop = 0;
    this.#reorder();
  }

  #sortBy(column) {
    const again = column.name === this.#sort.name;
    this.#sort = {
      name: column.name,
      descending: again ? !this.#sort.descending : !!(column.numeric || column.worstFirst),
    };
    remember("sort", this.#sort);
    this.#restart();
  }

  #filterBy(filter) {
    this.#filter = filter;
    this.#restart();
  }

  #pressInSearch(event) {
    const { rows } = this.#grid;
    if (event.key === "Enter" && rows.length) {
      goTo((rows.find((row) => row.searchText === this.#search.value.trim().toLowerCase()) ?? rows[0]).symbol);
    } else if (event.key === "ArrowDown") {
      event.preventDefault();
      this.#grid.element.focus();
      this.#grid.select(0);
    }
  }

  /** The lights of rows that are out of sight may lag, so all are read first. Without a connection, they stand. */
  async #export() {
    if (isLive()) await market.readAll().catch(() => {});
    this.#reorder();
    const { rows, level } = this.#grid;
    const forecastFields = ["seq", "time", "model", "bar", "side", "return", "volatility"];
    const riskFields = ["value_at_risk", "expected_shortfall", "breached"];
    const coverageFields = ["traffic_light", "breaches", "observations"];
    const lines = rows.map((row) => [
      row.symbol,
      ...forecastFields.map((name) => row.forecast?.[name]),
      row.annualised,
      row.units,
      level,
      ...riskFields.map((name) => row.riskAt(level)?.[name]),
      ...coverageFields.map((name) => row.coverageAt(level)?.[name]),
      row.received && isoTime(row.received),
    ]);
    const headings = [
      "symbol",
      ...forecastFields,
      "annualized_volatility",
      "units",
      "level",
      ...riskFields,
      ...coverageFields,
      "received_at",
    ];
    saveCsv("volstream-symbols", [headings, ...lines]);
  }
}
