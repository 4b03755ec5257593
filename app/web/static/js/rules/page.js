// The list of alert rules, from which they are made, edited, tried and deleted.

import { get, post, send } from "../api.js";
import { cells, dataTable, fill, h, notice } from "../dom.js";
import { count, counted, exact } from "../format.js";
import { confirmFirst } from "../forms.js";
import { on } from "../live/events.js";
import { market } from "../live/market.js";
import { every } from "../pacing.js";
import { openRule } from "./form.js";
import { FORMATS, KINDS, ruleName } from "./kinds.js";
import { readRules, rulebook } from "./rulebook.js";

const READ_INTERVAL = 5000;
const MOST_NAMED = 3;

const pathOf = (rule, tail = "") => `v1/alert-rules/${rule.id}${tail}`;

function watched({ symbols, portfolios }) {
  const [names, noun] = symbols ? [symbols, "symbol"] : [portfolios, "portfolio"];
  if (names.includes("*")) return `All ${noun}s`;
  if (names.length > MOST_NAMED) return h("span", { title: names.join("\n") }, counted(names.length, noun));
  return [names.map((name, index) => [index > 0 && ", ", h("bdi", name)]), portfolios && h("div.note", "portfolios")];
}

function receiver({ webhook_url: url, format, group_seconds: group }) {
  if (url === null) return h("span.muted", "The feed only");
  return [url, h("div.note", FORMATS[format], group > 0 && `, a digest every ${exact(group)} s`)];
}

export function rulesPage(signal) {
  const [trouble, outcome, body] = [h("div"), h("div.stack", { "aria-live": "polite" }), h("section.card.rules")];
  let shown = "";

  const tell = (...content) => fill(outcome, content).scrollIntoView({ block: "nearest" });

  /** A button whose `work` gives what to tell. */
  function action(rule, text, work) {
    async function press({ target }) {
      target.disabled = true;
      tell(await work(rule).catch((error) => notice("bad", error.message)));
      target.disabled = false;
    }
    return h("button.small", { onclick: press, "aria-label": `${text} ${ruleName(rule)}` }, text);
  }

  function saved(rule) {
    const absent = (rule.symbols ?? []).filter((symbol) => symbol !== "*" && !market.rows.has(symbol));
    const signing = rule.secret && rule.format === "standard";
    tell(
      notice(
        "good",
        `${ruleName(rule)} is saved.`,
        signing && [" Its messages are signed with ", h("code", rule.secret), ", which is not shown again."],
      ),
      absent.length > 0 &&
        notice("warning", `There is no symbol ${absent.map((name) => `"${name}"`).join(" or ")} at present.`),
      rule.warnings.map((warning) => notice("warning", warning)),
    );
    readRules();
  }

  async function tryOut(rule) {
    const { delivered, status, answer, error } = await post(pathOf(rule, "/test"));
    if (!delivered) return notice("bad", `The trial of ${ruleName(rule)} was not delivered. ${error}`);
    return notice(
      "good",
      `The trial of ${ruleName(rule)} was delivered. The receiver answered ${status}`,
      answer ? [": ", h("code", answer)] : ".",
    );
  }

  async function explain(rule) {
    const { items } = await get(pathOf(rule, "/deliveries"), { limit: 10 });
    const reasons = [...new Set(items.map(({ error }) => error).filter(Boolean))];
    const again = rule.deliveries.failed > 0 && h("div.tools", { "data-writes": true }, action(rule, "Resend", resend));
    const lines = reasons.map((reason) => notice("bad", `${ruleName(rule)}: ${reason}`));
    return [lines.length ? lines : notice("good", `No delivery of ${ruleName(rule)} has had an error.`), again];
  }

  async function resend(rule) {
    const { queued } = await post(pathOf(rule, "/deliveries/retry"));
    readRules();
    return notice("good", `${counted(queued, "alert")} will be sent again.`);
  }

  async function remove(rule) {
    const warning = "What it has not yet delivered is dropped. Its alerts stay in the feed.";
    confirmFirst(`Delete ${ruleName(rule)}?`, warning, "Delete", async () => {
      await send("DELETE", pathOf(rule));
      tell(notice("good", `${ruleName(rule)} is deleted.`));
      readRules();
    });
  }

  function undelivered(rule) {
    const { pending = 0, failed = 0 } = rule.deliveries ?? {};
    return (
      pending + failed > 0 &&
      h(
        "div.tools",
        failed > 0 && h("span.flag", { "data-bad": "true" }, `${count(failed)} failed`),
        pending > 0 && h("span.flag.caution", `${count(pending)} waiting`),
        action(rule, "Why", explain),
      )
    );
  }

  function line(rule) {
    const buttons = h(
      "div.actions",
      { "data-writes": true },
      rule.webhook_url !== null && action(rule, "Try", tryOut),
      action(rule, "Edit", async () => openRule(rule, saved)),
      action(rule, "Delete", remove),
    );
    const when = KINDS[rule.kind]?.when(rule) ?? rule.kind;
    return h(
      "tr",
      cells(h("strong", ruleName(rule)), when, watched(rule), [receiver(rule), undelivered(rule)], buttons),
    );
  }

  function show() {
    const { rules, error } = rulebook;
    fill(trouble, error && notice("bad", `What follows may be out of date. ${error}`));
    if (shown === JSON.stringify(rules)) return;
    shown = JSON.stringify(rules);
    const nothing = rules ? "There is no alert rule, so no alert will be raised." : "Waiting for the service…";
    const headings = ["Name", "Fires when", "Watches", "Goes to", ""];
    fill(body, rules?.length ? dataTable(headings, rules.map(line)) : h("p.placeholder", nothing));
  }

  on("rules", show, signal);
  every(READ_INTERVAL, readRules, signal);
  show();
  readRules();
  const add = h("button.primary", { "data-writes": true, onclick: () => openRule({}, saved) }, "New rule");
  const head = h("header.page-head", h("h1", "Alert rules"), h("span.spacer"), add);
  return h("article.page", { tabindex: -1 }, head, trouble, outcome, body);
}
