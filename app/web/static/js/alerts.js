// The feed of the latest alerts.

import { get, post } from "./api.js";
import { byId, fill, h, notice, setText } from "./dom.js";
import { capitalised, count, isoTime, levelName, moment, seconds, significant } from "./format.js";
import { isLive, say } from "./live/connection.js";
import { on } from "./live/events.js";
import { every, paced } from "./pacing.js";
import { recall, remember } from "./preferences.js";
import { symbolAddress } from "./routes.js";

const KEPT = 100;
const PAINT_REST = 500;
const RETRY_DELAY = 5000;
const RULES_INTERVAL = 30_000;
const FIRST_RULE = { kind: "var_breach", symbols: ["*"], level: 0.99 };
const KIND_NAMES = { var_breach: "VaR breach", backtest_red: "Red zone" };

const panel = byId("alerts");
const list = h("ol.figures");
const remark = h("div");
/** On a narrower screen the feed covers the page, so it starts closed. */
const fitsBeside = matchMedia("(min-width: 1100px)");

/** Newest first. */
let alerts = [];
let unseen = 0;
let hasRules = true;
const lines = new WeakMap();
const paint = paced(paintNow, PAINT_REST);

export function startAlerts() {
  fill(panel, h("header", h("h2", "Alerts"), h("span.note", "newest first, UTC")), remark, list);
  const settle = () => setOpen(fitsBeside.matches && recall("alerts", true));
  fitsBeside.addEventListener("change", settle);
  panel.addEventListener("click", (event) => event.target.closest("a") && settle());
  on("connection", load);
  on("message", receive);
  every(RULES_INTERVAL, () => alerts.length === 0 && load()); // an empty feed says whether any rule exists
  settle();
}

export function toggleAlerts() {
  setOpen(panel.hidden);
  if (fitsBeside.matches) remember("alerts", !panel.hidden);
}

function setOpen(open) {
  panel.hidden = !open;
  byId("toggle-alerts").setAttribute("aria-expanded", open);
  paintNow();
}

/** Reads the latest alerts, and follows on from the last of them, so that none is missed between the two. */
async function load() {
  if (!isLive()) return;
  try {
    const [page, rules] = await Promise.all([get("v1/alerts", { last: KEPT }), get("v1/alert-rules")]);
    alerts = page.items.toReversed();
    hasRules = rules.items.length > 0;
    say({ op: "subscribe_alerts", after: page.cursor, id: "alerts" });
    paint();
  } catch (error) {
    fail(error.message);
  }
}

function fail(reason) {
  fill(remark, notice("bad", `Alerts are not arriving. ${reason}`));
  setTimeout(load, RETRY_DELAY);
}

function receive(message) {
  if (message.type === "error" && message.id === "alerts") fail(message.detail);
  if (message.type !== "alert" || Number(message.id) <= Number(alerts[0]?.id)) return;
  alerts = [message, ...alerts.slice(0, KEPT - 1)];
  unseen++;
  paint();
}

function paintNow() {
  if (!panel.hidden) unseen = 0;
  byId("unseen-alerts").hidden = unseen === 0;
  setText(byId("unseen-alerts"), count(unseen));
  if (panel.hidden) return;
  for (const alert of alerts) if (!lines.has(alert)) lines.set(alert, line(alert));
  // Lines that are there already stay in place, and so keep the focus.
  const wanted = alerts.map((alert) => lines.get(alert));
  for (const child of [...list.children]) if (!wanted.includes(child)) child.remove();
  list.prepend(...wanted.filter((element) => !element.isConnected));
  fill(remark, alerts.length === 0 && isLive() && emptyFeed());
}

function line(alert) {
  const { symbol, kind, status, created_at: created, message } = alert;
  const name = KIND_NAMES[kind] ?? capitalised(kind.replaceAll("_", " "));
  return h(
    "li",
    { title: message },
    h("a", { href: symbolAddress(symbol) }, symbol),
    h("time", { datetime: created }, isoTime(seconds(created)).slice(5, 19).replace("T", " ")),
    h(
      "p.muted",
      h("span.kind", { "data-status": status }, status === "cleared" ? `${name} cleared` : name),
      wording(alert),
    ),
  );
}

/** Breaches are most of the feed, so a single one is put in fewer words than the service's own. */
function wording({ kind, breaches, return: value, level, value_at_risk: limit, seq, time, message }) {
  if (kind !== "var_breach" || breaches > 1 || value === null) return `\n${message}`;
  const tick = time === null ? `#${count(seq)}` : moment(seconds(time));
  return ` at ${tick}\nLoss ${significant(-value)}, VaR ${levelName(level)} ${significant(limit)}`;
}

function emptyFeed() {
  if (hasRules) return h("p.placeholder", "No alerts so far.");
  const offer = h(
    "button",
    { "data-writes": true, onclick: addFirstRule },
    `Alert on ${levelName(FIRST_RULE.level)} VaR breaches`,
  );
  return h("div.placeholder", h("p", "There is no alert rule yet, so nothing will appear here."), offer);
}

async function addFirstRule({ target }) {
  target.disabled = true;
  try {
    await post("v1/alert-rules", FIRST_RULE);
    await load();
  } catch (error) {
    fill(remark, notice("bad", error.message));
  }
}
