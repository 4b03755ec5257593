// What an import read and added.

import { cells, dataTable, h, notice } from "../dom.js";
import { capitalised, count, counted, moment, seconds } from "../format.js";
import { symbolAddress } from "../routes.js";

const MOST_LISTED = 100;

const rowText = ({ time, value }) => [
  String(Number(value.toPrecision(10))),
  time && h("div.muted", moment(seconds(time))),
];

function line({ symbol, column, kind, first, last, added, already_there }) {
  const link = h("a", { href: symbolAddress(symbol) }, symbol);
  return h(
    "tr",
    cells(link, [kind, h("div.muted", column)], rowText(first), rowText(last), count(added), count(already_there)),
  );
}

export function report({ notes, warnings, symbols }) {
  const added = symbols.reduce((sum, one) => sum + one.added, 0);
  const own = symbols.flatMap((one) => one.warnings.map((warning) => `${one.symbol}: ${warning}`));
  const unlisted = symbols.length - MOST_LISTED;
  const replaced = symbols.some((one) => one.replaced) ? ", in place of the stored history" : "";
  return [
    notice(
      "good",
      added ? `Added ${counted(added, "row")} to ${counted(symbols.length, "symbol")}${replaced}.` : "No row was new.",
    ),
    [...warnings.map(capitalised), ...own].map((warning) => notice("warning", warning)),
    dataTable(
      ["Symbol", "Read as", "First", "Last", "Added", "Already there"],
      symbols.slice(0, MOST_LISTED).map(line),
    ),
    unlisted > 0 && h("p.note", `And ${count(unlisted)} more.`),
    h(
      "ul.notes",
      { "aria-label": "What the reader chose" },
      notes.map((note) => h("li", capitalised(note))),
    ),
  ];
}
