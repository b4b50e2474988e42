// The router, which shows the view that the URL names.
// A view is an async function of a page, whose signal aborts when the user leaves.

import { h } from "./lib/dom.js";
import { currentPath } from "./lib/route.js";
import { empty, failure, loading } from "./lib/states.js";
import { newSweepView } from "./views/new_sweep.js";
import { pluginView } from "./views/plugin.js";
import { pluginsView } from "./views/plugins.js";
import { runView } from "./views/run.js";
import { standingsView } from "./views/standings.js";
import { sweepView } from "./views/sweep.js";
import { sweepsView } from "./views/sweeps.js";
import { tokenView } from "./views/token.js";

const ROUTES = [
  [/^\/?$/, sweepsView, "#/"],
  [/^\/new$/, newSweepView, "#/new"],
  [/^\/sweeps\/(\w+)$/, sweepView, "#/"],
  [/^\/sweeps\/(\w+)\/runs\/(\d+)$/, runView, "#/"],
  [/^\/plugins$/, pluginsView, "#/plugins"],
  [/^\/plugins\/(\w+)\/(\w[\w.%-]*)$/, pluginView, "#/plugins"],
  [/^\/standings$/, standingsView, "#/standings"],
  [/^\/token$/, tokenView, "#/token"],
];
const main = document.querySelector("main");
let leaving = new AbortController();

function unknownView(page) {
  page.show("Not found", empty("There is no such page", h("a", { href: "#/" }, "Go to the sweeps")));
}

async function render(event) {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const path = currentPath();
  const [pattern, view, section] = ROUTES.find(([route]) => route.test(path)) ?? [/^/, unknownView];
  for (const link of document.querySelectorAll(".masthead nav a")) {
    link.ariaCurrent = link.getAttribute("href") === section ? "page" : null;
  }
  const page = {
    signal,
    reload: render,
    show(title, ...content) {
      signal.throwIfAborted();
      document.title = `${title} · gyresweep`;
      main.replaceChildren(h("div", { class: "view" }, content));
      const heading = main.querySelector("h1");
      if (event && heading) Object.assign(heading, { tabIndex: -1 }).focus({ preventScroll: true });
    },
  };
  main.replaceChildren(loading());
  try {
    await view(page, ...path.match(pattern).slice(1));
  } catch (error) {
    if (signal.aborted) return;
    if (error.status === 401) tokenView(page, error);
    else page.show("Error", failure(error, render));
  }
}

addEventListener("hashchange", render);
render();
