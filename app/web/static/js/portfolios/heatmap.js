// The correlations of a portfolio's members, as a grid of colours.

import { get } from "../api.js";
import { card, fill, h, setText } from "../dom.js";
import { count, fixed } from "../format.js";
import { bySize } from "./contributions.js";

const MOST_MEMBERS = 30;
const MOST_WITH_ROOM = 6;
const MOST_WITH_FIGURES = 9;
/** The share of the full colour that a correlation of 1 gets, which leaves its figure readable. */
const STRONGEST = 72;

function cell(value, first, second) {
  const words = `${first} and ${second}: ${fixed(value, 2)}`;
  const element = h("td", { title: words }, h("span", fixed(value, 2)));
  const tone = `var(--series-${value < 0 ? 2 : 1}) ${STRONGEST * Math.abs(value)}%`;
  element.style.background = `color-mix(in srgb, ${tone}, var(--raised))`;
  return element;
}

function grid({ symbols, correlation }) {
  const head = h(
    "tr",
    h("td"),
    symbols.map((symbol, index) => h("th", { scope: "col", title: symbol }, String(index + 1))),
  );
  const rows = symbols.map((symbol, row) =>
    h(
      "tr",
      h("th", { scope: "row", title: symbol }, h("bdi", symbol), h("span.muted", ` ${row + 1}`)),
      correlation[row].map((value, column) => cell(value, symbol, symbols[column])),
    ),
  );
  return h(
    "table.heat",
    { "data-crowded": symbols.length > MOST_WITH_ROOM, "data-dense": symbols.length > MOST_WITH_FIGURES },
    h("thead", head),
    h("tbody", rows),
  );
}

export function heatMapCard() {
  const [which, body, reading] = [h("span.muted"), h("div.figures"), h("span.place")];
  const legend = h("div.legend.heat-legend", h("span.entry", "−1", h("span.ramp"), "+1"), reading);
  body.addEventListener("pointerover", ({ target }) => setText(reading, target.closest("td")?.title ?? ""));

  /** Of a large book, only the members that matter most are read. */
  async function update({ portfolio, contributions }) {
    const many = contributions.length > MOST_MEMBERS;
    const largest = bySize(contributions)
      .slice(0, MOST_MEMBERS)
      .map(({ symbol }) => symbol);
    fill(body, grid(await get("v1/correlations", many ? { symbol: largest.toSorted() } : { portfolio })));
    setText(
      which,
      many ? `of the ${MOST_MEMBERS} largest contributors of ${count(contributions.length)}` : "for the next period",
    );
  }
  return { element: card("Correlations", which, body, legend), update };
}
