// Importing a price file: choosing or dropping it, settling what is ambiguous, and seeing what was read.

import { send } from "../api.js";
import { byId, fill, h, notice } from "../dom.js";
import { takeDrops } from "../drops.js";
import { connection } from "../live/connection.js";
import { optionsForm, question } from "./options.js";
import { report } from "./report.js";

const dialog = byId("import-dialog");
const outcomes = h("div.stack", { "aria-live": "polite" });
const options = optionsForm();
const picker = h("input", { type: "file", multiple: true, hidden: true, onchange: takePicked });

let queue = Promise.resolve();

/** Opens the dialog, and imports any files that are given. */
export function openImport(files = []) {
  if (!dialog.open) {
    fill(outcomes);
    options.reset();
    dialog.showModal();
  }
  if (connection.mayWrite) [...files].forEach(addFile);
  else fill(outcomes, notice("bad", "This key is read-only, so it cannot import."));
}

export function startImports() {
  const zone = h(
    "button.drop-zone",
    { onclick: () => picker.click() },
    h("strong", "Drop files here, or choose them"),
    h("span.muted", "CSV, TSV, Excel, Parquet or JSON. Importing a file again adds only its new rows."),
  );
  const close = h("div.actions", h("button", { onclick: () => dialog.close() }, "Close"));
  fill(dialog, h("div.stack", h("h2", "Import prices or returns"), zone, picker, options.element, outcomes, close));
  dialog.addEventListener("click", (event) => event.target.closest("a") && dialog.close());
  takeDrops({ prompt: "Drop price files to import them", take: openImport });
}

function takePicked() {
  openImport(picker.files);
  picker.value = "";
}

/** Files go one at a time. An answer to a question is kept for that file's later tries. */
function addFile(file) {
  const body = h("div.stack");
  outcomes.prepend(h("section.import.stack", h("h3", h("bdi", file.name)), body));

  function upload(chosen) {
    fill(body, h("progress", { "aria-label": `Importing ${file.name}` }));
    queue = queue.then(async () => {
      try {
        const query = { filename: file.name, ...chosen };
        const result = await send("POST", "v1/imports", { query, body: file, type: "application/octet-stream" });
        fill(
          body,
          report(result, () => upload({ ...chosen, on_conflict: "correct" })),
        );
      } catch (error) {
        fill(
          body,
          refusal(error, (more) => upload({ ...chosen, ...more })),
        );
      }
      if (!dialog.open) dialog.showModal();
    });
  }
  upload(options.read());
}

/** `retry` takes further options. */
function refusal({ message, problem }, retry) {
  const again = h("button.link", { onclick: () => retry(options.read()) }, "Try again with the options above");
  const answer = (value) => retry({ [problem.option]: value });
  return [problem?.option ? question(problem, answer) : notice("bad", message), h("p.note", again)];
}
