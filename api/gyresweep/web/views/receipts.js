// The card that says how each file of a spec was read.

import { fill, h } from "../lib/dom.js";

const SHOWN_AT_FIRST = 8;

function receipt({ paths, file, facts }) {
  const title = h("p", {}, paths.length > 0 && [h("code", {}, paths.join(", ")), " from "], h("strong", {}, file));
  return h("li", {}, title, h("dl", {}, facts.map(({ label, text }) => [h("dt", {}, label), h("dd", {}, text)])));
}

// Return the card, and `show`, which takes the `inputs` of a plan. The card is hidden while there are none.
export function receipts() {
  const element = h("section", { class: "card receipts", hidden: true });

  function show(inputs) {
    const [first, rest] = [inputs.slice(0, SHOWN_AT_FIRST), inputs.slice(SHOWN_AT_FIRST)];
    const open = element.querySelector("details")?.open;
    const more = rest.length > 0 && h("details", { open }, h("summary", {}, `${rest.length} more`), h("ul", {}, rest.map(receipt)));
    element.hidden = !inputs.length;
    fill(element, h("h2", {}, "How the files were read"), h("ul", {}, first.map(receipt)), more);
  }

  return { element, show };
}
