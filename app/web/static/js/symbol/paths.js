// The two charts over time: returns against their VaR, and the volatility with its forecast.

import { tickAxis, tickName } from "../charts/axes.js";
import { Chart } from "../charts/chart.js";
import { card, h, setText } from "../dom.js";
import { count, counted, figure, fixed, levelName, root } from "../format.js";
import { breaches } from "./history.js";

/** The forecast takes up at most this share of the width. */
const FORECAST_SHARE = 0.2;

const negated = (values) => values.map((value) => (value === null ? null : -value));

export function pathCharts(tools, signal) {
  let ticks = null;
  let scale = null;
  const chart = (label, size) => {
    const describe = (index) => tickName(ticks, index);
    return new Chart(
      { label, size, xAxis: tickAxis(() => ticks), describe, format: (value) => figure(value, scale) },
      signal,
    );
  };
  const returns = chart("Returns against the VaR that was published before each", "large");
  const volatility = chart("The volatility that was published for each period, and its forecast", "medium");
  returns.linked = volatility.linked = [returns, volatility];
  const note = h("p.note");
  const element = card("Returns and volatility", tools, returns.element, volatility.element, note);

  function show({ ticks: latest, path, description }, level) {
    ticks = latest;
    scale = root(path[0]);
    const ahead = description.ready ? path.slice(0, Math.ceil(ticks.seq.length * FORECAST_SHARE)) : [];
    const xs = [...ticks.seq, ...ahead.map((_, index) => description.seq + index + 1)];
    const risk = ticks.risk.find((columns) => columns.level === level);
    const broken = breaches(ticks, risk);
    volatility.element.hidden = !description.ready;
    returns.show(xs, returnSeries(ticks, risk, broken), ticks.seq.length - 1);
    volatility.show(xs, volatilitySeries(ticks, ahead, description), ticks.seq.length - (ahead.length ? 0 : 1));
    setText(note, summary(ticks, broken, level, description));
  }
  return { element, show, resetZoom: () => returns.zoomTo(null) };
}

function returnSeries(ticks, risk, broken) {
  const name = levelName(risk.level);
  const losses = ticks.return.map((value, index) => (broken[index] ? value : null));
  return [
    { label: `−VaR ${name}`, values: negated(risk.value_at_risk), colour: "series-1", area: "band", width: 1 },
    {
      label: "Its mirror image",
      values: risk.value_at_risk,
      colour: "band-edge",
      area: "band-faint",
      width: 1,
      quiet: true,
    },
    { label: "Return", values: ticks.return, colour: "returns", mark: "bars" },
    { values: losses, colour: "bad", mark: "bars" },
    { label: "Breach", values: losses, colour: "bad", mark: "down", quiet: true },
  ];
}

function volatilitySeries(ticks, ahead, { long_run_variance: longRun }) {
  const past = ticks.variance.map(root);
  const forecast = ahead.map(root);
  const readings = [...past, ...forecast];
  const series = [
    { label: "Volatility", values: [...past, forecast[0]], readings, colour: "series-1", area: "band-faint" },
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

function summary(ticks, broken, level, { transform_since: since, transform }) {
  const judged = broken.filter((breached) => breached !== null).length;
  const found = broken.filter(Boolean).length;
  const expected = fixed(judged * (1 - level), 1);
  const sentences = [
    "Each return stands against the VaR published before it.",
    judged > 0 && `${count(found)} of these ${counted(judged, "return")} broke it, and ${expected} would be expected.`,
    since > ticks.seq[0] && `Forecasts from before the change to ${transform}, at tick #${count(since)}, are left out.`,
  ];
  return sentences.filter(Boolean).join(" ");
}
