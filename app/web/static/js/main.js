// Wiring: the views, the buttons of the top bar, and the keyboard.

import { startAlerts, toggleAlerts } from "./alerts.js";
import { byId, fill } from "./dom.js";
import { openImport, startImports } from "./imports/dialog.js";
import { startKeyEntry } from "./key.js";
import { connect } from "./live/connection.js";
import { startStatus } from "./live/status.js";
import { currentSymbol, goTo } from "./routes.js";
import { symbolPage } from "./symbol/page.js";
import { SymbolTable } from "./table/view.js";
import { startTheme, toggleTheme } from "./theme.js";

const table = new SymbolTable();
let view = new AbortController();

const openHelp = () => byId("help-dialog").showModal();

const SHORTCUTS = {
  "/": search,
  "[": () => step(-1),
  "]": () => step(1),
  "?": openHelp,
  Escape: () => goTo(null),
  a: toggleAlerts,
  i: () => openImport(),
  t: toggleTheme,
};

function showView() {
  const symbol = currentSymbol();
  view.abort();
  view = new AbortController();
  document.title = symbol === null ? "Volstream" : `${symbol} · Volstream`;
  fill(byId("main"), symbol === null ? table.element : symbolPage(symbol, view.signal));
  if (symbol === null) table.start(view.signal);
  else byId("main").firstChild.focus();
}

function search() {
  if (currentSymbol() !== null) {
    history.pushState(null, "", "#/");
    showView();
  }
  table.focusSearch();
}

function step(offset) {
  const neighbour = table.neighbour(currentSymbol(), offset);
  if (neighbour !== undefined) goTo(neighbour);
}

function pressKey(event) {
  const typing = event.target.matches("input:not([type=checkbox]), select") || document.querySelector("dialog[open]");
  const command = (event.ctrlKey && !event.altKey) || event.metaKey;
  if (typing || command || !Object.hasOwn(SHORTCUTS, event.key)) return;
  event.preventDefault();
  SHORTCUTS[event.key]();
}

byId("open-import").addEventListener("click", () => openImport());
byId("toggle-alerts").addEventListener("click", toggleAlerts);
byId("toggle-theme").addEventListener("click", toggleTheme);
byId("open-help").addEventListener("click", openHelp);
byId("close-help").addEventListener("click", () => byId("help-dialog").close());
document.addEventListener("keydown", pressKey);
window.addEventListener("hashchange", showView);

startTheme();
startStatus();
startKeyEntry();
startAlerts();
startImports();
showView();
connect();
