// The symbol's latest forecast, in large figures.

import { now } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { age, count, figure, levelName, moment, seconds } from "../format.js";
import { light } from "../light.js";

function tile(name, value, detail) {
  return h("div.tile", h("dt", name), h("dd.value", value), h("dd.detail", detail));
}

function riskTile(risk, row) {
  const { volatility } = row.forecast;
  const detail = [h("span", `ES ${figure(risk.expected_shortfall, volatility)}`), light(row.coverageAt(risk.level))];
  return tile(`VaR ${levelName(risk.level)}`, figure(risk.value_at_risk, volatility), detail);
}

function returnTile(forecast, price) {
  const broken = forecast.risk.filter((risk) => risk.breached).map((risk) => risk.level);
  const flag =
    broken.length > 0 && h("span.flag", { "data-bad": "true" }, `Breach of ${levelName(Math.max(...broken))}`);
  const detail = [flag, price != null && h("span", `price ${Number(price.toPrecision(10))}`)];
  return tile("Last return", figure(forecast.return, forecast.volatility), detail);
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
  const warmUp = "Warming up: needs 30 non-zero returns";
  refill(
    element,
    tile("Volatility", figure(forecast.volatility), forecast.ready ? "next period, not annualised" : warmUp),
    forecast.risk.map((risk) => riskTile(risk, row)),
    returnTile(forecast, description?.seq === forecast.seq ? description.price : null),
    tickTile(row),
  );
}
