// A uPlot chart that follows its box and the theme, keeps its zoom as data arrives, and has a legend that reads values.

import { fill, h, setText } from "../dom.js";
import { MISSING, figure } from "../format.js";
import { on } from "../live/events.js";
import { numberAxis, numberLabels } from "./axes.js";
import { MARKS } from "./marks.js";

const Y_MARGIN = 0.06;
const SMALLEST_ZOOM = 4;
/** A click picks a point only once it is clear that no second click, to zoom out, follows. */
const DOUBLE_CLICK = 300;

/** The theme's colour of this name. */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/**
 * A series is `{label, values, colour, mark, area, dash, width, readings, quiet}`. `mark` is a key of MARKS, and `area`
 * the colour between a line and zero. The legend lists each series that has a label, with one of its `readings` (by
 * default its values) unless it is `quiet`.
 */
export class Chart {
  /** The charts that share this one's cursor and zoom, itself included. */
  linked = [this];

  #options;
  #plot = null;
  #content = null;
  #looks = "";
  #zoom = null;
  #picking = null;
  #place = h("span.place");
  #readings = [];
  #legend = h("div.legend");
  #canvas;

  /**
   * `describe` names the x of an index; `xMargin` widens the x range; `format` writes a value, and `yLabels` those of
   * the y axis. `onPick` gets the x that is clicked, or on which Enter is pressed.
   */
  constructor({ label, size = "medium", ...options }, signal) {
    this.#options = { xMargin: 0, format: figure, yLabels: numberLabels, ...options };
    this.#canvas = h(`div.plot.${size}`, {
      role: "img",
      tabindex: 0,
      "aria-label": label,
      onkeydown: (event) => this.#press(event),
      onclick: (event) => this.#click(event),
      ondblclick: () => this.zoomTo(null),
    });
    this.element = h("div.chart.figures", this.#legend, this.#canvas);
    const observer = new ResizeObserver(() => this.#draw());
    observer.observe(this.#canvas);
    on("theme", () => this.#rebuild(), signal);
    signal.addEventListener("abort", () => {
      observer.disconnect();
      clearTimeout(this.#picking);
      this.#content = null;
      this.#discard();
    });
  }

  /** The legend reads the values at `restIndex` while the cursor is away. */
  show(xs, series, restIndex = null) {
    const looks = JSON.stringify(series.map((one) => ({ ...one, values: null, readings: null })));
    this.#content = { xs, series, restIndex };
    if (looks !== this.#looks) {
      this.#looks = looks;
      this.#discard();
      this.#buildLegend(series);
    }
    this.#draw();
  }

  /** `range` is [low, high], or null for everything. */
  zoomTo(range) {
    for (const chart of this.linked) {
      chart.#zoom = range;
      chart.#draw();
    }
  }

  #rebuild() {
    this.#discard();
    this.#draw();
  }

  #discard() {
    this.#plot?.destroy();
    this.#plot = null;
  }

  #draw() {
    const size = { width: this.#canvas.clientWidth, height: this.#canvas.clientHeight };
    if (!this.#content?.xs.length || !size.width) return this.#discard();
    const { xs, series } = this.#content;
    const data = [xs, ...series.map(({ values }) => xs.map((_, index) => values[index] ?? null))];
    if (this.#zoom && (this.#zoom[1] <= xs[0] || this.#zoom[0] >= xs.at(-1))) this.#zoom = null;
    if (this.#plot === null) {
      this.#plot = new uPlot({ ...size, ...this.#plotOptions(series) }, data, this.#canvas);
    } else {
      if (size.width !== this.#plot.width || size.height !== this.#plot.height) this.#plot.setSize(size);
      this.#plot.setData(data);
    }
    this.#read(this.#cursorIndex());
  }

  #plotOptions(series) {
    const axis = {
      stroke: colour("muted"),
      font: `11px ${getComputedStyle(document.body).fontFamily}`,
      grid: { stroke: colour("grid"), width: 1 },
      ticks: { show: false },
    };
    return {
      padding: [6, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false } },
      scales: { x: { time: false, range: () => this.#xRange() }, y: { range: yRange } },
      axes: [
        { ...axis, ...this.#options.xAxis, size: 24 },
        { ...axis, ...numberAxis(22), size: 58, values: this.#options.yLabels },
      ],
      series: [{}, ...series.map(plotSeries)],
      hooks: { setCursor: [() => this.#follow()], setSelect: [(plot) => this.#zoomToSelection(plot)] },
    };
  }

  #xRange() {
    const { xs } = this.#content;
    const margin = this.#options.xMargin || (xs.length > 1 ? 0 : 1);
    return this.#zoom ?? [xs[0] - margin, xs.at(-1) + margin];
  }

  #zoomToSelection(plot) {
    const { left, width } = plot.select;
    const edges = [left, left + width];
    const points = plot.posToIdx(edges[1]) - plot.posToIdx(edges[0]);
    plot.setSelect({ left: 0, width: 0 }, false);
    if (points >= SMALLEST_ZOOM) this.zoomTo(edges.map((position) => plot.posToVal(position, "x")));
  }

  #cursorIndex() {
    return this.#plot?.cursor.left >= 0 ? this.#plot.cursor.idx : null;
  }

  #follow() {
    if (this.#plot === null) return;
    for (const chart of this.linked) {
      if (chart !== this) chart.#plot?.setCursor({ left: this.#plot.cursor.left, top: 1 }, false);
      chart.#read(this.#cursorIndex());
    }
  }

  #buildLegend(series) {
    this.#readings = series.map(({ label, quiet }) => (label && !quiet ? h("span.reading") : null));
    const items = series.map(({ label, mark, dash, area, colour }, index) => {
      const swatch = h("span.swatch", { "data-shape": mark ?? (dash ? "dashes" : area ? "area" : "line") });
      swatch.style.color = `var(--${colour})`;
      return label && h("span.entry", swatch, label, this.#readings[index]);
    });
    fill(this.#legend, items, this.#place);
  }

  #read(cursorIndex) {
    if (this.#content === null) return;
    const { xs, series, restIndex } = this.#content;
    const index = cursorIndex !== null && cursorIndex < xs.length ? cursorIndex : restIndex;
    setText(this.#place, index === null ? "" : this.#options.describe(index));
    this.#readings.forEach((reading, which) => {
      const value = (series[which].readings ?? series[which].values)[index];
      if (reading) setText(reading, index === null ? "" : value == null ? MISSING : this.#options.format(value));
    });
  }

  /** uPlot swallows the click that ends a drag. */
  #click(event) {
    clearTimeout(this.#picking);
    const x = this.#content?.xs[this.#cursorIndex()];
    if (event.detail < 2 && x !== undefined) this.#picking = setTimeout(() => this.#options.onPick?.(x), DOUBLE_CLICK);
  }

  #press(event) {
    if (event.key === "Enter" && this.#plot !== null) {
      event.preventDefault();
      this.#options.onPick?.(this.#content.xs[this.#cursorIndex() ?? this.#content.restIndex]);
    }
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction || this.#plot === null) return;
    event.preventDefault();
    const { xs, restIndex } = this.#content;
    const from = this.#cursorIndex() ?? restIndex ?? 0;
    const index = Math.max(0, Math.min(from + direction * (event.shiftKey ? 10 : 1), xs.length - 1));
    this.#plot.setCursor({ left: Math.max(0, this.#plot.valToPos(xs[index], "x")), top: 1 });
  }
}

/** Zero is always in range, so that heights can be compared. */
function yRange(plot, low, high) {
  const [bottom, top] = [Math.min(low ?? 0, 0), Math.max(high ?? 0, 0)];
  const margin = Y_MARGIN * (top - bottom) || 1;
  return [bottom < 0 ? bottom - margin : 0, top + margin];
}

function plotSeries(series) {
  const stroke = colour(series.colour);
  const common = { stroke, points: { show: false } };
  if (series.mark) return { ...common, fill: stroke, width: 0, paths: MARKS[series.mark] };
  return { ...common, width: series.width ?? 1.25, dash: series.dash, fill: series.area && colour(series.area) };
}
