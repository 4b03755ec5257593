// The table's columns. `value` is what a column sorts by, and `paint` fills one of its cells.

import { now } from "../api.js";
import { h, setAttribute, setText } from "../dom.js";
import { MISSING, UNITS, age, alignedFigure, count, levelName, moment, seconds } from "../format.js";
import { light, showLight } from "../light.js";
import { symbolAddress } from "../routes.js";
import { showSparkline, sparkline } from "./sparkline.js";

const ZONE_RANKS = { green: 0, amber: 1, red: 2 };

export const isBreached = (row, level) => row.riskAt(level)?.breached === true;
export const zoneOf = (row, level) => row.coverageAt(level)?.traffic_light;
export const isWarmingUp = (row) => row.forecast?.ready === false;

function textColumn(name, title, hint, value, text) {
  return { name, title: () => title, hint, value, paint: (cell, row) => setText(cell, text(row)) };
}

function figureColumn(name, title, hint, value) {
  const paint = (cell, row, level) => setText(cell, alignedFigure(value(row, level), row.forecast?.volatility));
  return { name, title, hint, value, paint, numeric: true };
}

function stateOf(row, level) {
  if (row.error) return "Unreadable";
  if (isWarmingUp(row)) return "Warming up";
  return isBreached(row, level) ? "Breach" : "";
}

export const COLUMNS = [
  {
    name: "symbol",
    title: () => "Symbol",
    value: (row) => row.searchText,
    create: () => [h("a", { tabindex: -1 }), h("span.flag")],
    paint({ firstChild: link, lastChild: flag }, row, level) {
      setText(link, row.symbol);
      setAttribute(link, "href", symbolAddress(row.symbol));
      setAttribute(link, "title", row.error ?? row.symbol);
      setText(flag, stateOf(row, level));
      setAttribute(flag, "data-bad", !isWarmingUp(row));
    },
  },
  textColumn(
    "model",
    "Model",
    null,
    (row) => row.forecast?.model,
    (row) => row.forecast?.model ?? MISSING,
  ),
  textColumn(
    "units",
    "Units",
    "Each row is in its own units: those that its returns were sent in, or the transform of its prices",
    null,
    (row) => UNITS[row.units]?.short ?? "",
  ),
  figureColumn(
    "return",
    () => "Last return",
    null,
    (row) => row.forecast?.return,
  ),
  figureColumn(
    "volatility",
    () => "Volatility",
    "For the next period, not annualised",
    (row) => row.forecast?.volatility,
  ),
  {
    name: "sparkline",
    title: () => "60 ticks",
    hint: "The volatility after each of the last 60 ticks",
    create: sparkline,
    paint: (cell, row) => showSparkline(cell.firstChild, row.sparkline),
  },
  figureColumn(
    "var",
    (level) => `VaR ${levelName(level)}`,
    "Value at risk for the next period, as the loss of a long position",
    (row, level) => row.riskAt(level)?.value_at_risk,
  ),
  figureColumn(
    "es",
    (level) => `ES ${levelName(level)}`,
    "Expected shortfall for the next period",
    (row, level) => row.riskAt(level)?.expected_shortfall,
  ),
  {
    name: "light",
    title: () => "Light",
    hint: "The Basel zone, with the breaches among the last 250 forecasts",
    worstFirst: true,
    value(row, level) {
      const coverage = row.coverageAt(level);
      return coverage?.traffic_light && ZONE_RANKS[coverage.traffic_light] + coverage.breaches / coverage.observations;
    },
    create: () => light(),
    paint: (cell, row, level) => showLight(cell.firstChild, row.coverageAt(level)),
  },
  {
    ...textColumn(
      "time",
      "Last tick, UTC",
      "The time that the last tick gave, or its number if it gave none",
      (row) => seconds(row.forecast?.time),
      ({ forecast }) =>
        forecast?.time ? moment(seconds(forecast.time)) : forecast?.seq ? `#${count(forecast.seq)}` : MISSING,
    ),
    worstFirst: true,
  },
  {
    ...textColumn(
      "age",
      "Age",
      "How long ago the last tick reached the service",
      (row) => row.received && -row.received,
      (row) => age(row.received && now() - row.received),
    ),
    numeric: true,
  },
];
