// The table's columns. `value` is what a column sorts by, and `paint` fills one of its cells.

import { now } from "../api.js";
import { h, setAttribute, setText } from "../dom.js";
import { MISSING, UNITS, age, aligned, annualised, count, formatOf, levelName, moment, seconds } from "../format.js";
import { light, showLight } from "../light.js";
import { symbolAddress } from "../routes.js";
import { finding } from "../corrections/suspects.js";
import { showSparkline, sparkline } from "./sparkline.js";

const ZONE_RANKS = { green: 0, amber: 1, red: 2 };

export const isBreached = (row, level) => row.riskAt(level)?.breached === true;
export const zoneOf = (row, level) => row.coverageAt(level)?.traffic_light;
export const isWarmingUp = (row) => row.forecast?.ready === false;

/** A symbol's warnings in a few words each, by their codes. */
const CAUTIONS = { "irregular-times": "Irregular", "missing-time": "No time", "time-like-date": "Odd time" };

const isSuspect = (row) => row.suspectSeq !== null;
export const hasWarning = (row) => isSuspect(row) || row.forecast?.warnings !== undefined;

function textColumn(name, title, hint, value, text) {
  return { name, title: () => title, hint, value, paint: (cell, row) => setText(cell, text(row)) };
}

function figureColumn(name, title, hint, value) {
  const paint = (cell, row, level) =>
    setText(cell, aligned(formatOf(row.units)(value(row, level), row.forecast?.volatility)));
  return { name, title, hint, value, paint, numeric: true };
}

function stateOf(row, level) {
  if (row.error) return "Unreadable";
  if (isWarmingUp(row)) return "Warming up";
  return isBreached(row, level) ? "Breach" : "";
}

/** The words on a row's warning flag, and its hint. */
function cautionOf(row) {
  const [warning] = row.forecast?.warnings ?? [];
  if (warning?.code === "suspect-tick") return ["Suspect", finding(warning)];
  if (isSuspect(row)) return ["Suspect", `Tick #${count(row.suspectSeq)} looks wrong. Open the symbol to mend it.`];
  return warning ? [CAUTIONS[warning.code] ?? "Warning", warning.detail] : ["", ""];
}

export const COLUMNS = [
  {
    name: "symbol",
    title: () => "Symbol",
    value: (row) => row.searchText,
    create: () => [h("a", { tabindex: -1 }), h("span.flag.side"), h("span.flag.caution"), h("span.flag")],
    paint({ children: [link, side, caution, flag] }, row, level) {
      const [words, hint] = cautionOf(row);
      setText(link, row.symbol);
      setAttribute(link, "href", symbolAddress(row.symbol));
      setAttribute(link, "title", row.error ?? row.symbol);
      setText(side, row.forecast?.side === "short" ? "Short" : "");
      setText(caution, words);
      setAttribute(caution, "title", hint);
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
  textColumn("bar", "Bar", "The period that the figures are for", null, ({ forecast }) =>
    forecast ? (forecast.bar ?? "tick") : "",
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
    "Of the latest bar, so far",
    (row) => row.forecast?.return,
  ),
  figureColumn(
    "volatility",
    () => "Volatility",
    "For the next bar",
    (row) => row.forecast?.volatility,
  ),
  {
    name: "annualised",
    title: () => "Annualised",
    hint: "The present volatility over a year of bars. A symbol with no bar has none.",
    numeric: true,
    value: (row) => row.annualised,
    paint: (cell, row) => setText(cell, annualised(row.annualised, row.units)),
  },
  {
    name: "sparkline",
    title: () => "60 bars",
    hint: "The volatility after each of the last 60 bars",
    create: sparkline,
    paint: (cell, row) => showSparkline(cell.firstChild, row.sparkline),
  },
  figureColumn(
    "var",
    (level) => `VaR ${levelName(level)}`,
    "Value at risk for the next bar: the loss of a long position, or of a short one where it says so",
    (row, level) => row.riskAt(level)?.value_at_risk,
  ),
  figureColumn(
    "es",
    (level) => `ES ${levelName(level)}`,
    "Expected shortfall for the next bar",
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
