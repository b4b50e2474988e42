// The bar of filters on a sweep's runs. A filter is kept only once the service has accepted it.

import { get } from "../lib/api.js";
import { distinct, isNumeric } from "../lib/columns.js";
import { labelled } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { params, setParams } from "../lib/route.js";
import { errorNote } from "../lib/states.js";

export const filters = () => params().getAll("where");

export function filterBar({ path, columns, points, varying, signal }, onChange) {
  const numeric = varying.find(isNumeric);
  const values = numeric ? distinct(points, numeric) : [];
  const example = numeric ? `${numeric.name} >= ${Number(values[values.length >> 1].toPrecision(3))}` : "status = done";
  const input = h("input", { list: "columns", placeholder: example, autocapitalize: "off", spellcheck: "false", size: 30 });
  const [chips, errors] = [h("div", { class: "chips" }), h("div")];

  function change(where) {
    setParams({ where, offset: null });
    drawChips();
    onChange();
    input.focus();
  }

  function drawChips() {
    const chip = (text) => {
      const onclick = () => change(filters().filter((other) => other !== text));
      return h("button", { type: "button", class: "chip", onclick, "aria-label": `Remove the filter ${text}` }, text);
    };
    fill(chips, filters().map(chip));
  }

  async function onsubmit(event) {
    event.preventDefault();
    fill(errors);
    if (!input.value.trim()) return;
    const where = [...new Set([...filters(), input.value.trim()])];
    try {
      await get(`${path}/runs`, { where, limit: 0 }, signal);
      input.value = "";
      change(where);
    } catch (error) {
      fill(errors, errorNote(error));
    }
  }

  drawChips();
  const names = h("datalist", { id: "columns" }, columns.map((column) => h("option", { value: column.name })));
  const form = h("form", { class: "toolbar", onsubmit }, labelled("Filter", input), names, h("button", {}, "Add"), chips);
  return h("div", { class: "filter" }, form, errors);
}
