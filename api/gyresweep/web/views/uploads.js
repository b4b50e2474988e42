// The card that uploads input files to the service, and lists those that it has.

import { get, put } from "../lib/api.js";
import { card, fill, h } from "../lib/dom.js";
import { bytes, count } from "../lib/format.js";
import { errorNote, note } from "../lib/states.js";

const mention = (name) => h("code", {}, `{file: ${/^[A-Za-z][\w-]*\.[\w.-]+$/.test(name) ? name : JSON.stringify(name)}}`);

// Whether the spec's `files` key points this name at an earlier upload, as in a spec that was submitted with its files.
const namesEarlierUpload = (name, text) =>
  text.split(/(?:^|[{,])\s*["[]?files["\]]?/m).slice(1).some((rest) => [":", '":', " =", '" ='].some((end) => rest.includes(name + end)));

// The card. `specText()` returns the spec in the editor, and `onUploaded` is called after each upload.
export function uploads(signal, specText, onUploaded) {
  const [rows, known] = [h("div", { "aria-live": "polite" }), h("div")];

  async function list() {
    const found = await get("/files", {}, signal);
    const items = found.items.map((file) => h("li", {}, h("code", {}, file.name), h("small", {}, bytes(file.bytes))));
    const summary = h("summary", {}, `${count(items.length, "file")} on the service`);
    const open = known.querySelector("details")?.open;
    fill(known, items.length > 0 && h("details", { open }, summary, h("ul", {}, items)));
    fill(limit, ` Each may have up to ${bytes(found.max_bytes)}.`);
    return found;
  }

  function mayReplace(row, name, earlier) {
    return new Promise((resolve) => {
      const answer = (text, value) => h("button", { class: "quiet", onclick: () => resolve(value) }, text);
      const question = `The service has a ${name} already (${bytes(earlier.bytes)}), which others may use. `;
      fill(row, note("warning", question, answer("Replace it", true), answer("Keep it", false)));
    });
  }

  async function send(file) {
    const [row, stop] = [h("div", { class: "upload" }), new AbortController()];
    const name = h("code", {}, file.name);
    rows.append(row);
    try {
      const { items, max_bytes: most } = await list();
      if (file.size > most) {
        throw new Error(`It has ${bytes(file.size)}, and the service takes up to ${bytes(most)}. Cut out the region first.`);
      }
      const earlier = items.find((item) => item.name === file.name);
      if (earlier && !(await mayReplace(row, file.name, earlier))) return row.remove();
      const bar = h("progress", { max: 1, value: 0, "aria-label": `Upload of ${file.name}` });
      fill(row, name, bar, h("button", { class: "quiet", onclick: () => stop.abort() }, "Cancel"));
      await put(`/files/${encodeURIComponent(file.name)}`, file, (share) => (bar.value = share), stop.signal);
      if (signal.aborted) return; // the upload continues after the user has left the view
      const caution = `The spec's files key points ${file.name} at an earlier upload. Remove that entry to use this one.`;
      fill(row, h("p", {}, `Uploaded ${bytes(file.size)}. Name it as `, mention(file.name)), namesEarlierUpload(file.name, specText()) && note("warning", caution));
      onUploaded();
      await list();
    } catch (error) {
      if (stop.signal.aborted) row.remove();
      else fill(row, errorNote({ status: error.status, message: error.errors?.[0]?.message ?? `${file.name}: ${error.message}` }));
    }
  }

  function onchange() {
    for (const file of chooser.files) send(file);
    chooser.value = ""; // so that the same file can be chosen again
  }

  function ondrop(event) {
    event.preventDefault();
    for (const file of event.dataTransfer.files) send(file);
  }

  const chooser = h("input", { type: "file", multiple: true, hidden: true, onchange });
  const limit = h("span");
  const button = h("button", { type: "button", onclick: () => chooser.click() }, "Upload files");
  const hint = h("p", { class: "muted" }, "You can also drop depths, masks or winds here. Zip a Zarr folder first.", limit);
  list().catch((error) => fill(known, errorNote(error)));
  const zone = h("div", { class: "uploads", ondrop, ondragover: (event) => event.preventDefault() }, chooser, button, hint, rows, known);
  return card("Input files", zone);
}
