// A viewer of one field of some runs, at one time or as a mean: maps, profiles or spectra, and the difference of two.

import { profilesFigure, spectraFigure } from "../charts/lines.js";
import { shareOrigin } from "../charts/map_axes.js";
import { colourRange, emptyText, hasEmptyCells, mapsFigure, sizeOf, strideFor, styleOf } from "../charts/maps.js";
import { chart, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { choice, downloads, layerChoice } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { duration, sentence, words } from "../lib/format.js";
import { empty, panel } from "../lib/states.js";
import { nearest, timeSlider } from "./time_slider.js";

const RANGES = [["full", "full"], ["trimmed", "central 98%"], ["last", "held at the last time"]];

const spatialDimensions = (variable) => Object.entries(variable.dimensions).filter(([dimension]) => dimension !== "time" && dimension !== "layer");

const isSpectrum = (field) => field.dimensions[0] === "wavenumber";

const isBlank = ({ field }) => !hasEmptyCells(field) && field.values.flat().every((value) => value === null);

// a - b, for nested arrays. For phases, it is the difference between -180° and 180°.
function subtract(a, b, isCyclic) {
  if (Array.isArray(a)) return a.map((part, n) => subtract(part, b[n], isCyclic));
  if (a === null || b === null) return null;
  return isCyclic ? ((a - b + 540) % 360) - 180 : a - b;
}

const emptyInEither = (a, b) => (a.is_empty ?? b.is_empty)?.map((row, j) => row.map((isEmpty, i) => isEmpty || Boolean(b.is_empty?.[j][i])));

// The viewer. `runs()` lists the run numbers, `describe(run)` gives the phrases of a title, and `onTime` is called with
// each time that is shown.
export function fieldViewer({ sweep, signal, runs, describe, onTime }) {
  const path = (run) => `/sweeps/${sweep.id}/runs/${run}`;
  const [main, difference] = [chart(signal, "Fields"), chart(signal, "Difference")];
  const [controls, caption] = [h("div", { class: "toolbar" }), h("p", { class: "muted" })];
  const complete = new Map();
  const layerSlot = h("div", { class: "slot" });
  let [field, range, offered, target, layer, offeredLayers] = [];

  async function contentsOf(run) {
    const contents = complete.get(run) ?? { run, ...(await get(`${path(run)}/variables`, {}, signal)) };
    if (contents.written === contents.times.length) complete.set(run, contents);
    return contents;
  }

  function offerFields(all) {
    const names = [...new Set(all.flatMap((contents) => contents.fields.map((variable) => variable.name)))];
    if (offered === names.join()) return;
    offered = names.join();
    const tide = all[0].harmonics.find((name) => name === "M2") ?? all[0].harmonics[0];
    const isComplete = all[0].written === all[0].times.length;
    const first = tide ? (isComplete ? `${tide}_amplitude` : "eta") : names.includes("streamfunction") ? "streamfunction" : names[0];
    field = choice("Field", "field", names.map((name) => [name, words(name)]), refresh, first);
    range = choice("Colour range", "range", RANGES, refresh);
    const files = onTime && downloads("the field", ["png", "netcdf", "csv"], () => target);
    fill(controls, field.element, layerSlot, spatialDimensions(all[0].fields[0]).length > 1 && range.element, slider.element, files);
  }

  // Offer the layers that the chosen field has in any of these runs.
  function offerLayers(all) {
    const variableOf = (contents) => contents.fields.find(({ name }) => name === field.value);
    const layered = all.filter((contents) => variableOf(contents)?.takes_layer);
    const [layers, hasSum] = [Math.max(0, ...layered.map((contents) => contents.layers)), layered.some((contents) => !variableOf(contents).dimensions.layer)];
    if (offeredLayers === `${layers} ${hasSum}`) return;
    offeredLayers = `${layers} ${hasSum}`;
    layer = layers > 0 ? layerChoice("Layer", "layer", layers, refresh, hasSum) : null;
    fill(layerSlot, layer?.element);
  }

  async function load({ run, times, written, fields, harmonics, stations }, wanted) {
    const variable = fields.find(({ name }) => name === field.value);
    const space = spatialDimensions(variable);
    const stride = strideFor(space.map(([, size]) => size));
    const time = times[nearest(times.slice(0, written), wanted)];
    const [, harmonic, part] = variable.name.match(/^(.+)_(amplitude|phase)$/) ?? [];
    const route = harmonics.includes(harmonic) ? `harmonics/${harmonic}` : `fields/${variable.name}`;
    const found = await get(`${path(run)}/${route}`, { time, stride, layer: layer?.value }, signal);
    const data = found.lines ? { ...variable, ...found, time: null, values: found[part] } : found;
    const when = time !== wanted && data.time !== null && times.length > 1 ? [`at ${duration(time)}`] : [];
    const title = [`run ${run}`, ...when, ...describe(run)];
    return { run, field: data, title: onTime ? [] : title, size: sizeOf(data), stride, route, cotidal: found.lines, stations: stations.filter(({ x }) => x !== null) };
  }

  async function draw(plot, shown, name, style, forRange, styles) {
    if (isSpectrum(shown[0].field)) return plot.draw(spectraFigure(shown, styles));
    if (shown[0].field.dimensions.length === 1) return plot.draw(profilesFigure(shown, name, styles));
    const ends = colourRange(forRange.map((one) => one.field), style.centred, range.value === "trimmed");
    return plot.draw(mapsFigure(shown, { name, style, range: ends, revision: runs().join(), places: runs().length }, styles));
  }

  const { element, refresh } = panel(signal, async () => {
    const [styles, ...all] = await Promise.all([loadCharts(), ...runs().map(contentsOf)]);
    offerFields(all);
    offerLayers(all);
    const name = field.value;
    const ready = all.filter(({ written, fields, layers }) => written && layers > Number(layer?.value ?? 0) && fields.some((variable) => variable.name === name));
    if (!ready.length) return empty("No snapshots", "A run's fields appear here once it has written some.");
    const times = [...new Set(ready.flatMap((run) => run.times.slice(0, run.written)))].toSorted((a, b) => a - b);
    const time = slider.offer(times);
    const loadAll = async (at) => (await Promise.all(ready.map((contents) => load(contents, at)))).filter((one) => one.field.time !== null || !isBlank(one));
    const shown = await loadAll(time);
    onTime?.(time);
    slider.element.hidden ||= shown.every((one) => one.field.time === null);
    if (!shown.length) return empty("No means", "A run has its means and harmonics once it is done.");
    const style = styleOf(name, styles);
    range.element.hidden = isSpectrum(shown[0].field) || style.cyclic;
    target = [`${path(shown[0].run)}/${shown[0].route}`, { time, layer: layer?.value }];
    await draw(main, shown, name, style, range.value === "last" ? await loadAll(times.at(-1)) : shown, styles);

    const [a, b] = shown;
    const isPair = shown.length === 2 && all.length === 2 && !isSpectrum(a.field);
    const canSubtract = isPair && JSON.stringify(a.field.coordinates) === JSON.stringify(b.field.coordinates);
    const fields = shown.map((one) => one.field);
    const originsDiffer = fields.some((one) => shareOrigin([one])) && !shareOrigin(fields);
    if (canSubtract) {
      const values = subtract(b.field.values, a.field.values, style.cyclic);
      const change = [{ ...a, cotidal: [], field: { ...a.field, values, is_empty: emptyInEither(a.field, b.field), location: originsDiffer ? {} : a.field.location }, title: [`run ${b.run} − run ${a.run}`] }];
      const centred = { ...style, colormap: "balance", centred: true, cyclic: false };
      const label = a.size.length > 1 ? `difference in ${name}` : `${name}: ${change[0].title}`;
      await draw(difference, change, label, centred, change, styles);
    }
    const absent = all.filter(({ run }) => !shown.some((one) => one.run === run)).map(({ run }) => `run ${run}`);
    fill(
      caption,
      sentence(a.field.meaning + (layer?.value ? `, in layer ${layer.value}` : "")),
      fields.some(hasEmptyCells) && ` Dark grey is where ${emptyText(fields.find(hasEmptyCells))}.`,
      a.cotidal?.length > 0 && " The lines join places of equal phase lag.",
      a.stations.length > 0 && a.size.length > 1 && " The dots are where the stations are read.",
      times.length === 1 && ready[0].times.length > 1 && " Only the initial state is written.",
      absent.length > 0 && ` Nothing to show for ${absent.join(", ")}.`,
      isPair && !canSubtract && " These two runs have different grids, so no difference is shown.",
      originsDiffer && " These runs lie in different places, so the axes show the distance from each one's corner.",
      shown.some(({ stride }) => stride > 1) && " Large grids are thinned here; downloads have every point.",
    );
    return [main.element, canSubtract && difference.element, caption];
  });
  const slider = timeSlider(signal, refresh);
  return { element: [controls, element], refresh };
}
