// Saving rows as a CSV file in which text stays text.

import { h } from "./dom.js";

const BYTE_ORDER_MARK = "\ufeff";

/** A spreadsheet runs a cell that starts with one of these. Some split lines at a semicolon, despite the quotes. */
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function field(value) {
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(FORMULA_START, "$1'").replaceAll('"', '""')}"`;
}

/** Numbers are written in full, and null as an empty cell. */
export function saveCsv(name, rows) {
  const lines = rows.map((row) => `${row.map(field).join(",")}\r\n`);
  const address = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }));
  h("a", { href: address, download: `${name.replace(/[^\p{L}\p{N}.-]+/gu, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
