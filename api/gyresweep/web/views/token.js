// The form that asks for the token, in place of a view that needs one or as a page of its own.

import { get, hasToken, setToken } from "../lib/api.js";
import { labelled } from "../lib/controls.js";
import { card, fill, h } from "../lib/dom.js";
import { note } from "../lib/states.js";

export function tokenView(page, refusal) {
  const input = h("input", { type: "password", required: true, pattern: "[ -~]+", autocomplete: "current-password" });
  const errors = h("div", {}, refusal && hasToken() && note("error", "The service did not accept this tab's token."));
  async function onsubmit(event) {
    event.preventDefault();
    setToken(input.value.trim());
    try {
      await get("/sweeps", { limit: 0 });
    } catch (error) {
      setToken("");
      return fill(errors, note("error", error.status === 401 ? "The service did not accept that token." : error.message));
    }
    if (refusal) page.reload();
    else location.hash = "#/";
  }
  function forget() {
    setToken("");
    page.reload();
  }
  const form = h(
    "form",
    { class: "toolbar", onsubmit },
    labelled("Token", input),
    h("button", { class: "primary" }, "Use token"),
    hasToken() && h("button", { type: "button", onclick: forget }, "Forget token"),
  );
  const advice = "Whoever runs the service has its tokens, if it uses any. This tab keeps yours until you close it.";
  const heading = h("h1", {}, refusal ? "This service needs a token" : "Token");
  page.show("Token", h("div", { class: "narrow" }, card(null, heading, h("p", { class: "muted" }, advice), form, errors)));
  input.focus();
}
