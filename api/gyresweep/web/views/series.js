// A card for each group of a run's series. Whatever the store has is shown; the budgets come first.

import { seriesFigure } from "../charts/lines.js";
import { chart, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { card, facts, fill, h } from "../lib/dom.js";
import { quantity, words } from "../lib/format.js";
import { panel } from "../lib/states.js";

const FIRST = ["Energy budget", "Power of each scheme", "Energy", "Kinetic energy of each layer", "Torques", "Angular momentum"];
const SUMMED = ["Energy budget", "Power of each scheme", "Torques"];
const ABOUT_TORQUES = "On an f-plane the torques sum to the rate of change of the angular momentum. With beta, the Coriolis force adds one that is not stored.";

function titleOf({ name, unit }) {
  if (/^friction_\d+_power$/.test(name)) return "Power of each scheme"; // the budget has their sum already
  if (name === "layer_kinetic_energy") return "Kinetic energy of each layer";
  if (unit === "W") return "Energy budget";
  if (unit === "N m") return "Torques";
  if (unit === "J") return "Energy";
  const text = words(name.replace(/^(tracer_.+)_(min|max)$/, "$1_range").replace(/^(bed_stress|transport)_[xy]$/, "$1"));
  return text[0].toUpperCase() + text.slice(1);
}

// Whether a series belongs on its chart. A closed basin has no boundary power, and layers may have no closures.
const isInBudget = ({ name, values }) => !/^(boundary|interface_drag|interface_flux)_power$/.test(name) || values.some(Boolean);

// The curves of a series: one for each layer, if it has layers.
function curvesOf(variable, values) {
  if (!variable.takes_layer) return [{ ...variable, values }];
  const name = variable.name.replace(/^layer_/, "");
  return values[0].map((_, n) => ({ ...variable, name, label: `layer ${n}`, values: values.map((row) => row[n]) }));
}

function withSum(members) {
  const values = members[0].values.map((first, n) => (first === null ? null : members.reduce((sum, member) => sum + member.values[n], 0)));
  return [...members, { name: "sum", unit: members[0].unit, values, isSum: true }];
}

// The cards of the series. `extra` holds other cards, which go after the budgets.
export function seriesCards(path, contents, signal, extra) {
  const rank = (title) => (FIRST.includes(title) ? FIRST.indexOf(title) : FIRST.length);
  const groups = [...Map.groupBy(contents.series, titleOf)].toSorted(([a], [b]) => rank(a) - rank(b));
  const parts = groups.map(([title, variables]) => {
    const plot = chart(signal, title);
    const caption = title === "Torques" && variables.length > 1 && h("p", { class: "muted" }, ABOUT_TORQUES);
    return { title, variables, plot, element: card(title, plot.element, caption) };
  });
  const grid = h("div", { class: "cards" });
  return panel(signal, async () => {
    const [styles, series] = await Promise.all([loadCharts(), get(`${path}/series`, {}, signal)]);
    const isSteady = series.series_time.length === 1;
    const plotted = parts.filter(({ variables }) => !isSteady || variables.length > 1);
    for (const { title, variables, plot } of plotted) {
      const members = variables.flatMap((variable) => curvesOf(variable, series[variable.name])).filter(isInBudget);
      if (members.length > 1) for (const member of members) member.name = member.name.replace(/_torque$/, ""); // to fit a phone
      const isBudget = SUMMED.includes(title) && members.length > 1;
      await plot.draw(seriesFigure(series.series_time, isBudget ? withSum(members) : members, styles));
    }
    const singles = parts.filter((part) => !plotted.includes(part)).map(({ variables }) => variables[0]);
    const values = singles.map((variable) => [words(variable.name), quantity(series[variable.name][0], variable), variable.meaning]);
    const cards = plotted.map((part) => part.element);
    cards.splice(plotted.filter(({ title }) => FIRST.includes(title)).length, 0, extra);
    if (isSteady || !grid.firstChild) fill(grid, cards, values.length > 0 && card("In the steady state", facts(values)));
    return grid;
  });
}
