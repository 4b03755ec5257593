// What a portfolio, or a what-if, is waiting for, and its warnings.

import { h, notice } from "../dom.js";
import { count } from "../format.js";
import { symbolAddress } from "../routes.js";

const MOST_NAMED = 10;

function links(symbols) {
  const link = (symbol, index) => [index > 0 && ", ", h("a", { href: symbolAddress(symbol) }, h("bdi", symbol))];
  return [
    symbols.slice(0, MOST_NAMED).map(link),
    symbols.length > MOST_NAMED && ` and ${count(symbols.length - MOST_NAMED)} more`,
  ];
}

export const waiting = ({ waiting_for: symbols }) => symbols.length > 0 && ["Waiting for ", links(symbols)];

/** A suspect tick is mended on its symbol's page. */
export const warningsOf = ({ ready, warnings = [] }) =>
  warnings.map(({ code, detail, symbols }) =>
    notice(ready ? "warning" : "bad", detail, code === "suspect-tick" && [" Open ", links(symbols), "."]),
  );
