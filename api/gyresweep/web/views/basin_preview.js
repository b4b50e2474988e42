// The picture of one run of the spec in the editor.

import { request, url } from "../lib/api.js";
import { labelled } from "../lib/controls.js";
import { card, fill, h } from "../lib/dom.js";
import { errorNote, loading } from "../lib/states.js";
import { oneAtATime } from "../lib/timing.js";

// The preview's card. `show(text, runs)` draws a spec that has a plan, and `hide(why)` replaces the picture by a reason.
export function basinPreview(signal) {
  const content = h("div", { class: "preview" }, loading("Drawing"));
  let [body, address] = [];

  function replace(next, ...children) {
    if (address) URL.revokeObjectURL(address);
    address = next;
    fill(content, children);
    content.ariaBusy = null;
  }

  const draw = oneAtATime(async () => {
    if (body === undefined) return;
    const run = Math.min(Number(number.max), Math.max(0, Math.trunc(number.valueAsNumber || 0)));
    const asked = body;
    number.value = run;
    content.ariaBusy = "true";
    try {
      const picture = await (await request(url("/plans/picture", { run }), { method: "POST", body, signal })).blob();
      if (asked !== body) return;
      const src = URL.createObjectURL(picture);
      const image = h("img", { src, alt: `Run ${run} as the model will see it` });
      replace(src, h("a", { href: src, target: "_blank", title: "Open at full size" }, image));
    } catch (error) {
      if (asked === body) replace(undefined, errorNote(error));
    }
  });

  const number = h("input", { type: "number", min: 0, max: 0, value: 0, onchange: draw, "aria-label": "Run to show" });
  const last = h("span", { class: "muted" });
  const chooser = h("div", { class: "toolbar", hidden: true }, labelled("Run to show", number), last);
  signal.addEventListener("abort", () => replace());
  return {
    element: card("As the model will see it", chooser, content),
    show(text, runs) {
      body = text;
      number.max = runs - 1;
      chooser.hidden = runs === 1;
      fill(last, `0 to ${(runs - 1).toLocaleString("en")}`);
      draw();
    },
    hide(why) {
      body = undefined;
      chooser.hidden = true;
      replace(undefined, h("p", { class: "muted" }, why));
    },
  };
}
