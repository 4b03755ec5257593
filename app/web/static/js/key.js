// The dialog that asks for an API key.

import { hasKey, useKey } from "./api.js";
import { byId } from "./dom.js";
import { connect, connection } from "./live/connection.js";
import { on } from "./live/events.js";

const dialog = byId("key-dialog");

export function askForKey(complaint = "") {
  Object.assign(byId("key-error"), { textContent: complaint, hidden: !complaint });
  byId("key-forget").hidden = !hasKey();
  if (!dialog.open) dialog.showModal();
  byId("key-input").select();
}

export function startKeyEntry() {
  byId("open-key").addEventListener("click", () => askForKey());
  byId("key-form").addEventListener("submit", submit);
  byId("key-forget").addEventListener("click", () => {
    useKey(null);
    location.reload();
  });
  on("connection", () => {
    byId("open-key").hidden = !connection.hasKeys;
    if (connection.state !== "locked") return;
    const complaint = hasKey() ? "The service does not accept this key." : "";
    useKey(null);
    askForKey(complaint);
  });
}

async function submit(event) {
  event.preventDefault();
  useKey(byId("key-input").value.trim(), byId("key-remember").checked);
  await connect();
  if (connection.state === "locked") return;
  byId("key-input").value = "";
  dialog.close();
}
