// Showing the state of the connection. The style sheets grey every figure unless it is "live".

import { byId } from "../dom.js";
import { isoTime } from "../format.js";
import { askForKey } from "../key.js";
import { connect, connection } from "./connection.js";
import { on } from "./events.js";

const LABELS = { connecting: "Connecting", live: "Live", lost: "Disconnected", locked: "Key needed" };

export function startStatus() {
  byId("banner-action").addEventListener("click", () => (connection.state === "locked" ? askForKey() : connect()));
  // A change of network can leave a socket dead and open.
  for (const type of ["online", "offline"])
    window.addEventListener(type, () => connection.state !== "locked" && connect());
  on("connection", show);
}

function show() {
  const { state, reason, heardAt, mayWrite } = connection;
  document.body.dataset.connection = state;
  document.body.toggleAttribute("data-read-only", !mayWrite);
  byId("connection").textContent = LABELS[state] + (state === "live" && !mayWrite ? ", read-only" : "");

  const cause = state === "locked" ? "This service needs an API key." : `${reason} Reconnecting…`;
  const asOf = heardAt && `Not live: figures are as of ${isoTime(heardAt).slice(0, 19).replace("T", " ")} UTC. `;
  byId("banner").hidden = state === "live" || state === "connecting";
  byId("banner-text").textContent = (asOf || "") + cause;
  byId("banner-action").textContent = state === "locked" ? "Enter a key" : "Try now";
}
