// The corrections that were made to a symbol.

import { get, post, symbolPath } from "../api.js";
import { card, cells, dataTable, fill, h, notice } from "../dom.js";
import { MISSING, capitalised, count, exact, moment, seconds } from "../format.js";
import { splitName } from "./suspects.js";

function valueName(field, value) {
  if (value === null) return MISSING;
  if (field === "split") return value === 1 ? "none" : splitName(value);
  return field === "time" ? moment(seconds(value)) : exact(value);
}

function change({ old, new: fresh }) {
  const words = (field) => {
    if (field === "void") return fresh.void ? "Voided" : "Put back";
    const [before, after] = [valueName(field, old[field]), valueName(field, fresh[field])];
    return `${capitalised(field)} ${before === after ? `${after} confirmed` : `${before} → ${after}`}`;
  };
  return Object.keys(fresh).map(words).join("; ");
}

/** The correction that puts the old values back, or null if some of them cannot be sent. */
function reversal({ seq, old, new: fresh }) {
  if (old.void) return { seq, void: true };
  const { high, low, ...rest } = old;
  const values = Object.entries(rest).filter(([field, value]) => value !== null && value !== fresh[field]);
  if (!values.length || old.time === null || high !== undefined || low !== undefined) return null;
  return { seq, ...Object.fromEntries(values) };
}

/** `onChange` is called once a correction has been undone. */
export function correctionsCard(symbol, onChange) {
  const [body, outcome] = [h("div.long"), h("div")];
  const element = card("Corrections", h("span.muted", "newest first"), body, outcome);
  element.hidden = true;

  async function undo(correction) {
    try {
      await post(symbolPath(symbol, "/corrections"), correction);
      fill(outcome);
      onChange();
    } catch (error) {
      fill(outcome, notice("bad", error.message));
    }
  }

  function line(item, index, items) {
    const correction = items.findIndex(({ seq }) => seq === item.seq) === index && reversal(item);
    const button = correction && h("button.small", { "data-writes": true, onclick: () => undo(correction) }, "Undo");
    const [time, made] = [item.time, item.created_at].map((text) => moment(seconds(text)));
    return h("tr", cells(`#${count(item.seq)}`, time, change(item), made, button));
  }

  async function update() {
    const { items } = await get(symbolPath(symbol, "/corrections"));
    element.hidden = items.length === 0;
    fill(body, dataTable(["Tick", "Its time, UTC", "Change", "Made, UTC", ""], items.toReversed().map(line)));
  }
  return { element, update };
}
