// A portfolio's page: its parts, and when each is read again.

import { portfolioPath, send } from "../api.js";
import { History } from "../charts/history.js";
import { fill, h, notice, refill, setText, tile } from "../dom.js";
import { takeDrops } from "../drops.js";
import { count, counted, levelName, moment, money, periodName, seconds } from "../format.js";
import { confirmFirst } from "../forms.js";
import { breachFlag, light } from "../light.js";
import { isLive, say } from "../live/connection.js";
import { on } from "../live/events.js";
import { every, paced } from "../pacing.js";
import { backtestCard, updateCard } from "../symbol/checks.js";
import { waiting, warningsOf } from "./cautions.js";
import { contributionsCard } from "./contributions.js";
import { openPositions } from "./editor.js";
import { heatMapCard } from "./heatmap.js";
import { pnlCard } from "./pnl.js";

const READ_REST = 700;
/** No message comes while a portfolio waits for a member, so it is also read at an interval. */
const READ_INTERVAL = 3000;
const CHECKS_INTERVAL = 15_000;

function headline(book) {
  const amount = (value) => money(value, book.volatility);
  const riskTile = ({ level, value_at_risk: limit, expected_shortfall: shortfall }) =>
    tile(`VaR ${levelName(level)}`, amount(limit), [
      h("span", `ES ${amount(shortfall)}`),
      light(book.coverage.find((coverage) => coverage.level === level)),
    ]);
  const period = book.time ? `${moment(seconds(book.time))} UTC` : `period #${count(book.seq)}`;
  return [
    book.risk.map(riskTile),
    tile("Volatility", amount(book.volatility), "of the next P&L"),
    tile("Last P&L", amount(book.pnl), [breachFlag(book.risk), h("span", period)]),
    tile("Gross", money(book.gross), `net ${money(book.net, book.gross)}`),
  ];
}

/** The page stays current until `signal` aborts. */
export function portfolioPage(name, signal) {
  const history = new History("v1/dashboard/portfolio", { portfolio: name });
  const refresh = paced(update, READ_REST);
  const [pnl, contributions, heatMap] = [pnlCard(refresh, signal), contributionsCard(), heatMapCard()];
  const backtest = backtestCard(() => portfolioPath(name, "/backtest"));
  const [summary, late, trouble] = [h("span.muted"), h("span.waiting", { role: "status" }), h("div.stack")];
  const figures = h("dl.headline.figures");
  const body = h(
    "div.cards",
    { hidden: true },
    pnl.element,
    h("div.with-side.even", contributions.element, heatMap.element),
    backtest.element,
  );
  const change = h("button", { hidden: true, onclick: () => edit() }, "Edit positions");
  const remove = h("button.danger", { "data-writes": true, onclick: askToDelete }, "Delete");
  const head = h("header.page-head", h("h1", h("bdi", name)), summary, late, h("span.spacer"), change, remove);
  const element = h("article.page", { tabindex: -1 }, head, trouble, figures, body);
  let checked = { basis: null, at: 0 };

  function edit(files) {
    if (history.data) openPositions({ stored: history.data.description, files, onSaved: refresh });
  }

  function askToDelete() {
    confirmFirst(
      `Delete ${name}?`,
      "Its positions and its history go for good. Its members stay.",
      "Delete",
      async () => {
        await send("DELETE", portfolioPath(name));
        location.hash = "#/portfolios";
      },
    );
  }

  async function update() {
    if (!isLive() || signal.aborted) return;
    try {
      await history.update(pnl.length());
      if (signal.aborted) return;
      draw();
      await check();
    } catch (error) {
      if (error.status === 404) return showAbsence();
      element.toggleAttribute("data-stale", true);
      fill(trouble, notice("bad", `What follows may be out of date. ${error.message}`));
    }
  }

  function showAbsence() {
    history.data = null;
    body.hidden = change.hidden = remove.hidden = true;
    for (const part of [figures, summary, late]) fill(part);
    refill(trouble, notice("warning", "There is no such portfolio."));
  }

  function draw() {
    if (history.data === null) return;
    const book = history.data.description;
    body.hidden = change.hidden = remove.hidden = false;
    element.removeAttribute("data-stale");
    setText(
      summary,
      counted(book.contributions.length, "position") +
        (book.ready ? `; figures are money, for the next ${periodName(book.bar)}` : ""),
    );
    refill(late, waiting(book));
    refill(trouble, warningsOf(book));
    refill(figures, headline(book));
    pnl.show(history.data);
    contributions.show(book);
  }

  /** These cost the service more, and one period changes them little. */
  async function check() {
    const book = history.data.description;
    const basis = String([book.created_at, book.ready, book.levels, book.contributions.map(({ symbol }) => symbol)]);
    if (basis === checked.basis && performance.now() < checked.at + CHECKS_INTERVAL) return;
    checked = { basis, at: performance.now() };
    heatMap.element.hidden = !book.ready;
    await Promise.all([book.ready && updateCard(heatMap, book), updateCard(backtest)]);
  }

  function subscribe() {
    if (isLive()) say({ op: "subscribe", portfolios: [name] });
    refresh();
  }

  on("connection", subscribe, signal);
  on("message", (message) => message.portfolio === name && refresh(), signal);
  on("level", draw, signal);
  every(READ_INTERVAL, refresh, signal);
  takeDrops({ prompt: "Drop a file of positions to see their effect", take: edit }, signal);
  signal.addEventListener("abort", () => say({ op: "unsubscribe", portfolios: [name] }));
  subscribe();
  return element;
}
