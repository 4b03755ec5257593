// Addresses within the page: `#/` is the table, and `#/symbol/NAME` a symbol.

const SYMBOL_PREFIX = "#/symbol/";

export const symbolAddress = (symbol) => SYMBOL_PREFIX + encodeURIComponent(symbol);

export function goTo(symbol) {
  location.hash = symbol === null ? "#/" : symbolAddress(symbol);
}

/** The symbol that the address names, or null. */
export function currentSymbol() {
  try {
    return (
      (location.hash.startsWith(SYMBOL_PREFIX) && decodeURIComponent(location.hash.slice(SYMBOL_PREFIX.length))) || null
    );
  } catch {
    return null;
  }
}
