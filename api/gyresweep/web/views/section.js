// The card with a vertical section through a run's layers.

import { styleOf } from "../charts/maps.js";
import { chart, loadCharts } from "../charts/plot.js";
import { sectionFigure } from "../charts/section.js";
import { get } from "../lib/api.js";
import { choice, downloads, toolbar } from "../lib/controls.js";
import { card, fill, h } from "../lib/dom.js";
import { duration, lengthUnit, number, sentence, words } from "../lib/format.js";
import { param, setParams } from "../lib/route.js";
import { empty, panel } from "../lib/states.js";

const DIRECTIONS = [["x", "west to east"], ["y", "south to north"]];

// The card. `timeOf()` returns the time of the snapshot.
export function sectionCard(path, { fields }, signal, timeOf) {
  const names = fields.filter(({ dimensions }) => "layer" in dimensions).map(({ name }) => name);
  const cells = fields.find(({ name }) => name === "depth").dimensions;
  const [plot, caption, readout] = [chart(signal, "Section"), h("p", { class: "muted" }), h("output")];
  const position = h("input", { type: "range", min: 0, step: 1, "aria-label": "Position of the section" });
  let [centres, spacing, target] = [];

  const { element, refresh } = panel(signal, async () => {
    const across = along.value === "x" ? "y" : "x";
    // The first point of a map lies half a cell from the corner, and so gives the spacing.
    centres ??= (await get(`${path}/fields/depth`, { stride: Math.max(cells.x, cells.y) }, signal)).coordinates;
    spacing = 2 * centres[across][0];
    const wanted = Math.floor(Number.parseFloat(param("at")) / spacing);
    position.max = cells[across] - 1;
    position.value = Number.isFinite(wanted) ? wanted : Math.floor(cells[across] / 2);
    const at = (position.valueAsNumber + 0.5) * spacing;
    const [lengthName, metres] = lengthUnit(spacing * cells[across]);
    readout.textContent = position.ariaValueText = `${across} = ${number(at / metres, 4)} ${lengthName}`;
    target = [`${path}/sections/${field.value}`, { along: along.value, at, time: timeOf() }];
    const [styles, section] = await Promise.all([loadCharts(), get(...target, signal)]);
    if (section.top[0].every((height) => height === null)) return empty("Nothing to show", "This line has no water, or the run has not written this field yet.");
    await plot.draw(sectionFigure(section, styleOf(section.name, styles), styles));
    fill(caption, sentence(section.meaning + (section.time === null ? "" : `, at ${duration(section.time)}`)), " The lines are the surface, the interfaces and the bed.");
    return [plot.element, caption];
  });
  position.addEventListener("input", () => {
    setParams({ at: (position.valueAsNumber + 0.5) * spacing });
    refresh();
  });
  const field = choice("Colour", "section", names.map((name) => [name, words(name)]), refresh, "u");
  const along = choice("Direction", "along", DIRECTIONS, () => {
    setParams({ at: null });
    refresh();
  });
  const files = downloads("the section", ["png", "netcdf", "csv"], () => target);
  return { element: card("Vertical section", toolbar(field, along, h("div", { class: "slider" }, position, readout), files), element), refresh };
}
