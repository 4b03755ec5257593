// Correcting one tick, which is shown among its neighbours.

import { get, post, symbolPath } from "../api.js";
import { cells, dataTable, fill, h, segments } from "../dom.js";
import { UNITS, count, exact, formatOf, isoTime, moment, root } from "../format.js";
import { fractionIn, input, numberIn, openForm } from "../forms.js";

const NEIGHBOURS = 2;

/** The ways to correct a tick. `field` takes the tick, and `body` what was typed. */
const WAYS = {
  price: {
    name: "Price",
    field: ({ price }) => input("The right price", "value", { value: price, required: true }),
    body: (text) => ({ price: numberIn(text, "The price") }),
  },
  return: {
    name: "Return",
    field: (tick, units) =>
      input("The right return", "value", {
        value: tick.first_seq === tick.seq ? tick.return : null,
        required: true,
        hint: UNITS[units].percent ? "Such as 0.01, or 1%." : "In the symbol's own units.",
      }),
    body: (text) => ({ return: fractionIn(text, "The return") }),
  },
  time: {
    name: "Time",
    field: ({ time }) =>
      input("The right time", "value", {
        value: time === null ? null : isoTime(time).replace(".000", ""),
        required: true,
        hint: "Such as 2026-03-02T21:00:00Z. It must lie between the times of its neighbours.",
      }),
    body: (text) => ({ time: text.trim() }),
  },
  split: {
    name: "Split",
    field: () =>
      input("Shares that each share became", "value", {
        required: true,
        hint: "This is the first price after the split: 10 for 10-for-1, 0.1 for 1-for-10, and 1 for none.",
      }),
    body: (text) => ({ split: numberIn(text, "The split") }),
  },
  void: {
    name: "Void",
    field: () => h("p.muted", "The tick is taken out, and its number stays used. It can be put back."),
    body: () => ({ void: true }),
  },
  restore: {
    name: "Put back",
    field: () => h("p.muted", "This tick is void. It will count again."),
    body: () => ({ void: false }),
  },
};

/** `data` is as from the chart route. Where its ticks lack `seq`, those around it are read. */
export async function openCorrection(symbol, data, seq, onChange) {
  const { ticks, description, path } = data.ticks.seq.includes(seq)
    ? data
    : await get("v1/dashboard/chart", { symbol, after: Math.max(seq - 1 - NEIGHBOURS, 0), last: 2 * NEIGHBOURS + 1 });
  const tickAt = (row) => Object.fromEntries(Object.entries(ticks).map(([name, values]) => [name, values[row]]));
  const [table, field, remark] = [h("div.neighbours"), h("div"), h("p.note")];
  const ways = segments("What to correct", (name) => choose(name, true));
  let tick, way;

  function line(row) {
    const { seq, time, price, return: value, corrected, void: isVoid } = tickAt(row);
    const button = h("button.link", { type: "button", onclick: () => pick(row, true) }, `#${count(seq)}`);
    const name = [button, corrected && h("span.flag", isVoid ? "Void" : "Corrected")];
    const figures = [moment(time), exact(price), formatOf(description.units)(value, root(path[0]))];
    return h("tr", { "aria-current": String(seq === tick.seq) }, cells(name, ...figures));
  }

  function pick(index, focus) {
    tick = tickAt(index);
    const rows = [...ticks.seq.keys()].slice(Math.max(0, index - NEIGHBOURS), index + NEIGHBOURS + 1);
    const size = tick.seq - tick.first_seq + 1;
    fill(table, dataTable(["Tick", "Time, UTC", "Price", "Return"], rows.map(line)));
    fill(remark, size > 1 && `This is the last of its bar's ${count(size)} ticks, and the only one that is kept.`);
    choose(tick.void ? "restore" : tick.price === null ? "return" : "price", focus);
  }

  function choose(name, focus) {
    way = WAYS[name];
    const offered = [
      "price",
      "return",
      "time",
      ...(tick.price === null ? [] : ["split"]),
      tick.void ? "restore" : "void",
    ];
    ways.show(
      offered.map((key) => [key, WAYS[key].name]),
      name,
    );
    fill(field, way.field(tick, description.units));
    if (focus) field.querySelector("input")?.select();
  }

  async function submit({ value }) {
    await post(symbolPath(symbol, "/corrections"), { seq: tick.seq, ...way.body(value) });
    onChange();
  }

  const index = ticks.seq.indexOf(seq);
  if (index < 0) throw new Error(`Tick #${count(seq)} is no longer kept.`);
  pick(index, false);
  openForm({
    title: `Correct a tick of ${symbol}`,
    body: [table, remark, ways.element, field],
    action: "Correct",
    submit,
  });
  field.querySelector("input")?.select();
}
