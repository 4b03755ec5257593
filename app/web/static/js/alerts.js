// The feed of the latest alerts.

import { get, post } from "./api.js";
import { finding } from "./corrections/suspects.js";
import { byId, fill, h, notice, refill, setText } from "./dom.js";
import { capitalised, count, formatOf, isoTime, levelName, moment, seconds } from "./format.js";
import { isLive, say } from "./live/connection.js";
import { on } from "./live/events.js";
import { market } from "./live/market.js";
import { paced } from "./pacing.js";
import { recall, remember } from "./preferences.js";
import { portfolioAddress, symbolAddress } from "./routes.js";
import { KINDS } from "./rules/kinds.js";
import { readRules, rulebook } from "./rules/rulebook.js";

const KEPT = 100;
const PAINT_REST = 500;
const RETRY_DELAY = 5000;
const FIRST_RULE = { kind: "var_breach", symbols: ["*"], level: 0.99 };

const panel = byId("alerts");
const list = h("ol.figures");
const [trouble, remark] = [h("div"), h("div")];
/** On a narrower screen the feed covers the page, so it starts closed. */
const fitsBeside = matchMedia("(min-width: 1100px)");

/** Newest first. */
let alerts = [];
let unseen = 0;
const lines = new WeakMap();
const paint = paced(paintNow, PAINT_REST);

const hasNoRule = () => rulebook.rules?.length === 0;

export function startAlerts() {
  fill(panel, h("header", h("h2", "Alerts"), h("span.note", "newest first, UTC")), trouble, remark, list);
  const settle = () => setOpen(fitsBeside.matches && recall("alerts", true));
  fitsBeside.addEventListener("change", settle);
  panel.addEventListener("click", (event) => event.target.closest("a") && settle());
  on("connection", load);
  on("message", receive);
  on("rules", paint);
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
    const page = await get("v1/alerts", { last: KEPT });
    alerts = page.items.toReversed();
    fill(trouble);
    say({ op: "subscribe_alerts", after: page.cursor, id: "alerts" });
    paint();
  } catch (error) {
    fail(error.message);
  }
}

function fail(reason) {
  fill(trouble, notice("bad", `Alerts are not arriving. ${reason}`));
  setTimeout(load, RETRY_DELAY);
}

function receive(message) {
  if (message.type === "error" && message.id === "alerts") fail(message.detail);
  if (message.type !== "alert" || Number(message.id) <= Number(alerts[0]?.id)) return;
  alerts = [message, ...alerts.slice(0, KEPT - 1)];
  unseen++;
  if (hasNoRule()) readRules();
  paint();
}

function paintNow() {
  if (!panel.hidden) unseen = 0;
  byId("unseen-alerts").hidden = unseen === 0;
  setText(byId("unseen-alerts"), count(unseen));
  byId("no-rules").hidden = !hasNoRule();
  if (panel.hidden) return;
  for (const alert of alerts) if (!lines.has(alert)) lines.set(alert, line(alert));
  // Lines that are there already stay in place, and so keep the focus.
  const wanted = alerts.map((alert) => lines.get(alert));
  for (const child of [...list.children]) if (!wanted.includes(child)) child.remove();
  list.prepend(...wanted.filter((element) => !element.isConnected));
  refill(
    remark,
    hasNoRule() ? noRule() : alerts.length === 0 && rulebook.rules && h("p.placeholder", "No alerts so far."),
  );
}

function line(alert) {
  const { symbol, portfolio, kind, status, created_at: created, message, rule_name: rule } = alert;
  const name = KINDS[kind]?.name ?? capitalised(kind.replaceAll("_", " "));
  return h(
    "li",
    { title: message },
    h("a", { href: symbol ? symbolAddress(symbol) : portfolioAddress(portfolio) }, symbol ?? portfolio),
    h("time", { datetime: created }, isoTime(seconds(created)).slice(5, 19).replace("T", " ")),
    h(
      "p.muted",
      h("span.kind", { "data-status": status }, status === "cleared" ? `${name} cleared` : name),
      wording(alert),
      rule && `\n${rule}`,
    ),
  );
}

/** Breaches are most of the feed, so a single one is put in fewer words than the service's own. */
function wording(alert) {
  const { kind, symbol, breaches, return: value, level, value_at_risk: limit, seq, time, message } = alert;
  if (kind === "suspect_tick") return `\n${finding(alert)}`;
  if (kind !== "var_breach" || breaches > 1 || value == null) return `\n${message}`;
  const tick = time === null ? `#${count(seq)}` : moment(seconds(time));
  const format = (figure) => formatOf(market.rows.get(symbol)?.units)(figure, limit);
  return ` at ${tick}\nLoss ${format(Math.abs(value))}, VaR ${levelName(level)} ${format(limit)}`;
}

function noRule() {
  const offer = h(
    "button",
    { "data-writes": true, onclick: addFirstRule },
    `Alert on ${levelName(FIRST_RULE.level)} VaR breaches`,
  );
  return h("div.placeholder", h("p", "There is no alert rule, so no alert will be raised."), offer);
}

async function addFirstRule({ target }) {
  target.disabled = true;
  try {
    await post("v1/alert-rules", FIRST_RULE);
    fill(trouble);
    await readRules();
  } catch (error) {
    fill(trouble, notice("bad", error.message));
  }
  target.disabled = false;
}
