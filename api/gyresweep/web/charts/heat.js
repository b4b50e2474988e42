// A heat map of a metric over two parameters, with a cell for each pair of their values.

import { distinct, uncertaintyName } from "../lib/columns.js";
import { cell, clip, count, customaryUnit, number, quantity, quantityWithError, withUnit, words } from "../lib/format.js";
import { axis, colourBar, escapedLines, escapeHtml, TEXT_COLOUR } from "./plot.js";
import { colourScale, largest } from "./scales.js";

const PIXELS_FOR_A_LABEL = 78;

function cellAxis(column, values) {
  const step = Math.ceil(values.length / 16);
  const tickvals = [...values.keys()].filter((n) => n % step === 0);
  const ticktext = tickvals.map((n) => escapeHtml(clip(cell(values[n], column), 24)));
  return axis(withUnit(column.name, column.unit), { range: [-0.5, values.length - 0.5], tickvals, ticktext, showgrid: false, zeroline: false, showline: false });
}

// Return the figure, and the largest number of runs that are averaged in one cell.
export function heatFigure(rows, { x, y, metric, scale }, styles) {
  const [xs, ys] = [distinct(rows, x), distinct(rows, y)];
  const known = rows.filter((row) => row[metric.name] !== null);
  const groups = Map.groupBy(known, (row) => JSON.stringify([row[x.name], row[y.name]]));
  const cells = ys.map((up) => xs.map((across) => groups.get(JSON.stringify([across, up])) ?? []));
  const each = (read) => cells.map((line) => line.map((runs) => (runs.length ? read(runs) : null)));
  const mean = (runs) => runs.reduce((sum, row) => sum + row[metric.name], 0) / runs.length;
  const [unit, size] = customaryUnit(metric.unit, largest(each(mean).flat()));
  const shown = (runs) => mean(runs) / size;
  const colours = colourScale(each(shown).flat(), scale);
  const isUnsettled = (runs) => runs.some((row) => row.unsettled);
  const rings = cells.flatMap((line, j) => line.flatMap((runs, i) => (isUnsettled(runs) ? [[i, j]] : [])));
  const hover = (runs) => [
    runs.length > 1 ? `mean of ${count(runs.length, "run")}` : `run ${runs[0].run}`,
    ...[x, y].map((column) => `${words(column.name)} ${quantity(runs[0][column.name], column)}`),
    `${words(metric.name)} ${quantityWithError(mean(runs), runs.length === 1 ? runs[0][uncertaintyName(metric)] : null, metric)}`,
    ...(isUnsettled(runs) ? ["unsettled"] : []),
  ];
  const figure = (width) => ({
    data: [
      {
        type: "heatmap",
        z: each((runs) => colours.of(shown(runs))),
        text: each((runs) => number(shown(runs), 3)).map((line) => line.map((text) => text ?? "")),
        texttemplate: (width - 200) / xs.length > PIXELS_FOR_A_LABEL && ys.length <= 16 ? "%{text}" : "",
        textfont: { size: 13 },
        hovertext: each((runs) => escapedLines(hover(runs))),
        hoverinfo: "text",
        hoverongaps: false,
        customdata: each((runs) => (runs.length === 1 ? runs[0].run : null)),
        xgap: xs.length > 40 ? 0 : 2,
        ygap: ys.length > 40 ? 0 : 2,
        colorscale: styles.colormaps.thermal,
        colorbar: colourBar(withUnit(metric.name, unit), colours.ticks),
      },
      {
        type: "scatter",
        mode: "markers",
        x: rings.map(([i]) => i + 0.36),
        y: rings.map(([, j]) => j + 0.25),
        marker: { size: Math.min(9, (width - 200) / xs.length / 4), color: "#fff", line: { color: TEXT_COLOUR, width: 1.5 } },
        hoverinfo: "skip",
      },
    ],
    layout: { showlegend: false, height: Math.min(560, 260 + 40 * ys.length), xaxis: cellAxis(x, xs), yaxis: cellAxis(y, ys) },
  });
  return { figure, mostRuns: [...groups.values()].reduce((most, runs) => Math.max(most, runs.length), 0) };
}
