// Which rows the table lists, and in what order.

import { hasWarning, isBreached, isWarmingUp, zoneOf } from "./columns.js";

export const FILTERS = [
  { name: "All", test: () => true },
  { name: "Breached", hint: "The latest bar broke its VaR", test: isBreached },
  { name: "Red", test: (row, level) => zoneOf(row, level) === "red" },
  { name: "Amber", test: (row, level) => zoneOf(row, level) === "amber" },
  { name: "Warnings", hint: "A suspect tick, or times that look wrong", test: hasWarning },
  { name: "Warming up", hint: "Too few returns for a forecast", test: isWarmingUp },
];

const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

/** The rows that pass the filter and hold the search text. Those with no value come last in either direction. */
export function arrange(rows, { search, filter, column, descending, level }) {
  const text = search.trim().toLowerCase();
  const direction = descending ? -1 : 1;
  return rows
    .filter((row) => row.searchText.includes(text) && filter.test(row, level))
    .map((row) => ({ row, value: column.value(row, level) ?? null }))
    .sort(
      (a, b) =>
        (a.value === null) - (b.value === null) ||
        direction * compare(a.value, b.value) ||
        compare(a.row.symbol, b.row.symbol),
    )
    .map(({ row }) => row);
}

/** Every level that a symbol has. */
export function levelsOf(rows) {
  const levels = new Set();
  for (const row of rows) for (const risk of row.forecast?.risk ?? []) levels.add(risk.level);
  return [...levels];
}
