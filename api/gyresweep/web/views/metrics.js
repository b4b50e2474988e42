// The tabs that plot the run table: a metric against a parameter, and a heat map over two.

import { heatFigure } from "../charts/heat.js";
import { metricFigure } from "../charts/metric.js";
import { chart, loadCharts } from "../charts/plot.js";
import { SCALES } from "../charts/scales.js";
import { get } from "../lib/api.js";
import { columnNamed, distinct, existingNames, isNumeric, isRoundOrMember, metricsOf, optionsOf, uncertaintyName } from "../lib/columns.js";
import { choice, toolbar } from "../lib/controls.js";
import { card, fill, h } from "../lib/dom.js";
import { count, words } from "../lib/format.js";
import { runLink } from "../lib/route.js";
import { empty, panel } from "../lib/states.js";
import { filterBar, filters } from "./filter.js";
import { isUnfinished } from "./progress.js";
import { runTable } from "./run_table.js";

// Fetch the runs that pass the filters, with their parameters, the columns in `wanted` and their standard errors.
async function load({ sweep, path, columns, points, signal }, wanted) {
  const names = ["run", "unsettled", ...wanted.flatMap((column) => [column.name, uncertaintyName(column)])];
  const query = { where: filters(), columns: existingNames(columns, names).join(), limit: sweep.runs };
  const [styles, { items }] = await Promise.all([loadCharts(), get(`${path}/runs`, query, signal)]);
  return [styles, items.map((item) => ({ ...points[item.run], ...item }))];
}

function nothingToPlot({ sweep }, name) {
  if (isUnfinished(sweep)) return empty("No results yet", "Each run appears here when it is done.");
  return empty("Nothing to plot", `No run ${filters().length ? "that passes the filters " : ""}has a ${words(name)}.`);
}

// A chart in which a click on a point opens that run.
export function runChart({ sweep, signal }, name) {
  return chart(signal, name, ({ customdata: run }) => Number.isInteger(run) && (location.hash = runLink(sweep, run)));
}

// Sort parameters by their number of different values, most first, because that one makes the best curve.
function byValueCount(columns, points) {
  const levels = (column) => distinct(points, column).length + (column.name === "case" ? 0.7 : isNumeric(column) ? 0.5 : 0);
  return columns.toSorted((a, b) => levels(b) - levels(a));
}

function metricPlot(context) {
  const { columns, varying, points, spec, calibrates } = context;
  const [metrics, [first, next]] = [metricsOf(columns), byValueCount(varying.filter((column) => !isRoundOrMember(column)), points)];
  const second = calibrates ? (columnNamed(varying, "case") ?? columnNamed(varying, "round")) : next;
  const [plot, caption] = [runChart(context, "A metric against a parameter"), h("p", { class: "muted" })];
  const { element, refresh } = panel(context.signal, async () => {
    const [x, y, colour] = [across, up, colouring].map((control) => columnNamed(columns, control.value));
    const [styles, all] = await load(context, [x, y, colour ?? y]);
    const rows = all.filter((row) => row[x.name] !== null && row[y.name] !== null);
    if (!rows.length) return nothingToPlot(context, y.name);
    const settings = { x, y, colour, xScale: xScale.value, yScale: yScale.value, isSampled: Boolean(spec.sample) || calibrates };
    const { figure, hidden, hasBars } = metricFigure(rows, columns, settings, styles);
    const missing = all.length - rows.length;
    fill(
      caption,
      `${words(y.name)}: ${y.meaning}. Click a point to open its run.`,
      hasBars && " Bars are one standard error.",
      rows.some((row) => row.unsettled) && " Hollow points are unsettled.",
      missing > 0 && ` Not shown: ${count(missing, "run")} with no value.`,
      hidden > 0 && ` A log axis hides ${count(hidden, "run")} at or below zero.`,
    );
    await plot.draw(figure);
    return [plot.element, caption];
  });
  const up = choice("Metric", "y", optionsOf(metrics), refresh);
  const across = choice("Against", "x", optionsOf([...varying, ...metrics, columnNamed(columns, "run")]), refresh, first?.name ?? "run");
  const colouring = choice("Coloured by", "colour", [["-", "nothing"], ...optionsOf([...varying, ...metrics])], refresh, second?.name);
  const [xScale, yScale] = ["x", "y"].map((letter) => choice(`${letter} axis`, `${letter}scale`, SCALES, refresh));
  return { element: card(null, toolbar(up, across, colouring, xScale, yScale), element), refresh };
}

export function runsTab(context) {
  const parts = [...(context.sweep.runs > 1 ? [metricPlot(context)] : []), runTable(context)];
  const refresh = () => Promise.all(parts.map((part) => part.refresh()));
  return { element: [filterBar(context, refresh), parts.map((part) => part.element)], refresh };
}

export function heatTab(context) {
  const { columns, axes, points } = context;
  const [plot, caption] = [runChart(context, "A metric over two parameters"), h("p", { class: "muted" })];
  const { element, refresh } = panel(context.signal, async () => {
    const [x, y, metric] = [across, up, shown].map((control) => columnNamed(columns, control.value));
    if (x === y) return empty("Choose two different parameters");
    const [styles, rows] = await load(context, [metric]);
    if (rows.every((row) => row[metric.name] === null)) return nothingToPlot(context, metric.name);
    const { figure, mostRuns } = heatFigure(rows, { x, y, metric, scale: scale.value }, styles);
    const advice = `A cell is the mean of up to ${mostRuns} runs. Add a filter to fix the other parameters.`;
    const ring = rows.some((row) => row.unsettled) && " A ring marks a cell with an unsettled run.";
    fill(caption, `${words(metric.name)}: ${metric.meaning}. `, mostRuns > 1 ? advice : "Click a cell to open its run.", ring);
    await plot.draw(figure);
    return [plot.element, caption];
  });
  const [first, second] = byValueCount(axes, points);
  const shown = choice("Metric", "y", optionsOf(metricsOf(columns)), refresh);
  const across = choice("Across", "across", optionsOf(axes), refresh, first.name);
  const up = choice("Up", "up", optionsOf(axes), refresh, second.name);
  const scale = choice("Colour scale", "yscale", SCALES, refresh);
  return { element: [filterBar(context, refresh), card(null, toolbar(shown, across, up, scale), element)], refresh };
}
