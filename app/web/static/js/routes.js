// Addresses within the page: `#/` is the table, `#/portfolios` and `#/rules` are lists, and `#/symbol/NAME` and
// `#/portfolio/NAME` are pages.

export const symbolAddress = (symbol) => `#/symbol/${encodeURIComponent(symbol)}`;
export const portfolioAddress = (name) => `#/portfolio/${encodeURIComponent(name)}`;

export function goTo(symbol) {
  location.hash = symbol === null ? "#/" : symbolAddress(symbol);
}

/** The `section` that the address is in, which is also its list's address, and the `name` of a page or null. */
export function currentRoute() {
  if (["#/portfolios", "#/rules"].includes(location.hash)) return { section: location.hash, name: null };
  try {
    const [, kind, name] = location.hash.match(/^#\/(symbol|portfolio)\/(.+)/);
    return { section: kind === "symbol" ? "#/" : "#/portfolios", name: decodeURIComponent(name) };
  } catch {
    return { section: "#/", name: null };
  }
}
