// Charts of a harmonic beside its target: amplitude and phase, at gauges or as maps.

import { colourRange, mapsFigure, sizeOf, styleOf } from "../charts/maps.js";
import { chart } from "../charts/plot.js";
import { stationsFigure } from "../charts/stations.js";
import { h, table } from "../lib/dom.js";
import { clip, number } from "../lib/format.js";

const MOST_LISTED = 200;

function gaugeTable(target) {
  const { coordinates, difference } = target;
  const worst = [...difference.keys()].toSorted((a, b) => difference[b] - difference[a]).slice(0, MOST_LISTED);
  const metres = (n) => [target.model, target.reference].map((values) => number(values[n], 3));
  const degrees = (n) => [target.model_phase, target.reference_phase, target.phase_difference].map((values) => number(Number(values[n].toFixed(1))));
  const rows = worst.map((n) => [clip(coordinates.station[n], 40), number(difference[n], 3), ...metres(n), ...degrees(n)]);
  const headings = ["station", "error (m)", "run (m)", "gauge (m)", "run (°)", "gauge (°)", "late by (°)"];
  const rest = difference.length > rows.length && ` The table has the ${rows.length} largest of ${difference.length}.`;
  const key = h("p", { class: "muted" }, "A station's error is the modulus of the complex difference. The band is the tolerance.", rest);
  return [h("div", { class: "gauges" }, table(`${target.name} at each station`, headings, rows)), key];
}

async function atGauges(target, signal, styles) {
  const [amplitude, phase] = ["amplitude", "phase"].map((part) => chart(signal, `${target.name} ${part} and its reference`));
  const phases = { model: target.model_phase, reference: target.reference_phase, difference: target.phase_difference, unit: "degree", tolerance: 0 };
  await amplitude.draw(stationsFigure(target, styles, "amplitude"));
  await phase.draw(stationsFigure({ ...target, ...phases }, styles, "phase"));
  return [h("div", { class: "cards" }, amplitude.element, phase.element), gaugeTable(target)];
}

async function asMaps(target, signal, styles, widest) {
  const rows = [
    ["amplitude", "m", "model", "reference", "difference", "complex difference"],
    ["phase", "degree", "model_phase", "reference_phase", "phase_difference", "this run is late by"],
  ];
  const drawn = rows.map(async ([part, unit, model, reference, difference, title]) => {
    const name = `${target.name}_${part}`;
    const map = (key, text) => ({ title: [text], field: { ...target, unit, values: target[key] }, size: sizeOf(target) });
    const figure = (maps, label, style) => mapsFigure(maps, { name: label, style, range: colourRange(maps.map(({ field }) => field), style.centred), places: 2, widest }, styles);
    const [pair, differenceChart] = ["and", "less"].map((word) => chart(signal, `${target.name} ${part} ${word} its reference`));
    await pair.draw(figure([map(model, "this run"), map(reference, "reference")], name, styleOf(name, styles)));
    await differenceChart.draw(figure([map(difference, title)], "difference", part === "phase" ? { colormap: "balance", centred: true } : styles.fallback));
    return h("div", { class: "beside" }, pair.element, differenceChart.element);
  });
  return Promise.all(drawn);
}

export const harmonicPictures = (target, signal, styles, widest) => (target.kind === "stations" ? atGauges : asMaps)(target, signal, styles, widest);
