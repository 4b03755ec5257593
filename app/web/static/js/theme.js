// Light and dark. The page follows the system until the user chooses.

import { emit } from "./live/events.js";
import { recall, remember } from "./preferences.js";

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (systemIsDark.matches ? "dark" : "light");

let chosen = recall("theme");

export function startTheme() {
  systemIsDark.addEventListener("change", apply);
  apply();
}

/** Going back to the system's own theme means following the system again. */
export function toggleTheme() {
  const next = (chosen ?? systemTheme()) === "dark" ? "light" : "dark";
  chosen = next === systemTheme() ? null : next;
  remember("theme", chosen);
  apply();
}

function apply() {
  document.documentElement.dataset.theme = chosen ?? systemTheme();
  emit("theme");
}
