// The symbol's latest forecast, in large figures.

import { now } from "../api.js";
import { fill, h, refill, tile } from "../dom.js";
import { age, annualised, count, exact, formatOf, levelName, moment, periodName, seconds } from "../format.js";
import { breachFlag, light } from "../light.js";

function volatilityTile({ forecast, annualised: yearly, units }, format) {
  const warmUp = "Warming up: needs 30 non-zero returns";
  const detail = yearly === null ? "not annualised" : `${annualised(yearly, units)} annualised`;
  return tile(
    `Volatility, next ${periodName(forecast.bar)}`,
    format(forecast.volatility),
    forecast.ready ? detail : warmUp,
  );
}

function riskTile(risk, row, format) {
  const detail = [h("span", `ES ${format(risk.expected_shortfall)}`), light(row.coverageAt(risk.level))];
  const side = row.forecast.side === "short" ? ", short" : "";
  return tile(`VaR ${levelName(risk.level)}${side}`, format(risk.value_at_risk), detail);
}

function returnTile(forecast, price, format) {
  const name = forecast.periods > 1 ? `Return over ${count(forecast.periods)} bars` : "Last return";
  return tile(name, format(forecast.return), [
    breachFlag(forecast.risk),
    price != null && h("span", `price ${exact(price)}`),
  ]);
}

function tickTile({ forecast, received }) {
  const when = forecast.time ? `${moment(seconds(forecast.time))} UTC` : "no time given";
  return tile(
    `Tick #${count(forecast.seq)}`,
    received ? `${age(now() - received)} ago` : "None yet",
    forecast.seq > 0 && when,
  );
}

/** `row` is the symbol's row of the market. The price comes from `description`, if that is of the same tick. */
export function showHeadline(element, row, description) {
  const forecast = row?.forecast;
  if (!forecast) return fill(element);
  const format = (value) => formatOf(row.units)(value, forecast.volatility);
  refill(
    element,
    volatilityTile(row, format),
    forecast.risk.map((risk) => riskTile(risk, row, format)),
    returnTile(forecast, description?.seq === forecast.seq ? description.price : null, format),
    tickTile(row),
  );
}
