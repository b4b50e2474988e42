// Placeholders and notes for content that is loading, is empty or has failed.

import { fill, h } from "./dom.js";
import { oneAtATime } from "./timing.js";

export const loading = (text = "Loading") => h("div", { class: "state loading", role: "status" }, text);

export const empty = (title, ...more) => h("div", { class: "state" }, h("strong", {}, title), h("p", {}, more));

export const note = (kind, ...content) => h("div", { class: `note ${kind}`, role: kind === "error" ? "alert" : null }, content);

export function errorNote(error) {
  const needsToken = error.status === 401 || error.status === 403;
  return note("error", error.message, needsToken && [" ", h("a", { href: "#/token" }, "Enter a token")]);
}

export function failure(error, retry) {
  const title = error.status === 404 ? "Not found" : "This cannot be shown";
  const again = h("button", { onclick: retry, "data-key": "again" }, "Try again");
  return h("div", { class: "state" }, h("strong", {}, title), errorNote(error), again);
}

// An element that shows what `draw` returns, and `refresh`, which draws it again. The old content stays meanwhile.
export function panel(signal, draw, waiting) {
  const element = h("div", { class: "panel" }, loading(waiting));
  const refresh = oneAtATime(async () => {
    if (signal.aborted) return;
    element.ariaBusy = "true";
    try {
      const content = [await draw()].flat().filter(Boolean);
      const isSame = content.length === element.children.length && content.every((n, i) => n === element.children[i]);
      if (!isSame) fill(element, content);
    } catch (error) {
      if (!signal.aborted) fill(element, failure(error, refresh));
    }
    element.ariaBusy = null;
  });
  queueMicrotask(refresh);
  return { element, refresh };
}
