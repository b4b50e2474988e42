// The view that lists every sweep, newest first.

import { get } from "../lib/api.js";
import { card, fill, h } from "../lib/dom.js";
import { count, date } from "../lib/format.js";
import { param } from "../lib/route.js";
import { empty, errorNote } from "../lib/states.js";
import { every, oneAtATime } from "../lib/timing.js";
import { badge, progress, stopOrRetry } from "./progress.js";

const PAGE = 50;

export async function sweepsView(page) {
  const offset = Math.max(0, Number.parseInt(param("offset")) || 0);
  const load = () => get("/sweeps", { limit: PAGE, offset }, page.signal);
  const [list, errors, connection] = [h("ul", { class: "sweeps" }), h("div"), h("div")];
  const [body, rows] = [h("div"), new Map()];
  let shownIds;

  // A row is rebuilt only in the parts that changed, so that a click on it is never lost.
  function row(sweep) {
    if (!rows.has(sweep.id)) {
      const name = h("a", { href: `#/sweeps/${sweep.id}`, "data-key": sweep.id }, sweep.name || sweep.id);
      const about = h("div", {}, name, h("small", {}, `${count(sweep.runs, "run")} · ${date(sweep.created)}`));
      rows.set(sweep.id, { element: h("li", {}, about, h("div"), h("div"), h("div")) });
    }
    const entry = rows.get(sweep.id);
    const [, state, bar, change] = entry.element.children;
    fill(bar, progress(sweep));
    if (entry.status !== sweep.status) {
      fill(state, badge(sweep.status));
      fill(change, stopOrRetry(sweep, errors, refresh));
    }
    entry.status = sweep.status;
    return entry.element;
  }

  function draw({ items, total }) {
    const [elements, ids] = [items.map(row), `${items.map((sweep) => sweep.id)} ${total}`];
    if (ids === shownIds) return;
    shownIds = ids;
    const start = [h("a", { href: "#/new" }, "Start from an example"), ", or run ", h("code", {}, "gyresweep submit SPEC")];
    const newer = offset > 0 && h("a", { href: `#/?offset=${Math.max(0, offset - PAGE)}` }, "← Newer");
    const older = offset + PAGE < total && h("a", { href: `#/?offset=${offset + PAGE}` }, "Older →");
    fill(list, elements);
    const pager = (newer || older) && h("div", { class: "pager" }, newer, older);
    fill(body, card(null, total ? list : empty("No sweeps yet", start), pager));
  }

  const refresh = oneAtATime(async () => {
    try {
      draw(await load());
      fill(connection);
    } catch (error) {
      fill(connection, errorNote(error));
    }
  });
  draw(await load());
  const heading = h("div", { class: "heading" }, h("h1", {}, "Sweeps"), h("a", { class: "button primary", href: "#/new" }, "New sweep"));
  page.show("Sweeps", heading, connection, errors, body);
  every(1000, page.signal, refresh);
}
