// A text area with line numbers, which marks the lines that problems are about.

import { fill, h } from "../lib/dom.js";

// Find a problem's dotted path in a YAML, JSON or TOML text: the position of the last of its keys that is found in order.
// A syntax error has no path, and only its message gives the line.
export function locate(text, { path, message }) {
  const stated = !path && message.match(/\bline (\d+)/);
  if (stated) {
    const start = text.split("\n").slice(0, stated[1] - 1).reduce((sum, line) => sum + line.length + 1, 0);
    return { line: Number(stated[1]), start, end: start };
  }
  const code = text.replace(/(^|\s)#.*/g, (comment) => comment.replace(/[^\n]/g, " "));
  let found = null;
  for (const key of path.split(".").filter(Boolean)) {
    const escaped = key.replace(/[^\w\s]/g, "\\$&");
    const pattern = new RegExp(`(?<![\\w-])${escaped}(?=["']?\\s*[:=\\]]|\\.[\\w.]+["']?\\s*[:=\\]])`, "g");
    pattern.lastIndex = found?.end ?? 0;
    const match = pattern.exec(code);
    if (match) found = { start: match.index, end: match.index + key.length };
  }
  return found && { ...found, line: text.slice(0, found.start).split("\n").length };
}

export function editor(onInput) {
  const area = h("textarea", { "aria-label": "Spec", spellcheck: "false", autocapitalize: "off", autocomplete: "off" });
  // The same text lies under the text area, so both wrap alike, and the editor grows with its content.
  const backdrop = h("div", { class: "backdrop", "aria-hidden": "true" });
  function mark(kinds = new Map()) {
    const lines = area.value.split("\n");
    fill(backdrop, lines.map((line, n) => h("div", { class: kinds.get(n + 1) }, line || " ")));
  }
  area.addEventListener("input", () => {
    mark();
    onInput();
  });
  return {
    element: h("div", { class: "editor" }, backdrop, area),
    mark,
    get text() {
      return area.value;
    },
    set text(text) {
      area.value = text;
      mark();
    },
    select({ start, end }) {
      area.focus();
      area.setSelectionRange(start, end);
    },
  };
}
