// How the parts of the page tell each other what has happened.
//
// connection: its state has changed      message: from the WebSocket      market: rows have changed
// level: another VaR level was chosen    theme: the colours have changed  rules: they were read

const target = new EventTarget();

export const emit = (name, detail) => target.dispatchEvent(new CustomEvent(name, { detail }));

/** Listens until `signal` aborts. */
export const on = (name, listener, signal) =>
  target.addEventListener(name, (event) => listener(event.detail), { signal });
