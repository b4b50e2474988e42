// A chart of a metric against a parameter, coloured by another.

import { describeRun, distinct, isNumeric, parametersOf, uncertaintyName } from "../lib/columns.js";
import { axisUnit, cell, clip, customaryUnit, quantityWithError, withUnit, words } from "../lib/format.js";
import { axis, colourBar, escapedLines, escapeHtml, LEGEND_ON_TOP } from "./plot.js";
import { axisScale, colourScale, largest, orderedColours, scaleOf } from "./scales.js";

const MOST_LEGEND_NUMBERS = 8;
const MOST_LEGEND_NAMES = 30;
const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];

// The axis for a column: its layout, `of(row)` for a run's position, and the number of runs that a log axis hides.
function axisFor(rows, column, wanted) {
  if (!isNumeric(column)) {
    const categoryarray = distinct(rows, column).map((value) => escapeHtml(cell(value)));
    const ticks = { tickvals: categoryarray, ticktext: distinct(rows, column).map((v) => escapeHtml(clip(cell(v), 28))) };
    const layout = axis(words(column.name), { type: "category", categoryarray, ...ticks });
    return { of: (row) => escapeHtml(cell(row[column.name])), axis: layout, hidden: 0 };
  }
  const values = rows.map((row) => row[column.name]);
  const [unit, size] = (scaleOf(values, wanted).isLog ? customaryUnit : axisUnit)(column.unit, largest(values));
  const [title, scale] = [withUnit(column.name, unit), scaleOf(values.map((value) => value / size), wanted)];
  const of = (row) => (scale.sign * row[column.name]) / size;
  const hidden = scale.isLog ? rows.filter((row) => of(row) <= 0).length : 0;
  const errorOf = (row) => (row[uncertaintyName(column)] > 0 ? row[uncertaintyName(column)] / size : null);
  return { of, errorOf: rows.some(errorOf) && errorOf, axis: axis(scale.sign < 0 ? `− ${title}` : title, axisScale(scale)), hidden };
}

// Order the runs into curves, with null between them. A curve's runs differ only in x, and in what follows from x.
function curves(rows, x, columns) {
  const atX = [...Map.groupBy(rows, (row) => row[x.name]).values()];
  const others = parametersOf(columns).filter((c) => atX.some((same) => distinct(same, c).length > 1));
  const groups = Map.groupBy(rows, (row) => JSON.stringify(others.map((column) => row[column.name])));
  return [...groups.values()].flatMap((group) => [...group.toSorted((a, b) => a[x.name] - b[x.name]), null]);
}

// Return the figure, the number of runs that a log axis hides, and whether there are error bars.
export function metricFigure(rows, columns, { x, y, colour, xScale, yScale, isSampled }, styles) {
  const [across, up] = [axisFor(rows, x, xScale), axisFor(rows, y, yScale)];
  const levels = colour ? distinct(rows, colour) : [];
  const isContinuous = colour && isNumeric(colour) && levels.length > MOST_LEGEND_NUMBERS;
  const isJoined = isNumeric(x) && !isSampled && !isContinuous;
  const size = rows.length > 1000 ? 4 : rows.length > 100 ? 7 : 9;
  const hover = (row) => [
    `run ${row.run}${row.unsettled ? ", unsettled" : ""}`,
    ...describeRun(row, columns),
    `${words(y.name)} ${quantityWithError(row[y.name], row[uncertaintyName(y)], y)}`,
  ];

  function trace(members, name, marker) {
    const points = isJoined ? curves(members, x, columns) : members;
    const each = (read) => points.map((row) => row && read(row));
    const color = isContinuous ? "#566573" : marker.color;
    const bars = ({ errorOf }) => (errorOf ? { array: each(errorOf), color, thickness: 1.2, width: 3 } : { visible: false });
    const ifSettled = (settled, unsettled) => points.map((row) => (row?.unsettled ? unsettled : settled));
    const shape = marker.symbol ?? "circle";
    return {
      type: "scatter",
      mode: isJoined ? "lines+markers" : "markers",
      name: escapeHtml(clip(name, 40)),
      x: each(across.of),
      y: each(up.of),
      error_x: bars(across),
      error_y: bars(up),
      customdata: each((row) => row.run),
      hovertext: each((row) => escapedLines(hover(row))),
      hoverinfo: "text",
      marker: { ...marker, size: ifSettled(size, 1.5 * size), symbol: ifSettled(shape, `${shape}-open`), opacity: 1, line: { width: ifSettled(0, 1.5) } },
      line: { color, width: 1.8 },
    };
  }

  let data = [trace(rows, "", { color: styles.lines[0] })];
  if (isContinuous) {
    const values = rows.map((row) => row[colour.name]);
    const scale = colourScale(values, "auto");
    const colorbar = colourBar(withUnit(colour.name, colour.unit), scale.ticks);
    data = [trace(rows, "", { color: values.map(scale.of), colorscale: styles.colormaps.thermal, colorbar })];
  } else if (colour && levels.length <= MOST_LEGEND_NAMES) {
    const groups = Map.groupBy(rows, (row) => row[colour.name]);
    const palette = isNumeric(colour) ? orderedColours(styles.colormaps.thermal, groups.size) : styles.lines;
    data = [...levels, null].filter((level) => groups.has(level)).map((level, n) => {
      const symbol = SYMBOLS[Math.floor(n / palette.length)];
      return trace(groups.get(level), cell(level, colour), { color: palette[n % palette.length], symbol });
    });
  }
  const title = { text: colour ? escapeHtml(withUnit(colour.name, colour.unit)) : "", font: { size: 13 } };
  const figure = (width) => ({
    data,
    layout: {
      height: width < 600 ? 380 : 400,
      xaxis: { ...across.axis },
      yaxis: { ...up.axis },
      showlegend: data.length > 1,
      legend: width < 600 ? { ...LEGEND_ON_TOP, title: { ...title, side: "top" } } : { title },
    },
  });
  return { figure, hidden: Math.max(across.hidden, up.hidden), hasBars: Boolean(across.errorOf || up.errorOf) };
}
