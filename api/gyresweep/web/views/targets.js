// The cards that compare a run with its targets: a table of errors, then each map, profile or set of stations.

import { profilesFigure } from "../charts/lines.js";
import { colourRange, mapsFigure, sizeOf, strideFor, styleOf } from "../charts/maps.js";
import { chart, loadCharts } from "../charts/plot.js";
import { stationsFigure } from "../charts/stations.js";
import { get } from "../lib/api.js";
import { uncertaintyName } from "../lib/columns.js";
import { downloads } from "../lib/controls.js";
import { card, h, table } from "../lib/dom.js";
import { cell, clip, count, quantity, quantityWithError, sentence, words } from "../lib/format.js";
import { panel } from "../lib/states.js";
import { harmonicPictures } from "./gauges.js";
import { badge } from "./progress.js";

const WIDEST_MAP = 270; // so that the three stand in a row on a laptop
const MOST_STATIONS_LISTED = 10;

function verdict({ error, tolerance }) {
  if (error === null) return "–";
  return badge(error <= tolerance ? "done" : "caution", cell(Number((error / tolerance).toPrecision(3))));
}

function errorTable(targets, row) {
  const rows = targets.map((target) => {
    const extent = target.kind === "stations" ? count(target.shape[0], "station") : target.kind;
    const both = (value, error) => (target.kind === "metric" ? quantityWithError(value, error, target) : extent);
    const name = h("td", { title: target.meaning }, words(target.name));
    return [name, verdict(target), quantity(target.error, target), quantity(target.tolerance, target), both(target.model, row[uncertaintyName(target)]), both(target.reference)];
  });
  return table("Targets", ["target", "error / tolerance", "error", "tolerance", "this run", "reference"], rows);
}

function worstStations(target) {
  const { coordinates, model, reference, difference } = target;
  const order = [...model.keys()].toSorted((a, b) => Math.abs(difference[b]) - Math.abs(difference[a]));
  const rows = order.slice(0, MOST_STATIONS_LISTED).map((n) => [clip(coordinates.station[n], 40), ...[model, reference, difference].map((values) => quantity(values[n], target))]);
  const rest = order.length > rows.length && ` The table has the ${rows.length} largest differences of ${order.length}.`;
  return h("div", {}, table("Stations", ["station", "this run", "measured", "difference"], rows), h("p", { class: "muted" }, "The band is the tolerance.", rest));
}

async function pictures(target, signal, styles) {
  const { name, kind } = target;
  if (target.harmonic) return harmonicPictures(target, signal, styles, WIDEST_MAP);
  const plot = chart(signal, `${name} and its reference`);
  if (kind === "stations") {
    await plot.draw(stationsFigure(target, styles));
    return h("div", { class: "cards" }, plot.element, worstStations(target));
  }
  const differenceChart = chart(signal, `${name} less its reference`);
  const part = (key, title) => ({ title: [title], field: { ...target, values: target[key] }, size: sizeOf(target) });
  const [pair, difference] = [[part("model", "this run"), part("reference", "reference")], [part("difference", "this run − reference")]];
  const figure = (parts, label, style) => {
    if (kind === "profile") return profilesFigure(parts, label, styles);
    const range = colourRange(parts.map(({ field }) => field), style.centred);
    return mapsFigure(parts, { name: label, style, range, places: 2, widest: WIDEST_MAP }, styles);
  };
  await plot.draw(figure(pair, name, styleOf(name.replace(/_layer_\d$/, ""), styles)));
  await differenceChart.draw(figure(difference, "difference", { colormap: "balance", centred: true }));
  return h("div", { class: "beside" }, plot.element, differenceChart.element);
}

// The cards, for a run that is done.
export function targetCards(path, row, signal) {
  return panel(signal, async () => {
    const [styles, { misfit, items }] = await Promise.all([loadCharts(), get(`${path}/targets`, {}, signal)]);
    const route = ({ name }) => `${path}/targets/${name}`;
    const targets = await Promise.all(items.map((item) => get(route(item), { stride: strideFor(item.shape) }, signal)));
    const cards = targets.filter(({ kind }) => kind !== "metric").map(async (target) => {
      const thinned = strideFor(target.shape) > 1 && " The maps are thinned; the error and the downloads have every point.";
      const dry = target.dry_points > 0 && ` The run is dry at ${count(target.dry_points, "point")} of these, where it counts as having no tide and its surface on the bed.`;
      const caption = h("p", { class: "muted" }, sentence(target.meaning), dry, thinned);
      const files = downloads(`${words(target.name)} and its reference`, ["netcdf", "csv"], () => [route(target), {}]);
      return card(`Target: ${words(target.name)}`, await pictures(target, signal, styles), h("div", { class: "toolbar spread" }, caption, files));
    });
    const key = h("p", { class: "muted" }, "An error is the root mean square difference. The misfit is the root mean square of error / tolerance.");
    return [card(`Misfit ${cell(misfit)}`, errorTable(targets, row), key), ...(await Promise.all(cards))];
  });
}
