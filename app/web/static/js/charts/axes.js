// Axes. A time chart has one step for each bar, since bars may have gaps between them or no time; times only label it.

import { UNITS, count, formatOf, isoTime, moment, significant } from "../format.js";

const DAY = 86_400;
const MONTH = DAY * 30.44;
const LABEL_GAP = 80;

const monthsOf = (epoch) => {
  const date = new Date(epoch * 1000);
  return date.getUTCFullYear() * 12 + date.getUTCMonth();
};
const inSeconds = (length, from, to) => ({ length, period: (epoch) => Math.floor(epoch / length), from, to });
const inMonths = (months, to) => ({
  length: months * MONTH,
  period: (epoch) => Math.floor(monthsOf(epoch) / months),
  from: 0,
  to,
});

/** The periods that labels may mark, shortest first, each with the part of an ISO time that names one. */
const CALENDAR = [
  ...[1, 5, 15, 30].map((length) => inSeconds(length, 11, 19)),
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => inSeconds(60 * minutes, 11, 16)),
  ...[1, 2, 7, 14].map((days) => inSeconds(DAY * days, 0, 10)),
  ...[1, 2, 3, 6].map((months) => inMonths(months, 7)),
  ...[1, 2, 5, 10, 20, 50, 100, 1000].map((years) => inMonths(12 * years, 4)),
];

/** Steps of 1, 2 and 5 times a power of ten. uPlot's own stop short of the scales that returns may come in. */
function steps(plot, axis, low, high) {
  const power = 10 ** Math.floor(Math.log10(high - low));
  return [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10].map((factor) => factor * power);
}

function multiples(plot, axis, low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

export function numberLabels(plot, values) {
  const step = values[1] - values[0];
  if (!(step > 9e-6 && step < 1e5)) return values.map((value) => significant(value, 3));
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-6));
  return values.map((value) => value.toFixed(decimals).replace("-", "−"));
}

export const numberAxis = (space) => ({ space, incrs: steps, splits: multiples, values: numberLabels });

/** Chart options for figures whose units `getUnits` gives, with the decimals that suit `getScale`. */
export function inUnits(getUnits, getScale = () => null) {
  const percentLabels = (plot, values) =>
    numberLabels(
      plot,
      values.map((value) => 100 * value),
    ).map((label) => `${label}%`);
  return {
    format: (value) => formatOf(getUnits())(value, getScale()),
    yLabels: (plot, values) => (UNITS[getUnits()]?.percent ? percentLabels : numberLabels)(plot, values),
  };
}

/** `getTicks` gives the ticks on the chart, as columns `seq`, `time` and `place`, which is the x and rises by one. */
export function tickAxis(getTicks) {
  let labels = [];

  function splits(plot, axis, low, high, step) {
    const { seq, time, place } = getTicks();
    const inSight = seq.map((_, index) => index).filter((index) => place[index] >= low && place[index] <= high);
    const timed = inSight.filter((index) => time[index] !== null);
    const gap = (LABEL_GAP * (high - low)) / (plot.bbox.width / devicePixelRatio);
    let marks =
      timed.length > inSight.length / 2
        ? calendarMarks(
            timed.map((index) => [place[index], time[index]]),
            gap,
          )
        : [];
    if (marks.length < 2) {
      const shift = seq[0] - place[0]; // so that the numbers are round where each tick is a bar
      const [from, to] = [Math.max(low, place[0]) + shift, Math.min(high, place.at(-1)) + shift];
      const places = multiples(plot, axis, from, to, Math.max(step, 1)).map((value) => Math.round(value) - shift);
      marks = places.map((value) => [value, `#${count(seq[value - place[0]])}`]);
    }
    labels = marks.map(([, label]) => label);
    return marks.map(([value]) => value);
  }
  return { space: LABEL_GAP, splits, values: () => labels };
}

/** [place, label] of the first tick of each calendar period, at least `gap` apart. `ticks` are [place, time]. */
function calendarMarks(ticks, gap) {
  const [[first, firstTime], [last, lastTime]] = [ticks[0], ticks.at(-1)];
  const shortest = ((lastTime - firstTime) * gap) / (last - first || 1);
  const { period, from, to } = CALENDAR.find(({ length }) => length >= shortest) ?? CALENDAR.at(-1);
  const marks = [];
  for (let index = 1; index < ticks.length; index++) {
    const [[, before], [place, time]] = [ticks[index - 1], ticks[index]];
    if (period(time) === period(before) || place - (marks.at(-1)?.[0] ?? -Infinity) < 0.9 * gap) continue;
    const newDay = Math.floor(time / DAY) !== Math.floor(before / DAY);
    marks.push([place, from && newDay ? isoTime(time).slice(0, 10) : isoTime(time).slice(from, to)]);
  }
  return marks;
}

/** A tick in words, for a legend. An index past the last tick is a period of the forecast. */
export function tickName({ seq, time }, index) {
  if (index >= seq.length) return `${index - seq.length + 1} ahead`;
  return (time[index] === null ? "" : `${moment(time[index])} · `) + `#${count(seq[index])}`;
}
