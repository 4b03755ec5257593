// A portfolio's P&L, inside the band of the VaR that was published before each period.

import { tickAxis, tickName } from "../charts/axes.js";
import { bandSeries, breachCount } from "../charts/band.js";
import { Chart } from "../charts/chart.js";
import { lengthPicker } from "../charts/length.js";
import { card, h, setText } from "../dom.js";
import { count, money } from "../format.js";
import { levelAmong, levelPicker } from "../live/level.js";

const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/** `onLength` is called when the user wants another `length`. */
export function pnlCard(onLength, signal) {
  let ticks = null;
  let scale = null;
  const chart = new Chart(
    {
      label: "The P&L of each period against the VaR that was published before it",
      size: "large",
      xMargin: 2,
      xAxis: tickAxis(() => ticks),
      describe: (index) => tickName(ticks, index),
      format: (value) => money(value, scale),
      yLabels: (plot, values) => values.map((value) => COMPACT.format(value || 0).replace("-", "−")),
    },
    signal,
  );
  const levels = levelPicker();
  const lengths = lengthPicker(() => {
    chart.zoomTo(null);
    onLength();
  });
  const note = h("p.note");

  function show({ ticks: latest, description }) {
    [ticks, scale] = [latest, description.volatility];
    const risk = ticks.risk.find(({ level }) => level === levelAmong(description.levels));
    const backfilled = ticks.backfilled.filter(Boolean).length;
    const sentences = [
      "Each period's P&L stands against the VaR published before it.",
      breachCount(ticks, risk, "period"),
      backfilled > 0 && `Up to #${count(ticks.seq[backfilled - 1])}, it is what the first positions would have had.`,
    ];
    levels.show(description.levels);
    chart.show(ticks.place, bandSeries(ticks, risk, "P&L"), ticks.place.length - 1);
    setText(note, sentences.filter(Boolean).join(" "));
  }
  const element = card("P&L", h("div.tools", levels.element, lengths.element), chart.element, note);
  return { element, show, length: lengths.value };
}
