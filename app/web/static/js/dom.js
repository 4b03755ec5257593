// Building elements. Strings only ever become text nodes, so nothing that a user wrote is parsed as HTML.

export const byId = (id) => document.getElementById(id);

/** `h("td.number", {title, onclick}, ...children)`. Attributes and children that are null or false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** These three leave an element alone if nothing has changed, which spares a layout and the user's selection. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** A table that is filled anew keeps its scroll, and a link its focus. */
export function refill(element, ...children) {
  const fresh = h("div", ...children);
  if (fresh.textContent === element.textContent) return;
  const scrolled = (box) => box.querySelector(".scrolls") ?? {};
  const { scrollLeft, scrollTop } = scrolled(element);
  const link = element.contains(document.activeElement) && document.activeElement.hash;
  fill(element, ...fresh.childNodes);
  if (link) [...element.querySelectorAll("a")].find(({ hash }) => hash === link)?.focus({ preventScroll: true });
  if (scrollLeft || scrollTop) Object.assign(scrolled(element), { scrollLeft, scrollTop });
}

export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

/** A titled box. `tools` stand at the right of the title. */
export function card(title, tools, ...body) {
  return h("section.card", { "aria-label": title }, h("header", h("h2", title), tools), ...body);
}

/** One of the large figures of a `dl.headline`. */
export function tile(name, value, detail) {
  return h("div.tile", h("dt", name), h("dd.value", value), h("dd.detail", detail));
}

/** A list of [name, value] pairs. */
export function facts(pairs) {
  return h(
    "dl.facts",
    pairs.map(([name, value]) => [h("dt", name), h("dd", value)]),
  );
}

/** A table that scrolls sideways when it is too wide. `rows` are `tr` elements. */
export function dataTable(headings, rows) {
  const head = h(
    "tr",
    headings.map((heading) => h("th", { scope: "col" }, heading)),
  );
  return h("div.scrolls", h("table.data", h("thead", head), h("tbody", rows)));
}

export const cells = (...values) => values.map((value) => h("td", value));

/** `kind` is "good", "warning" or "bad". */
export const notice = (kind, ...text) => h(`p.notice.${kind}`, { role: kind === "bad" ? "alert" : "status" }, text);

/** A labelled drop-down list of [value, text] options. */
export function dropdown(label, name, options, chosen) {
  const items = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("label.field", label, h("select", { name }, items));
}

/** Buttons of which one is pressed. `show` takes [value, text] options and the chosen value. */
export function segments(label, onChoose) {
  const element = h("div.segments", { role: "group", "aria-label": label });
  let shown = "";
  function show(options, chosen) {
    if (shown !== String(options)) {
      shown = String(options);
      fill(
        element,
        options.map(([value, text]) => h("button", { type: "button", onclick: () => onChoose(value) }, text)),
      );
    }
    options.forEach(([value], index) => setAttribute(element.children[index], "aria-pressed", value === chosen));
  }
  return { element, show };
}
