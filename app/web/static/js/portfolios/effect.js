// What some positions would do to the risk, beside the portfolio as it is stored.

import { cells, dataTable, h } from "../dom.js";
import { MISSING, levelName, money, periodName } from "../format.js";
import { warningsOf } from "./cautions.js";

/** `answer` is that of a what-if. */
export function effect(answer) {
  const { before, bar } = answer;
  const at = (level, name) => (book) => book.risk.find((risk) => risk.level === level)?.[name];
  const top = Math.max(...answer.risk.map(({ level }) => level));
  const measures = [
    ["Gross", (book) => book.gross, answer.gross],
    ["Net", (book) => book.net, answer.gross],
    ["Volatility", (book) => book.volatility, answer.volatility],
    ...answer.risk.map(({ level }) => [`VaR ${levelName(level)}`, at(level, "value_at_risk"), answer.volatility]),
    [`ES ${levelName(top)}`, at(top, "expected_shortfall"), answer.volatility],
  ];

  function line([name, read, scale]) {
    const [old, fresh] = [before && read(before), read(answer)];
    if (!before) return h("tr", cells(name, money(fresh, scale)));
    const change =
      old == null || fresh == null ? MISSING : money(fresh - old, scale).replace(/^(?=\d.*[1-9]|[1-9])/, "+");
    return h("tr", cells(name, money(old, scale), h("strong", money(fresh, scale)), change));
  }
  const headings = [`Next ${periodName(bar)}`, ...(before ? ["Now", "After", "Change"] : [""])];
  return [dataTable(headings, measures.map(line)), warningsOf(answer)];
}
