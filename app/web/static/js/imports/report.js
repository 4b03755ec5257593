// What an import read and added.

import { cells, dataTable, h, notice } from "../dom.js";
import { capitalised, count, counted, exact, moment, seconds } from "../format.js";
import { symbolAddress } from "../routes.js";

const MOST_LISTED = 100;

const rowText = ({ time, value }) => [exact(value), time && h("div.muted", moment(seconds(time)))];

function line({ symbol, column, kind, first, last, added, already_there }) {
  const link = h("a", { href: symbolAddress(symbol) }, symbol);
  return h(
    "tr",
    cells(link, [kind, h("div.muted", column)], rowText(first), rowText(last), count(added), count(already_there)),
  );
}

function summary(symbols) {
  const total = (name) => symbols.reduce((sum, one) => sum + one[name], 0);
  const replaced = symbols.some((one) => one.replaced) ? ", in place of the stored history" : "";
  const sentences = [
    total("added") > 0 && `Added ${counted(total("added"), "row")} to ${counted(symbols.length, "symbol")}${replaced}.`,
    total("corrected") > 0 && `Corrected ${counted(total("corrected"), "stored tick")}.`,
    total("revised") > 0 && `Revised ${counted(total("revised"), "unfinished bar")}.`,
  ];
  return sentences.filter(Boolean).join(" ") || "No row was new.";
}

/** `correct` imports the file again, to put right the stored ticks that differ from it. */
export function report({ notes, warnings, symbols }, correct) {
  const differs = symbols.some((one) => one.warnings.some((warning) => warning.includes("the stored values stay")));
  const own = symbols.flatMap((one) => one.warnings.map((warning) => `${one.symbol}: ${warning}`));
  const unlisted = symbols.length - MOST_LISTED;
  return [
    notice("good", summary(symbols)),
    [...warnings.map(capitalised), ...own].map((warning) => notice("warning", warning)),
    differs && h("div.tools", h("button", { onclick: correct }, "Correct the stored ticks")),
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
