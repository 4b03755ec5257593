// What the page shows while there is no symbol.

import { h, setText } from "../dom.js";
import { openImport } from "../imports/dialog.js";
import { connection } from "../live/connection.js";

function firstCommand() {
  return [
    `curl ${new URL("v1/symbols/SPX/ticks", document.baseURI)}`,
    ...(connection.hasKeys ? ['-H "Authorization: Bearer $VOLSTREAM_API_KEY"'] : []),
    "-H 'Content-Type: application/json'",
    `-d '{"return": -0.012}'`,
  ].join(" \\\n  ");
}

export function welcome() {
  const command = h("code");
  const copy = h("button", { onclick: copyCommand }, "Copy");
  const element = h(
    "div.welcome",
    { hidden: true },
    h("h1", "No symbols yet"),
    h("p.muted", "A symbol appears here with its first tick, and has a forecast after 30 non-zero returns."),
    h("h2", "Push a return"),
    h("div.command", h("pre", command), copy),
    h("h2", { "data-writes": true }, "Or import a price history"),
    h(
      "button.drop-zone",
      { "data-writes": true, onclick: () => openImport() },
      h("strong", "Drop a file here, or choose one"),
      h("span.muted", "CSV, TSV, Excel, Parquet or JSON, as you downloaded it"),
    ),
    h("p.muted", "For simulated symbols that tick every second, start with ", h("code", "volstream serve --demo"), "."),
  );

  /** The clipboard is closed to a page that is neither local nor on HTTPS; the command is then left selected. */
  function copyCommand() {
    getSelection().selectAllChildren(command);
    navigator.clipboard?.writeText(command.textContent).then(
      () => setText(copy, "Copied"),
      () => {},
    );
  }

  function show(wanted) {
    element.hidden = !wanted;
    if (wanted) setText(command, firstCommand());
  }
  return { element, show };
}
