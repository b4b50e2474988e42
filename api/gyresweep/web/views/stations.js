// The card with the series of a run's stations.

import { seriesFigure } from "../charts/lines.js";
import { chart, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { choice, downloads, layerChoice, toolbar } from "../lib/controls.js";
import { card, h } from "../lib/dom.js";
import { clip } from "../lib/format.js";
import { empty, panel } from "../lib/states.js";

const QUANTITIES = [["eta", "surface"], ["u", "eastward velocity"], ["v", "northward velocity"]];
const MOST_TOGETHER = 8; // as many as there are colours

export function stationCard(path, { stations, layers }, signal) {
  const names = stations.map(({ name }) => name);
  const together = ["all", names.length > MOST_TOGETHER ? `the first ${MOST_TOGETHER}` : "all"];
  const plot = chart(signal, "Stations");
  const { element, refresh } = panel(signal, async () => {
    // To get all stations, name none: a proxy may limit the length of an address.
    const wanted = station.value === "all" ? (names.length > MOST_TOGETHER ? names.slice(0, MOST_TOGETHER) : []) : [names[station.value]];
    const [styles, found] = await Promise.all([loadCharts(), get(`${path}/stations`, { station: wanted, layer: layer?.value }, signal)]);
    if (layer) layer.element.hidden = quantity.value === "eta";
    const rows = found[`station_${quantity.value}`];
    if (rows[0][0] === null && !found.is_dry?.[0][0]) return empty("Not yet", "The series appear once the run has started.");
    const unit = quantity.value === "eta" ? "m" : "m/s";
    const series = found.station.map((name, n) => ({ name: quantity.value, label: clip(name, 30), unit, values: rows.map((row) => row[n]) }));
    await plot.draw(seriesFigure(found.series_time, series, styles));
    const dry = found.station.filter((_, n) => found.is_dry?.some((row) => row[n])).map((name) => clip(name, 30));
    return [plot.element, dry.length > 0 && h("p", { class: "muted" }, `Dry at times: ${dry.join(", ")}. A dry station has no surface.`)];
  });
  const station = choice("Station", "station", [together, ...names.map((name, n) => [String(n), clip(name, 40)])], refresh);
  const quantity = choice("Quantity", "quantity", QUANTITIES, refresh);
  const layer = layers > 1 ? layerChoice("Layer of the velocity", "station-layer", layers, refresh) : null;
  const files = downloads("the stations", ["png", "netcdf", "csv"], () => [`${path}/stations`, { station: names[station.value], layer: layer?.value }]);
  return { element: h("div", { class: "stations" }, card("Stations", toolbar(station, quantity, layer, files), element)), refresh };
}
