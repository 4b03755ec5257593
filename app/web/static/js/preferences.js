// What the browser keeps between visits. A browser that forbids storage just keeps nothing.

const PREFIX = "volstream.";

export function recall(name, fallback = null) {
  try {
    return JSON.parse(sessionStorage.getItem(PREFIX + name) ?? localStorage.getItem(PREFIX + name)) ?? fallback;
  } catch {
    return fallback;
  }
}

/** `null` forgets. A value that is not `lasting` goes when the tab closes. */
export function remember(name, value, lasting = true) {
  try {
    for (const storage of [localStorage, sessionStorage]) storage.removeItem(PREFIX + name);
    if (value !== null) (lasting ? localStorage : sessionStorage).setItem(PREFIX + name, JSON.stringify(value));
  } catch {
    // The value holds for this visit only.
  }
}
