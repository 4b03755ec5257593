// Editing a portfolio's positions, by hand or from a file, with their effect shown before they are saved.

import { get, portfolioPath, post, put, send } from "../api.js";
import { dropdown, fill, h, notice } from "../dom.js";
import { takeDrops } from "../drops.js";
import { counted, levelName } from "../format.js";
import { input, levelsIn, numberIn, openForm } from "../forms.js";
import { connection } from "../live/connection.js";
import { market } from "../live/market.js";
import { effect } from "./effect.js";

const TYPING_REST = 350;
const UNITS = { positions: "Money", quantities: "Quantities, at the latest prices" };
const USUAL_LEVELS = [0.95, 0.99];

/** The rows of symbols and amounts. The last is always empty, for one more. */
function positionRows(onChange) {
  const names = h(
    "datalist",
    { id: "known-symbols" },
    [...market.rows.keys()].map((value) => h("option", { value })),
  );
  const rows = h("div.positions", { oninput: grow });

  function row([symbol, amount] = ["", ""]) {
    const common = { autocomplete: "off", spellcheck: "false" };
    const element = h(
      "div",
      h("input", { ...common, value: symbol, list: names.id, "aria-label": "Symbol", placeholder: "Symbol" }),
      h("input.number", { ...common, value: amount, "aria-label": "Amount", placeholder: "Amount" }),
      h("button.icon", { type: "button", "aria-label": "Remove", onclick: () => remove(element) }, "×"),
    );
    return element;
  }

  function remove(element) {
    element.nextSibling.firstChild.focus();
    element.remove();
    onChange();
  }

  const textsOf = ({ children: [symbol, amount] }) => [symbol.value.trim(), amount.value.trim()];

  function grow() {
    if (textsOf(rows.lastChild).some(Boolean)) rows.append(row());
  }

  /** A row that is half filled in is an error, so that no position is left out in silence. */
  function read() {
    const amounts = new Map();
    for (const [symbol, amount] of [...rows.children].map(textsOf).filter((texts) => texts.some(Boolean))) {
      if (!symbol || !amount)
        throw new Error(symbol ? `${symbol} needs an amount.` : `The amount ${amount} needs a symbol.`);
      if (amounts.has(symbol)) throw new Error(`${symbol} is listed twice.`);
      amounts.set(symbol, numberIn(amount, `The amount of ${symbol}`));
    }
    if (!amounts.size) throw new Error("Add a position, or drop a file.");
    return Object.fromEntries(amounts);
  }
  return {
    element: [rows, names],
    read,
    show: (amounts) =>
      fill(
        rows,
        Object.entries(amounts).map((pair) => row(pair)),
        row(),
      ),
  };
}

async function requireNew(name) {
  const found = await get("v1/portfolios", { limit: 10_000 });
  if (found.items.some(({ portfolio }) => portfolio === name)) throw new Error(`There is a portfolio ${name} already.`);
}

/** Without `stored`, a portfolio's description, it makes a new one. The first of `files` replaces the positions. */
export function openPositions({ stored, files, onSaved }) {
  const open = new AbortController();
  const rows = positionRows(changed);
  const unit = dropdown("Amounts are", "unit", Object.entries(UNITS), stored?.quantities ? "quantities" : "positions");
  const levels = input("Levels of VaR", "levels", {
    value: (stored?.levels ?? USUAL_LEVELS).map(levelName).join(", "),
  });
  const name = !stored && input("Name", "name", { required: true });
  const picker = h("input", { type: "file", hidden: true, onchange: () => readFile(picker.files) });
  const [origin, preview] = [h("div"), h("section.stack.effect", { "aria-label": "Effect", "aria-live": "polite" })];
  let timer = null;
  let changes = 0;
  /** The book whose effect is on show. */
  let assessed = null;

  const book = () => ({ [unit.lastChild.value]: rows.read(), levels: levelsIn(levels.querySelector("input").value) });

  function changed() {
    changes++;
    preview.setAttribute("aria-busy", "true");
    clearTimeout(timer);
    timer = setTimeout(assess, TYPING_REST);
  }

  async function assess() {
    const asked = changes;
    let [content, wanted] = [null, null];
    try {
      wanted = book();
      content = effect(await post("v1/risk", { portfolio: stored?.portfolio, ...wanted }));
    } catch (error) {
      [content, wanted] = [wanted ? notice("bad", error.message) : h("p.placeholder", error.message), null];
    }
    if (asked !== changes) return;
    assessed = JSON.stringify(wanted);
    fill(preview, content).setAttribute("aria-busy", "false");
  }

  async function readFile([file]) {
    try {
      const found = await send("POST", "v1/risk/positions", { body: file, type: "application/octet-stream" });
      const [[kind, amounts]] = Object.entries(found);
      unit.lastChild.value = kind;
      rows.show(amounts);
      if (name) name.querySelector("input").value ||= file.name.replace(/\.\w+$/, "");
      fill(
        origin,
        notice("good", `Read ${counted(Object.keys(amounts).length, "position")} from `, h("bdi", file.name), "."),
      );
      changed();
    } catch (error) {
      fill(origin, notice("bad", error.message));
    }
    picker.value = "";
  }

  async function submit(form) {
    const [wanted, portfolio] = [book(), stored?.portfolio ?? form.name.trim()];
    if (!connection.mayWrite || JSON.stringify(wanted) !== assessed) {
      await assess();
      throw new Error(
        assessed === "null"
          ? "These positions cannot be saved."
          : "Nothing is saved yet. See the effect, and save again.",
      );
    }
    if (!stored) await requireNew(portfolio);
    onSaved(await put(portfolioPath(portfolio), wanted));
  }

  rows.show(stored?.positions ?? stored?.quantities ?? {});
  const choose = h("button.link", { type: "button", onclick: () => picker.click() }, "choose one");
  const hint = h(
    "p.note",
    "A short position is negative. You can also drop a file of symbols and amounts, or ",
    choose,
    ".",
  );
  const dialog = openForm({
    title: stored ? `Positions of ${stored.portfolio}` : "New portfolio",
    body: [
      h("div.field-grid", name, unit, levels),
      origin,
      h("div.editing", h("div.stack", rows.element, hint), preview),
      picker,
    ],
    action: "Save",
    submit,
    large: true,
  });
  dialog.addEventListener("input", ({ target }) => target.name !== "name" && changed());
  dialog.addEventListener("close", () => {
    clearTimeout(timer);
    open.abort();
  });
  takeDrops({ prompt: "", take: readFile }, open.signal);
  if (files?.length) readFile(files);
  assess();
}
