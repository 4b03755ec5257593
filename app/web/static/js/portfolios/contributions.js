// Each position's part of a portfolio's VaR.

import { card, cells, dataTable, h, refill, setText } from "../dom.js";
import { count, levelName, money, percent } from "../format.js";
import { symbolAddress } from "../routes.js";

const MOST_LISTED = 100;

const quantity = (value) => value?.toLocaleString("en-US", { maximumSignificantDigits: 10 }).replace("-", "−");

/** The largest parts of the VaR first, whether they add to it or hedge it. */
export const bySize = (contributions) =>
  contributions.toSorted(
    (a, b) => Math.abs(b.share) - Math.abs(a.share) || Math.abs(b.exposure) - Math.abs(a.exposure),
  );

/** A bar from zero to `share`, on a scale from `low` to `high`. */
function shareBar(share, low, high) {
  const bar = h("span", { "data-hedge": String(share < 0) });
  bar.style.marginLeft = `${(100 * (Math.min(share, 0) - low)) / (high - low)}%`;
  bar.style.width = `${(100 * Math.abs(share)) / (high - low)}%`;
  return h("div.share", { "aria-hidden": "true" }, bar);
}

export function contributionsCard() {
  const [title, body, note] = [h("span.muted"), h("div.figures.long.contributions"), h("p.note")];

  function show({ contributions, quantities, risk, gross, volatility }) {
    const top = risk.toSorted((a, b) => b.level - a.level)[0];
    const sorted = bySize(contributions);
    const [listed, rest] = [sorted.slice(0, MOST_LISTED), sorted.slice(MOST_LISTED)];
    const shares = listed.map(({ share }) => share);
    const [low, high] = [Math.min(0, ...shares), Math.max(1e-9, ...shares)];
    const sum = (items, name) =>
      items.some((item) => item[name] === null) ? null : items.reduce((total, item) => total + item[name], 0);
    const line = (name, items) =>
      h(
        "tr",
        cells(
          name,
          money(sum(items, "value_at_risk"), volatility),
          percent(sum(items, "share"), 1),
          typeof name !== "string" && shareBar(items[0].share, low, high),
          money(sum(items, "standalone_value_at_risk"), volatility),
          money(sum(items, "exposure"), gross),
          ...(quantities ? [typeof name !== "string" && quantity(items[0].quantity)] : []),
        ),
      );
    const rows = [
      listed.map((item) => line(h("a", { href: symbolAddress(item.symbol) }, h("bdi", item.symbol)), [item])),
      rest.length > 0 && line(`${count(rest.length)} others`, rest),
      line("Total", sorted),
    ];
    setText(title, `to the ${levelName(top.level)} VaR`);
    refill(
      body,
      dataTable(
        ["Symbol", "Part of VaR", "Share", "", "VaR alone", "Exposure", ...(quantities ? ["Quantity"] : [])],
        rows,
      ),
    );
    setText(
      note,
      low < 0 ? "The parts add up to the VaR. A negative one hedges the rest." : "The parts add up to the VaR.",
    );
  }
  return { element: card("Contributions", title, body, note), show };
}
