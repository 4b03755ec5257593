// Wiring: the views, the buttons of the top bar, and the keyboard.

import { startAlerts, toggleAlerts } from "./alerts.js";
import { byId, fill, setAttribute } from "./dom.js";
import { startDrops } from "./drops.js";
import { openImport, startImports } from "./imports/dialog.js";
import { startKeyEntry } from "./key.js";
import { connect } from "./live/connection.js";
import { startStatus } from "./live/status.js";
import { portfolioList } from "./portfolios/list.js";
import { portfolioPage } from "./portfolios/page.js";
import { currentRoute, goTo } from "./routes.js";
import { rulesPage } from "./rules/page.js";
import { startRules } from "./rules/rulebook.js";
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
  Escape: () => (location.hash = currentRoute().name === null ? "#/" : currentRoute().section),
  a: toggleAlerts,
  i: () => openImport(),
  p: () => (location.hash = "#/portfolios"),
  r: () => (location.hash = "#/rules"),
  t: toggleTheme,
};

function pageOf({ section, name }, signal) {
  if (section === "#/rules") return rulesPage(signal);
  if (section === "#/portfolios") return name === null ? portfolioList(signal) : portfolioPage(name, signal);
  return name === null ? table.element : symbolPage(name, signal);
}

function showView() {
  const route = currentRoute();
  view.abort();
  view = new AbortController();
  for (const dialog of document.querySelectorAll("dialog:not([id])")) dialog.close();
  for (const link of byId("sections").children) setAttribute(link, "aria-current", link.hash === route.section);
  const page = pageOf(route, view.signal);
  fill(byId("main"), page);
  document.title = page === table.element ? "Volstream" : `${page.querySelector("h1").textContent} · Volstream`;
  if (page === table.element) table.start(view.signal);
  else page.focus();
}

function search() {
  if (!table.element.isConnected) {
    history.pushState(null, "", "#/");
    showView();
  }
  table.focusSearch();
}

function step(offset) {
  const { section, name } = currentRoute();
  const neighbour = section === "#/" ? table.neighbour(name, offset) : undefined;
  if (neighbour !== undefined) goTo(neighbour);
}

function pressKey(event) {
  const typing =
    event.target.matches("input:not([type=checkbox]), select, textarea") || document.querySelector("dialog[open]");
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
startRules();
startAlerts();
startImports();
startDrops();
showView();
connect();
