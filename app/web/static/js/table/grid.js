// A grid that has elements only for the rows in sight, however many rows there are.

import { h, setAttribute, setText } from "../dom.js";
import { goTo } from "../routes.js";
import { COLUMNS, isBreached } from "./columns.js";

const ROW_HEIGHT = 28;
const SPARE_ROWS = 4;

export class Grid {
  rows = [];
  rowsInSight = [];
  level = null;
  /** The symbol that the keyboard is on. It stays with its row when the order changes. */
  selected = null;

  #lines = [];
  #body = h("div.grid-body", { role: "rowgroup" });
  #headings;

  /** `onSort` gets a column, and `onMove` is called when other rows come into sight. */
  constructor(onSort, onMove) {
    this.#headings = COLUMNS.map((column) => {
      const label = column.value ? h("button", { onclick: () => onSort(column) }) : h("span");
      return h(cellSelector(column), { role: "columnheader", title: column.hint }, label);
    });
    this.element = h(
      "div.grid.figures",
      {
        role: "grid",
        tabindex: 0,
        "aria-label": "Symbols",
        onscroll: onMove,
        onkeydown: (event) => this.#press(event),
      },
      h("div.grid-row.grid-head", { role: "row", "aria-rowindex": 1 }, this.#headings),
      this.#body,
    );
    new ResizeObserver(onMove).observe(this.element);
  }

  showHeadings(sorted, descending) {
    COLUMNS.forEach((column, index) => {
      const order = descending ? "descending" : "ascending";
      setText(this.#headings[index].firstChild, column.title(this.level));
      setAttribute(this.#headings[index], "aria-sort", column === sorted ? order : "none");
    });
  }

  /** Row i always uses line i modulo their number, so a grid that has only `moved` keeps most lines as they are. */
  paint({ moved = false } = {}) {
    this.#body.style.height = `${this.rows.length * ROW_HEIGHT}px`;
    setAttribute(this.element, "aria-rowcount", this.rows.length + 1);
    const [first, end] = this.#range();
    this.rowsInSight = this.rows.slice(first, end);
    while (this.#lines.length < end - first) this.#addLine();
    while (this.#lines.length > end - first) this.#lines.pop().remove();
    let active = "";
    for (let index = first; index < end; index++) {
      const line = this.#lines[index % this.#lines.length];
      if (!moved || line.getAttribute("aria-rowindex") !== String(index + 2)) this.#paintLine(line, index);
      if (line.dataset.symbol === this.selected) active = line.id;
    }
    setAttribute(this.element, "aria-activedescendant", active);
  }

  select(index) {
    const within = Math.max(0, Math.min(index, this.rows.length - 1));
    const { scrollTop, clientHeight } = this.element;
    this.selected = this.rows[within]?.symbol ?? null;
    // The heading covers one row at the top.
    this.element.scrollTop = Math.min(
      within * ROW_HEIGHT,
      Math.max(scrollTop, (within + 2) * ROW_HEIGHT - clientHeight),
    );
    this.paint();
  }

  #range() {
    const wanted = Math.min(this.rows.length, Math.ceil(this.element.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS);
    const top = Math.floor(this.element.scrollTop / ROW_HEIGHT) - SPARE_ROWS;
    const first = Math.max(0, Math.min(top, this.rows.length - wanted));
    return [first, first + wanted];
  }

  #addLine() {
    const cells = COLUMNS.map((column) => h(cellSelector(column), { role: "gridcell" }, column.create?.()));
    const line = h("div.grid-row", { role: "row", id: `line-${this.#lines.length}` }, cells);
    line.addEventListener("click", (event) => {
      this.selected = line.dataset.symbol;
      if (!event.target.closest("a") && getSelection().isCollapsed) goTo(this.selected);
    });
    this.#lines.push(line);
    this.#body.append(line);
  }

  #paintLine(line, index) {
    const row = this.rows[index];
    line.style.top = `${index * ROW_HEIGHT}px`;
    setAttribute(line, "aria-rowindex", index + 2);
    setAttribute(line, "aria-selected", row.symbol === this.selected);
    setAttribute(line, "data-symbol", row.symbol);
    setAttribute(line, "data-breached", isBreached(row, this.level));
    COLUMNS.forEach((column, place) => column.paint(line.children[place], row, this.level));
  }

  #press(event) {
    if (event.target !== this.element) return;
    const page = Math.floor(this.element.clientHeight / ROW_HEIGHT) - 2;
    const moves = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity };
    const index = this.rows.findIndex((row) => row.symbol === this.selected);
    if (event.key in moves) this.select(index + moves[event.key]);
    else if (event.key === "Enter" && index >= 0) goTo(this.selected);
    else return;
    event.preventDefault();
  }
}

const cellSelector = (column) => `div.column-${column.name}${column.numeric ? ".number" : ""}`;
