// The tab with the Sobol indices of a metric.

import { axis, chart, escapeHtml, LEGEND_ON_TOP, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { describeRun, metricsOf, optionsOf } from "../lib/columns.js";
import { choice, downloads, toolbar } from "../lib/controls.js";
import { card, h, table } from "../lib/dom.js";
import { clip, words } from "../lib/format.js";
import { empty, note, panel } from "../lib/states.js";

const ORDERS = { first_order: "first order: alone", total_order: "total: with interactions" };
const MOST_LISTED = 500;

function indicesFigure(items, metric, styles) {
  const data = Object.entries(ORDERS).map(([order, name], n) => ({
    type: "bar",
    orientation: "h",
    name,
    y: items.map((item) => escapeHtml(words(item.parameter))),
    x: items.map((item) => item[order]),
    error_x: {
      array: items.map((item) => item[`${order}_high`] - item[order]),
      arrayminus: items.map((item) => item[order] - item[`${order}_low`]),
      color: "#333",
      thickness: 1.2,
    },
    marker: { color: [styles.lines[5], styles.lines[0]][n] },
    hovertemplate: "%{x:.3f}<extra></extra>",
  }));
  return (width) => ({
    data,
    layout: {
      height: 130 + 70 * items.length,
      bargap: 0.3,
      xaxis: axis(`share of the variance${width < 600 ? "" : ` of ${words(metric)}`}`, { rangemode: "tozero" }),
      yaxis: axis("", { type: "category", autorange: "reversed", showgrid: false }),
      legend: { ...LEGEND_ON_TOP },
    },
  });
}

// The combinations of cases and swept axes, as options. Each has its own indices, and is identified by its first run.
function setsOf({ sweep, spec, points, varying }, sampled) {
  const size = spec.sample.count * (sampled.length + 2);
  const fixed = varying.filter((column) => !sampled.includes(column.name));
  const firsts = Array.from({ length: Math.min(MOST_LISTED, sweep.runs / size) }, (_, n) => n * size);
  return firsts.map((run) => [String(run), clip(describeRun(points[run], fixed).join(" · "), 90)]);
}

export function sensitivityTab(context) {
  const { path, columns, signal } = context;
  const plot = chart(signal, "Sobol indices");
  const route = `${path}/sensitivity`;
  const ask = (run) => get(route, { metric: metric.value, where: `run=${run}` }, signal);
  let set;
  const { element, refresh } = panel(signal, async () => {
    if (!set) {
      const sets = setsOf(context, (await ask(0)).items.map((item) => item.parameter));
      set = choice("Runs", "set", sets, refresh);
      if (sets.length > 1) controls.firstChild.after(set.element);
    }
    const [styles, { items, warnings }] = await Promise.all([loadCharts(), ask(set.value)]);
    if (items[0].first_order === null) return empty("No indices", warnings);
    await plot.draw(indicesFigure(items, metric.value, styles));
    const fixed = (value) => value.toFixed(3).replace("-", "−");
    const both = (item, order) => [fixed(item[order]), `${fixed(item[`${order}_low`])} to ${fixed(item[`${order}_high`])}`];
    const rows = items.map((item) => [words(item.parameter), ...Object.keys(ORDERS).flatMap((order) => both(item, order))]);
    const advice = `From ${items[0].points} points. The intervals are 95% bootstrap intervals; a larger count narrows them.`;
    return [
      ...warnings.map((warning) => note("warning", warning)),
      plot.element,
      table("Sobol indices", ["parameter", "first order", "interval", "total", "interval"], rows),
      h("p", { class: "muted" }, advice),
    ];
  });
  const metric = choice("Metric", "y", optionsOf(metricsOf(columns)), refresh);
  const controls = toolbar(metric, downloads("the indices", ["csv"], () => [route, { metric: metric.value }]));
  return { element: card(null, controls, element), refresh };
}
