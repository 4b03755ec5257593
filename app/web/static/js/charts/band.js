// Returns, or P&L, inside the band of the VaR that was published before each.

import { count, counted, fixed, levelName } from "../format.js";

/** 1 where a rise is a loss, and otherwise -1. */
const lossSign = (ticks, index) => (ticks.short?.[index] ? 1 : -1);

/** For each bar, whether its return broke the VaR in `risk`; null where either is missing. */
export function breaches(ticks, risk) {
  return ticks.return.map((value, index) => {
    const limit = risk.value_at_risk[index];
    return value === null || limit === null ? null : lossSign(ticks, index) * value > limit;
  });
}

/** `values` for the chart, cut off at ±`limit`, with their whole `readings`. */
export function cutOff(readings, limit) {
  return { readings, values: readings.map((value) => value && Math.max(-limit, Math.min(value, limit))) };
}

/** `name` is what a return is called. The band is cut off at `limit`. */
export function bandSeries(ticks, risk, name, limit = Infinity) {
  const broken = breaches(ticks, risk);
  const short = ticks.short?.at(-1);
  const edge = (sign) => risk.value_at_risk.map((value, index) => value && sign * lossSign(ticks, index) * value);
  const losses = ticks.return.map((value, index) => (broken[index] ? value : null));
  const label = `${short ? "" : "−"}VaR ${levelName(risk.level)}`;
  return [
    { label, ...cutOff(edge(1), limit), colour: "series-1", area: "band", width: 1 },
    {
      label: "Its mirror image",
      ...cutOff(edge(-1), limit),
      colour: "band-edge",
      area: "band-faint",
      width: 1,
      quiet: true,
    },
    { label: name, values: ticks.return, colour: "returns", mark: "bars" },
    { values: losses, colour: "bad", mark: "bars" },
    { label: "Breach", values: losses, colour: "bad", mark: short ? "up" : "down", quiet: true },
  ];
}

/** How often the VaR was broken, as a sentence, or false if none was published. */
export function breachCount(ticks, risk, noun) {
  const judged = breaches(ticks, risk).filter((breached) => breached !== null);
  const [found, expected] = [judged.filter(Boolean).length, fixed(judged.length * (1 - risk.level), 1)];
  return (
    judged.length > 0 &&
    `${count(found)} of these ${counted(judged.length, noun)} broke it, and ${expected} would be expected.`
  );
}
