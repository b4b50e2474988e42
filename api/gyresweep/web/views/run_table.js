// The run table, sorted and paged by the service. Ticking runs chooses them for the maps.

import { get } from "../lib/api.js";
import { columnNamed, isNumeric, metricsOf, uncertaintyName } from "../lib/columns.js";
import { downloads } from "../lib/controls.js";
import { card, h, table } from "../lib/dom.js";
import { cell, clip, count, unit, withError, words } from "../lib/format.js";
import { param, runLink, setParams } from "../lib/route.js";
import { empty, panel } from "../lib/states.js";
import { chosenRuns, MOST_COMPARED } from "./compare.js";
import { filters } from "./filter.js";
import { badge } from "./progress.js";
import { unsettledMark } from "./settling.js";

const PAGE = 50;

export function runTable({ sweep, path, columns, varying, signal, goTo }) {
  const sort = () => param("sort") ?? (columnNamed(columns, "misfit") ? "misfit" : "run");
  const query = () => ({ where: filters(), sort: sort() });
  const compare = h("button", { onclick: () => goTo("maps") });

  function showChosen() {
    const runs = chosenRuns(sweep).length;
    compare.textContent = runs ? `Compare ${count(runs, "run")}` : "Tick runs to compare";
    compare.disabled = !runs;
  }

  function change(values) {
    setParams(values);
    refresh();
  }

  function heading(column) {
    const order = { [column.name]: "ascending", [`-${column.name}`]: "descending" }[sort()];
    const onclick = () => change({ sort: order === "ascending" ? `-${column.name}` : column.name, offset: null });
    const label = [h("span", {}, words(column.name)), h("small", {}, unit(column.unit))];
    const button = h("button", { onclick, title: column.meaning, "data-key": `sort ${column.name}` }, label);
    return h("th", { scope: "col", "aria-sort": order, class: isNumeric(column) && "number" }, button);
  }

  function tick(run) {
    const onchange = ({ target }) => {
      const others = chosenRuns(sweep).filter((other) => other !== run);
      target.checked &&= others.length < MOST_COMPARED;
      setParams({ runs: (target.checked ? [...others, run] : others).join() });
      showChosen();
    };
    const checked = chosenRuns(sweep).includes(run);
    return h("input", { type: "checkbox", checked, onchange, "aria-label": `Compare run ${run}`, "data-key": `tick ${run}` });
  }

  function entry(row, column) {
    const value = row[column.name];
    if (column.name === "status") return [badge(value), " ", unsettledMark(row)];
    if (isNumeric(column)) {
      const link = column.name === "run" && h("a", { href: runLink(sweep, value), "data-key": `run ${value}` }, `run ${value}`);
      const error = row[uncertaintyName(column)];
      return h("td", { class: "number", title: value }, link || (value !== null && error > 0 ? withError(value, error) : cell(value, column)));
    }
    return h("td", { title: value }, clip(cell(value), 60));
  }

  const { element, refresh } = panel(signal, async () => {
    const offset = Math.max(0, Number.parseInt(param("offset")) || 0);
    const { items, total } = await get(`${path}/runs`, { ...query(), limit: PAGE, offset }, signal);
    if (!total) return empty("No run passes the filters");
    const remarks = ["reused", "error"].filter((name) => items.some((row) => row[name])).map((name) => columnNamed(columns, name));
    const shown = [columnNamed(columns, "run"), columnNamed(columns, "status"), ...varying, ...metricsOf(columns), ...remarks];
    const rows = items.map((row) => [tick(row.run), ...shown.map((column) => entry(row, column))]);
    const turn = (text, to, disabled) => h("button", { onclick: () => change({ offset: to }), disabled, "data-key": text }, text);
    const pager = [
      turn("Previous", Math.max(0, offset - PAGE), offset === 0),
      `${offset + 1}–${offset + items.length} of ${count(total, "run")}`,
      turn("Next", offset + PAGE, offset + PAGE >= total),
    ];
    const headings = [h("th", { scope: "col", "aria-label": "Compare" }), ...shown.map(heading)];
    return [table("Runs", headings, rows), (total > PAGE || offset > 0) && h("div", { class: "pager" }, pager)];
  });
  showChosen();
  const top = h("div", { class: "toolbar spread" }, compare, downloads("the table", ["csv"], () => [`${path}/runs`, query()]));
  return { element: card(null, top, element), refresh };
}
