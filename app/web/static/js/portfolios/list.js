// The list of portfolios.

import { get } from "../api.js";
import { cells, dataTable, fill, h, notice, refill } from "../dom.js";
import { takeDrops } from "../drops.js";
import { MISSING, count, levelName, moment, money, seconds } from "../format.js";
import { light } from "../light.js";
import { isLive } from "../live/connection.js";
import { on } from "../live/events.js";
import { levelAmong, levelPicker } from "../live/level.js";
import { every, paced } from "../pacing.js";
import { portfolioAddress } from "../routes.js";
import { openPositions } from "./editor.js";

const PAGE = 1000;
const READ_INTERVAL = 2000;
const NOTHING = "There is no portfolio yet. Make one of the symbols that are here, or drop a file of positions.";

async function readAll() {
  const items = [];
  let after = null;
  do {
    const page = await get("v1/portfolios", { limit: PAGE, after });
    items.push(...page.items);
    after = page.next;
  } while (after !== null);
  return items;
}

function line(item, level) {
  const link = h("a", { href: portfolioAddress(item.portfolio) }, h("bdi", item.portfolio));
  if (item.error) return h("tr", cells(link), h("td", { colspan: 10 }, item.error.detail));
  const risk = item.risk.find((measure) => measure.level === level);
  const flags = [
    risk?.breached && h("span.flag", { "data-bad": "true" }, "Breach"),
    !item.ready && h("span.flag", { "data-bad": "true" }, "No VaR"),
    item.waiting_for.length > 0 &&
      h("span.flag.caution", { title: item.waiting_for.join("\n") }, `Waiting for ${count(item.waiting_for.length)}`),
    item.warnings?.length > 0 && h("span.flag.caution", { title: item.warnings[0].detail }, "Warning"),
  ];
  const amount = (value) => money(value, item.volatility);
  return h(
    "tr",
    cells(
      [link, flags],
      ...[risk?.value_at_risk, risk?.expected_shortfall].map(amount),
      light(item.coverage.find((coverage) => coverage.level === level)),
      ...[item.volatility, item.pnl].map(amount),
      ...[item.gross, item.net].map((value) => money(value, item.gross)),
      count(item.members),
      item.bar ?? (item.ready ? "tick" : MISSING),
      moment(seconds(item.time)),
    ),
  );
}

export function portfolioList(signal) {
  const levels = levelPicker();
  const trouble = h("div");
  const body = h("section.card.books.figures", h("p.placeholder", "Waiting for the service…"));
  const create = (files) =>
    openPositions({ files, onSaved: ({ portfolio }) => (location.hash = portfolioAddress(portfolio)) });
  const add = h("button.primary", { "data-writes": true, onclick: () => create() }, "New portfolio");
  const head = h("header.page-head", h("h1", "Portfolios"), h("span.spacer"), levels.element, add);
  const element = h("article.page", { tabindex: -1 }, head, trouble, body);

  function show(items) {
    const published = [...new Set(items.flatMap(({ risk = [] }) => risk.map(({ level }) => level)))];
    const level = levelAmong(published);
    const risks = ["VaR", "ES"].map((name) => `${name} ${levelName(level)}`);
    const headings = [
      "Portfolio",
      ...risks,
      "Light",
      "Volatility",
      "Last P&L",
      "Gross",
      "Net",
      "Members",
      "Bar",
      "Period, UTC",
    ];
    levels.show(published);
    refill(
      body,
      items.length
        ? dataTable(
            headings,
            items.map((item) => line(item, level)),
          )
        : h("p.placeholder", NOTHING),
    );
  }

  const refresh = paced(async () => {
    if (!isLive() || signal.aborted) return;
    const error = await readAll().then(show, (reason) => reason);
    fill(trouble, error && notice("bad", `What follows may be out of date. ${error.message}`));
    element.toggleAttribute("data-stale", error !== undefined);
  });
  on("connection", refresh, signal);
  on("level", refresh, signal);
  every(READ_INTERVAL, refresh, signal);
  takeDrops({ prompt: "Drop a file of positions to make a portfolio", take: create }, signal);
  refresh();
  return element;
}
