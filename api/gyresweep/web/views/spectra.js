// The cards of a run's spectra: that of the snapshot shown, and the time means if the run has them.

import { spectraFigure } from "../charts/lines.js";
import { chart, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { card, fill, h } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { empty, panel } from "../lib/states.js";

const hasValues = (field) => field?.values.slice(1).some(Boolean);

// The cards. `timeOf()` returns the time of the snapshot.
export function spectrumCards(path, contents, signal, timeOf) {
  const has = (name) => contents.fields.some((variable) => variable.name === name);
  const mean = (name) => has(name) && get(`${path}/fields/${name}`, {}, signal);
  const [energyPlot, frictionPlot] = [chart(signal, "Kinetic energy spectrum"), chart(signal, "Friction spectrum")];
  const caption = h("small", { class: "muted" });

  const energy = panel(signal, async () => {
    const asked = [loadCharts(), get(`${path}/spectrum`, { time: timeOf() }, signal), mean("kinetic_energy_spectrum")];
    const [styles, snapshot, average] = await Promise.all(asked);
    const when = snapshot.time > 0 ? `at ${duration(snapshot.time)}` : "snapshot";
    const spectra = [{ title: [when], field: snapshot }, { title: ["time mean"], field: average }].filter(({ field }) => field && hasValues(field));
    fill(caption, spectra.length === 1 && spectra[0].title[0] !== "snapshot" && ` ${spectra[0].title}`);
    if (!spectra.length) return empty("No motion at this time");
    await energyPlot.draw(spectraFigure(spectra, styles));
    return energyPlot.element;
  });
  const friction = has("friction_spectrum") && panel(signal, async () => {
    const [styles, field] = await Promise.all([loadCharts(), mean("friction_spectrum")]);
    if (!hasValues(field)) return field.values.includes(null) ? empty("Not yet", "Means come when the run is done.") : empty("Friction does no work");
    await frictionPlot.draw(spectraFigure([{ title: [], field }], styles));
    return frictionPlot.element;
  });
  return {
    elements: [card(["Kinetic energy spectrum", caption], energy.element), friction && card("Mean work of friction by scale", friction.element)],
    refresh: () => Promise.all([energy, friction].map((part) => part && part.refresh())),
  };
}
