// A symbol's warnings, and its suspect ticks with the corrections on offer.

import { post, symbolPath } from "../api.js";
import { fill, h, notice } from "../dom.js";
import { counted, exact } from "../format.js";

const MOST_SHOWN = 3;

/** What is wrong with a suspect tick, without the request that mends it. */
export const finding = ({ detail }) => detail.split(" If so, POST ")[0];

export const splitName = (split) => (split >= 1 ? `${exact(split)}-for-1` : `1-for-${exact(1 / split)}`);

function offerName({ price, split }) {
  if (price !== undefined) return `Correct the price to ${exact(price)}`;
  return split === undefined ? "Void the tick" : `Record a ${splitName(split)} split`;
}

/** `actions` has `edit`, which takes a seq, `openSettings`, and `onChange`, for when a correction was made. */
export function warningsPanel(symbol, { edit, openSettings, onChange }) {
  const element = h("div.stack.warnings");
  let shown = "";

  async function mend(correction, button) {
    button.disabled = true;
    try {
      await post(symbolPath(symbol, "/corrections"), correction);
      onChange();
    } catch (error) {
      element.querySelector(".bad")?.remove();
      element.append(notice("bad", error.message));
    }
    button.disabled = false;
  }

  const offer = (text, ...buttons) =>
    notice("warning", h("span", text), h("span.tools", { "data-writes": true }, buttons));

  function suspectLine(suspect) {
    const { correction, confirmation, seq } = suspect;
    return offer(
      finding(suspect),
      h("button.small.primary", { onclick: ({ target }) => mend(correction, target) }, offerName(correction)),
      h("button.small", { onclick: ({ target }) => mend(confirmation, target) }, "It is right"),
      h("button.small", { onclick: () => edit(seq) }, "Something else…"),
    );
  }

  function warningLine({ code, detail }) {
    if (code !== "irregular-times") return notice("warning", detail);
    return offer(detail.replace(/, by a PUT .*/, "."), h("button.small", { onclick: openSettings }, "Choose a bar"));
  }

  /** The earliest come first, since mending one often clears those after it. */
  function show(suspects, warnings) {
    const others = warnings.filter(({ code }) => code !== "suspect-tick");
    const content = JSON.stringify([suspects, others]);
    if (content === shown) return;
    shown = content;
    const more = suspects.length - MOST_SHOWN;
    fill(
      element,
      suspects.slice(0, MOST_SHOWN).map(suspectLine),
      more > 0 && h("p.note", `And ${counted(more, "later suspect tick")}.`),
      others.map(warningLine),
    );
  }
  return { element, show };
}
