// Numbers and times as text. A return is a percentage only if the service made it from prices, and so knows its units.

export const MISSING = "–";

export const UNITS = {
  given: { short: "as sent", long: "in the units of the returns that were sent" },
  log: { short: "log", long: "in log returns", percent: true },
  simple: { short: "simple", long: "in simple returns", percent: true },
  diff: { short: "diff", long: "in price differences" },
};

export const TRANSFORMS = { log: "Log returns", simple: "Simple returns", diff: "Differences" };

const FIGURE_SPACE = "\u2007";
const MOST_DECIMALS = 6;
const DECIMALS_FROM = [
  [100, 1],
  [1, 3],
  [0.1, 4],
  [1e-3, 5],
  [1e-4, MOST_DECIMALS],
];
const SECONDS_IN = [
  [86_400, "d"],
  [3600, "h"],
  [60, "min"],
];

const withMinus = (text) => text.replaceAll("-", "−");

/** A figure with as many decimals as suit `scale`, which is the symbol's volatility where there is one. */
export function figure(value, scale) {
  if (value == null) return MISSING;
  const size = Math.abs(scale || value || 1);
  const decimals = DECIMALS_FROM.find(([from]) => size >= from)?.[1];
  const plain = decimals !== undefined && Math.abs(value) < 1e6;
  return withMinus(plain ? value.toFixed(decimals) : value.toExponential(2));
}

/** A decimal fraction as a percentage, with three digits of `scale`. */
export function percent(value, scale) {
  if (value == null) return MISSING;
  const decimals = Math.max(1, 2 - Math.floor(Math.log10(100 * Math.abs(scale || value || 1))));
  const plain = decimals < MOST_DECIMALS && Math.abs(value) < 1e4;
  return `${withMinus(plain ? (100 * value).toFixed(decimals) : (100 * value).toExponential(2))}%`;
}

/** `percent` or `figure`, as suits these units. */
export const formatOf = (units) => (UNITS[units]?.percent ? percent : figure);

export const annualised = (value, units) => (UNITS[units]?.percent ? percent(value, 0.1) : significant(value, 3));

/** Padded, so that the decimal points of a column line up. */
export function aligned(text) {
  return text + FIGURE_SPACE.repeat(Math.max(0, MOST_DECIMALS - (text.split(".")[1] ?? "").length));
}

/** A price, or another number that a user gave, without the noise of binary fractions. */
export const exact = (value) => (value == null ? MISSING : withMinus(String(Number(value.toPrecision(10)))));

/** An amount of money, whole where `scale` is large, and otherwise with four digits of it. */
export function money(value, scale) {
  if (value == null) return MISSING;
  const digits = Math.floor(Math.log10(Math.abs(scale || value || 1000))) + 1;
  const decimals = digits > 3 ? 0 : Math.min(Math.max(2, 4 - digits), 10);
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return withMinus(value.toLocaleString("en-US", options));
}

/** The time that a one-period figure is for. */
export const periodName = (bar) => (bar ? `${bar} bar` : "tick");

export function significant(value, digits = 4) {
  if (value == null) return MISSING;
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e7) return withMinus(value.toExponential(digits - 2));
  return withMinus(size >= 10 ** digits ? value.toFixed(0) : value.toPrecision(digits));
}

export const fixed = (value, decimals) => (value == null ? MISSING : withMinus(value.toFixed(decimals)));
export const count = (value) => (value == null ? MISSING : value.toLocaleString("en-US"));
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const levelName = (level) => `${Number((level * 100).toPrecision(10))}%`;
export const pValue = (value) => (value != null && value < 0.001 ? "<0.001" : fixed(value, 3));
export const root = (variance) => (variance == null ? null : Math.sqrt(variance));
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Epoch seconds from RFC 3339; null stays null. */
export const seconds = (text) => (text == null ? null : Date.parse(text) / 1000);

export const isoTime = (epoch) => new Date(Math.round(epoch * 1000)).toISOString();

/** In UTC, to the second. Midnight is left out, since daily data has no time of day. */
export function moment(epoch) {
  return epoch == null ? MISSING : isoTime(epoch).slice(0, 19).replace("T00:00:00", "").replace("T", " ");
}

export function age(elapsed) {
  if (elapsed == null) return MISSING;
  const [length, unit] = SECONDS_IN.find(([length]) => elapsed >= length) ?? [1, "s"];
  return `${Math.max(0, Math.floor(elapsed / length))} ${unit}`;
}
