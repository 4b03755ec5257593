// The bar that ticks are still revising, and the pattern of the day that the bars have shown.

import { now } from "../api.js";
import { Chart } from "../charts/chart.js";
import { card, facts, h, refill, setText } from "../dom.js";
import { count, exact, fixed, formatOf, isoTime, levelName, moment, root, seconds } from "../format.js";

const DAY = 86_400;
/** A factor this many times the next largest is cut off on the chart, so that the rest can be seen. */
const TOWERING = 1.5;
const NOT_YET = "None is learned yet: that takes bars at the same time of more than one day.";
const LEARNED = "Learned from the bars so far. The first bar after a break also holds the move over the break.";

export function openBarCard() {
  const [span, body] = [h("span.muted"), h("div.figures")];
  const element = card("Open bar", span, body);

  /** A past bar of one tick has nothing to add to the headline. */
  function show({ description: { open_bar: bar, units, side }, path }, level) {
    const [start, end] = [seconds(bar?.start), seconds(bar?.end)];
    element.hidden = bar === null || (bar.ticks === 1 && now() > end + (end - start));
    if (element.hidden) return;
    const format = (value) => formatOf(units)(value, root(path[0]));
    const limit = bar.risk.find((risk) => risk.level === level).value_at_risk;
    const used =
      bar.return !== null && limit > 0 ? Math.max(0, ((side === "short" ? 1 : -1) * bar.return) / limit) : null;
    const prices = [
      ["High", bar.high],
      ["Low", bar.low],
      ["Last", bar.close],
    ].filter(([, price]) => price !== null);
    setText(element.querySelector("h2"), now() < end ? "Open bar" : "Last bar");
    setText(span, spanName(start, end));
    refill(
      body,
      facts([
        ["Ticks", count(bar.ticks)],
        ...prices.map(([name, price]) => [name, exact(price)]),
        ["Return so far", format(bar.return)],
        [`Its VaR ${levelName(level)}`, format(limit)],
        ...(used === null ? [] : [["VaR used", `${fixed(100 * used, 0)}%`]]),
      ]),
      used !== null && gauge(used),
    );
  }
  return { element, show };
}

function gauge(share) {
  const filled = h("span", { "data-bad": String(share > 1) });
  filled.style.width = `${100 * Math.min(share, 1)}%`;
  return h("div.gauge", { "aria-hidden": "true" }, filled);
}

function spanName(start, end) {
  const clock = (epoch) => isoTime(epoch).slice(11, (end - start) % 60 ? 19 : 16);
  return end - start >= DAY - 3600 ? `from ${moment(start)}` : `${clock(start)}–${clock(end)} UTC`;
}

export function patternCard(signal) {
  let slots = [];
  const chart = new Chart(
    {
      label: "The volatility of a bar at each time of day, over the usual",
      xAxis: {
        space: 56,
        incrs: [1, 2, 3, 4, 6, 12, 24, 48, 96],
        values: (plot, xs) => xs.map((x) => slots[x]?.time ?? ""),
      },
      xMargin: 0.6,
      describe: (index) => `from ${slots[index].time}`,
      format: (value) => `${fixed(value, 2)}×`,
    },
    signal,
  );
  const zone = h("span.muted");
  const note = h("p.note");
  const element = card("Daily pattern", zone, chart.element, note);

  function show({ pattern, timezone }) {
    slots = pattern ?? [];
    element.hidden = slots.length < 2;
    if (element.hidden) return;
    const readings = slots.map(({ factor }) => factor);
    chart.element.hidden = readings.every((factor) => Math.abs(factor - 1) < 1e-9);
    setText(note, chart.element.hidden ? NOT_YET : LEARNED);
    const limit = TOWERING * readings.toSorted((a, b) => b - a)[1];
    const cut = readings.map((factor) => (factor > limit ? limit : null));
    const values = readings.map((factor) => Math.min(factor, limit));
    setText(zone, `by the time in ${timezone}`);
    chart.show(
      [...slots.keys()],
      [
        { label: "Volatility over the usual", values, readings, colour: "series-1", mark: "bars" },
        {
          label: cut.some(Boolean) && `Cut off: ${fixed(Math.max(...readings), 1)}×`,
          values: cut,
          colour: "series-2",
          mark: "up",
          quiet: true,
        },
        { label: "Usual", values: values.map(() => 1), colour: "muted", dash: [2, 4], width: 1, quiet: true },
      ],
    );
  }
  return { element, show };
}
