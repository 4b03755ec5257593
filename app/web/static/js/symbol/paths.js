// The two charts over time: returns against their VaR, and the volatility with its forecast.

import { inUnits, tickAxis, tickName } from "../charts/axes.js";
import { bandSeries, breachCount, cutOff } from "../charts/band.js";
import { Chart } from "../charts/chart.js";
import { card, h, setText } from "../dom.js";
import { count, root } from "../format.js";

/** The forecast takes up at most this share of the width. */
const FORECAST_SHARE = 0.2;

/** `onPick` gets the index of the bar that the user picks. */
export function pathCharts(tools, onPick, signal) {
  let ticks = null;
  let scale = null;
  let units = null;
  const options = {
    ...inUnits(
      () => units,
      () => scale,
    ),
    describe: (index) => tickName(ticks, index),
    onPick: (place) => ticks.place.includes(place) && onPick(place - ticks.place[0]),
  };
  const chart = (label, size) => new Chart({ label, size, xAxis: tickAxis(() => ticks), ...options }, signal);
  const returns = chart("Returns against the VaR that was published before each", "large");
  const volatility = chart("The volatility that was published for each period, and its forecast", "medium");
  returns.linked = volatility.linked = [returns, volatility];
  const note = h("span");
  const notes = h("p.note", note, " ", h("span.unbroken", { "data-writes": true }, "Click a tick to correct it."));
  const element = card("Returns and volatility", tools, returns.element, volatility.element, notes);

  function show({ ticks: latest, path, description, suspects }, level) {
    [ticks, scale, units] = [latest, root(Math.min(...path)), description.units];
    const ahead = description.ready ? path.slice(0, Math.ceil(ticks.seq.length * FORECAST_SHARE)) : [];
    const xs = [...ticks.place, ...ahead.map((_, index) => ticks.place.at(-1) + index + 1)];
    const risk = ticks.risk.find((columns) => columns.level === level);
    // What was published after a wrong tick stays, and would flatten all the rest.
    const largest = ticks.return.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const limit = (ticks.corrected.includes(true) && 2 * Math.max(largest, ...ahead.map(root))) || Infinity;
    volatility.element.hidden = !description.ready;
    returns.show(
      xs,
      [...bandSeries(ticks, risk, "Return", limit), ...markSeries(ticks, suspects)],
      ticks.seq.length - 1,
    );
    volatility.show(
      xs,
      volatilitySeries(ticks, ahead, description, limit / 2),
      ticks.seq.length - (ahead.length ? 0 : 1),
    );
    setText(note, summary(ticks, risk, description));
  }
  return { element, show, resetZoom: () => returns.zoomTo(null) };
}

function markSeries(ticks, suspects) {
  const seqs = new Set(suspects.map(({ seq }) => seq));
  const marked = (label, colour, test) => {
    const values = ticks.return.map((value, index) => (test(index) ? (value ?? 0) : null));
    return values.some((value) => value !== null) ? [{ label, values, colour, mark: "rings", quiet: true }] : [];
  };
  return [
    ...marked("Suspect", "warning", (index) => seqs.has(ticks.seq[index])),
    ...marked("Corrected", "series-3", (index) => ticks.corrected[index]),
  ];
}

function volatilitySeries(ticks, ahead, { long_run_variance: longRun }, limit) {
  const past = ticks.variance.map(root);
  const forecast = ahead.map(root);
  const readings = [...past, ...forecast];
  const series = [
    {
      label: "Volatility",
      values: [...cutOff(past, limit).values, forecast[0]],
      readings,
      colour: "series-1",
      area: "band-faint",
    },
    {
      label: "Forecast",
      values: [...past.map(() => null), ...forecast],
      colour: "series-2",
      dash: [5, 3],
      width: 2,
      quiet: true,
    },
  ];
  const level = readings.map(() => root(longRun));
  // A long-run level far above the path would flatten it.
  const inSight = longRun !== null && past.some((value) => value > root(longRun) / 2);
  return inSight ? [...series, { label: "Long run", values: level, colour: "muted", dash: [2, 4], width: 1 }] : series;
}

function summary(ticks, risk, { transform_since: since, transform, side }) {
  const lastOther = (what, index) => index >= 0 && `Up to #${count(ticks.seq[index])}, VaR was published for ${what}.`;
  const otherSide = ticks.short.findLastIndex(
    (short, index) => ticks.variance[index] !== null && short !== (side === "short"),
  );
  const sentences = [
    "Each return stands against the VaR published before it.",
    breachCount(ticks, risk, "return"),
    ticks.corrected.includes(true) && "Returns are as corrected, and forecasts as they were published.",
    lastOther("another bar", ticks.other_bar.lastIndexOf(true)),
    lastOther("the other side", otherSide),
    since > ticks.seq[0] && `Forecasts from before the change to ${transform}, at tick #${count(since)}, are left out.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
