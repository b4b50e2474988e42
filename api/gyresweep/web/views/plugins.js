// The view that lists the installed plugins.

import { get } from "../lib/api.js";
import { card, h, withCode } from "../lib/dom.js";
import { empty } from "../lib/states.js";
import { badge } from "./progress.js";

const KIND_TITLES = { friction: "Friction schemes", drag: "Drag laws", interface_flux: "Interface fluxes" };

function entry(plugin) {
  const link = h("a", { href: `#/plugins/${plugin.kind}/${encodeURIComponent(plugin.name)}` }, plugin.name);
  const origin = plugin.distribution !== "gyresweep" && h("small", {}, ` from ${plugin.distribution}`);
  return h("li", {}, link, origin, plugin.error && [" ", badge("failed", "broken")], h("div", {}, withCode(plugin.error ?? plugin.summary)));
}

export async function pluginsView(page) {
  const { items } = await get("/plugins", {}, page.signal);
  const cards = Object.entries(KIND_TITLES).map(([kind, title]) => {
    const entries = items.filter((plugin) => plugin.kind === kind).map(entry);
    return card(title, entries.length ? h("ul", { class: "plugins" }, entries) : empty("None is installed"));
  });
  const advice = ["Open one to see the checker's verdicts. Start your own with ", h("code", {}, "gyresweep new-plugin"), "."];
  const heading = h("div", { class: "heading" }, h("div", {}, h("h1", {}, "Plugins"), h("p", { class: "muted" }, advice)));
  page.show("Plugins", heading, h("div", { class: "cards" }, cards));
}
