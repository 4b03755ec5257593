// Files that are dropped on the page. They go to whichever part asked for them last.

import { byId, setText } from "./dom.js";

const takers = [];

/** `taker` has a `prompt`, and `take`, which gets the files. It has them until `signal` aborts. */
export function takeDrops(taker, signal) {
  takers.push(taker);
  signal?.addEventListener("abort", () => takers.splice(takers.indexOf(taker), 1));
}

export function startDrops() {
  const target = byId("drop-target");
  const onFiles = (type, handle) =>
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      handle(event);
    });
  onFiles("dragover", () => {
    setText(target, takers.at(-1).prompt);
    target.hidden = document.querySelector("dialog[open]") !== null;
  });
  onFiles("dragleave", (event) => (target.hidden ||= event.relatedTarget === null));
  onFiles("drop", (event) => {
    target.hidden = true;
    (byId("import-dialog").open ? takers[0] : takers.at(-1)).take(event.dataTransfer.files);
  });
}
