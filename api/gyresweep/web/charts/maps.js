// Maps side by side on one colour scale, as one figure, so that it can be saved as one picture.

import { axisUnit, clip, unit, withUnit } from "../lib/format.js";
import { mapAxes } from "./map_axes.js";
import { markLabels, markTraces } from "./map_marks.js";
import { axis, colourBar, escapedLines, escapeHtml, TEXT_COLOUR } from "./plot.js";
import { extent, largest } from "./scales.js";

const MARGIN = { l: 58, r: 92, b: 52 };
const [GAP, LINE_HEIGHT, SMALLEST_MAP, TALLEST_MAP, BAR_ON_TOP] = [30, 17, 215, 480, 64];
const [MOST_CONTOURED_POINTS, MOST_TITLE_LINES] = [40_000, 4];
const MOST_POINTS_A_SIDE = 400;
const TALLEST_LABELLED_MAP = 700; // a single map with stations or co-tidal lines

export function styleOf(name, styles) {
  if (Object.hasOwn(styles.fields, name)) return styles.fields[name];
  return styles.endings[name.match(/^(?!tracer_|memory_).+(_[a-z]+)$/)?.[1]] ?? styles.fallback;
}

// The stride at which to fetch a field with this number of points along each dimension. Only maps are thinned.
export const strideFor = (shape) => (shape.length > 1 && Math.ceil((Math.max(...shape) - 1) / MOST_POINTS_A_SIDE)) || 1;

// The basin's [lx, ly]. Faces run from wall to wall, and centres stop half a cell short of each wall.
export const sizeOf = ({ dimensions, coordinates }) => dimensions.map((name) => coordinates[name][0] + coordinates[name].at(-1)).toReversed();

export const hasEmptyCells = (field) => Boolean(field.is_empty?.some((row) => row.includes(true)));

// What the cells that `is_empty` marks are. A field that belongs to no layer is of a basin with a shore.
export function emptyText({ layer, time }) {
  if (layer !== undefined) return "the layer is empty";
  return time === null ? "the bed is dry for some or all of the window" : "the bed is dry";
}

// The values of a map or section, with null where its layer is empty.
const inWater = ({ values, is_empty: isEmpty }) => (isEmpty ? values.map((row, j) => row.map((value, i) => (isEmpty[j][i] ? null : value))) : values);

// The trace that paints the cells in which the layer is empty.
function emptyCells(field, grid, colour) {
  const z = field.is_empty.map((row) => row.map((isEmpty) => (isEmpty ? 1 : null)));
  const colorscale = [[0, colour], [1, colour]];
  return { type: "heatmap", ...grid, z, name: "empty", colorscale, showscale: false, hoverongaps: false, hovertemplate: `${emptyText(field)}<extra></extra>` };
}

// The range of the colours, in SI. With `isTrimmed`, the most extreme 2% of the values are left out.
export function colourRange(fields, isCentred, isTrimmed) {
  const known = fields.flatMap((field) => inWater(field).flat().filter((value) => value !== null));
  const values = Float64Array.from(isCentred ? known.map(Math.abs) : known);
  const cut = isTrimmed ? Math.floor(values.length * (isCentred ? 0.02 : 0.01)) : 0;
  const [low, high] = extent(cut ? values.toSorted().subarray(cut, -cut) : values);
  if (isCentred) return high > 0 ? [-high, high] : [-1, 1];
  return high > low ? [low, high] : Number.isFinite(low) ? [low, low + (Math.abs(low) || 1)] : [0, 1];
}

function contourLevels(high) {
  const power = 10 ** Math.floor(Math.log10(high / 12));
  const size = power * [1, 2, 5, 10].find((step) => step * power >= high / 12);
  const end = size * (Math.ceil(high / size) + 0.5); // halfway between round values, so still water has no lines
  return { start: -end, end, size, coloring: "none" };
}

// Join phrases into as few lines as will hold them.
function wrapped(phrases, characters) {
  const rows = [];
  for (const phrase of phrases.map((text) => clip(text, characters))) {
    if (rows.length && rows.at(-1).length + phrase.length + 3 <= characters) rows[rows.length - 1] += ` · ${phrase}`;
    else rows.push(phrase);
  }
  return rows.slice(0, MOST_TITLE_LINES);
}

// Lay the maps out in rows. Each is as large as if there were `places` maps, so that a difference matches those above it.
function arrange(maps, places, width, aspect, widest) {
  const isNarrow = width < 560;
  const margin = { ...MARGIN, r: isNarrow ? 20 : MARGIN.r };
  const room = width - margin.l - margin.r;
  const fitting = Math.max(1, Math.floor((room + GAP) / (SMALLEST_MAP + GAP)));
  const perRow = Math.ceil(places / Math.ceil(places / fitting));
  const tallest = places === 1 && (maps[0].stations?.length || maps[0].cotidal?.length) ? TALLEST_LABELLED_MAP : TALLEST_MAP;
  const mapWidth = Math.min((room - GAP * (perRow - 1)) / perRow, tallest / aspect, widest);
  const [rows, columns] = [Math.ceil(maps.length / perRow), Math.min(maps.length, perRow)];
  const titles = maps.map((map) => wrapped(map.title, Math.floor(mapWidth / 6.2)));
  const heading = LINE_HEIGHT * Math.max(...titles.map((title) => title.length)) + 6;
  const spare = (room - columns * mapWidth - GAP * (columns - 1)) / 2;
  Object.assign(margin, { l: margin.l + spare, r: margin.r + spare, t: heading + 20 + (isNarrow ? BAR_ON_TOP : 0) });
  const [mapHeight, between] = [mapWidth * aspect, heading + 14];
  const [across, down] = [room - 2 * spare, rows * mapHeight + (rows - 1) * between];
  const domains = maps.map((_, n) => {
    const [left, top] = [(n % columns) * (mapWidth + GAP), Math.floor(n / columns) * (mapHeight + between)];
    const x = [left / across, Math.min(1, (left + mapWidth) / across)];
    return { x, y: [Math.max(0, 1 - (top + mapHeight) / down), 1 - top / down] };
  });
  const onTop = { orientation: "h", y: 1 + heading / down, yanchor: "bottom", xpad: 0 };
  const bar = isNarrow ? onTop : { x: 1, xpad: 16, ypad: 0, lenmode: "pixels", len: Math.min(down, tallest) };
  return { margin, columns, titles, domains, bar, isNarrow, mapWidth, mapHeight, height: down + margin.t + margin.b };
}

// Maps on one colour scale, whose `range` is in SI.
// Each map is {title: [phrases], field, size: [lx, ly]}, and may have `cotidal` lines and `stations`.
export function mapsFigure(maps, { name, style, range: wanted, revision, places, widest = Infinity }, styles) {
  const range = style.cyclic ? [0, 360] : wanted;
  const [lx, ly] = [0, 1].map((n) => Math.max(...maps.map((map) => map.size[n])));
  const [across, up] = mapAxes(maps.map((map) => map.field), Math.max(lx, ly));
  const [shownUnit, size] = axisUnit(maps[0].field.unit, largest(range));
  const [cmin, cmax] = range.map((end) => end / size);
  const suffix = (n) => (n ? n + 1 : "");
  const marks = maps.flatMap((map, n) => markTraces(map, across, up).map((trace) => ({ ...trace, xaxis: `x${suffix(n)}`, yaxis: `y${suffix(n)}` })));
  const fields = maps.flatMap(({ field }, n) => {
    const [y, x] = [up, across].map(({ at }, k) => field.coordinates[field.dimensions[k]].map(at));
    const z = inWater(field).map((row) => row.map((value) => (value === null ? null : value / size)));
    const grid = { x, y, z, xaxis: `x${suffix(n)}`, yaxis: `y${suffix(n)}` };
    const hovertemplate = `%{z:.4~g} ${escapeHtml(unit(shownUnit))}<br>at %{x:.6~r} ${across.unit}, %{y:.6~r} ${up.unit}<extra></extra>`;
    const colours = [{ type: "heatmap", ...grid, coloraxis: "coloraxis", hoverongaps: false, hovertemplate }];
    if (hasEmptyCells(field)) colours.push(emptyCells(field, grid, styles.empty));
    const canContour = Math.min(x.length, y.length) > 1 && x.length * y.length <= MOST_CONTOURED_POINTS;
    if (!style.contours || !canContour) return colours;
    const line = { color: "rgba(0,0,0,0.45)", width: 0.6 };
    return [...colours, { type: "contour", ...grid, contours: contourLevels(cmax), autocontour: false, line, hoverinfo: "skip" }];
  });
  return (width) => {
    const place = arrange(maps, places, width, Math.min(4, Math.max(1 / 6, ly / lx)), widest);
    const colorbar = colourBar(withUnit(name, shownUnit), place.bar);
    if (place.isNarrow) colorbar.title.side = "top";
    if (style.cyclic) colorbar.dtick = 90;
    const pixels = (x, y) => [(x / lx) * place.mapWidth, (y / ly) * place.mapHeight];
    const layout = {
      height: place.height,
      margin: { ...place.margin, autoexpand: false }, // or the colour bar would squash the maps
      plot_bgcolor: styles.land,
      showlegend: false,
      uirevision: revision,
      coloraxis: { colorscale: styles.colormaps[style.colormap], cmin, cmax, colorbar },
      annotations: [],
    };
    place.domains.forEach(({ x, y }, n) => {
      const edge = (letter, isOuter, domain, { at }, end, other) =>
        axis(isOuter && letter === "y" ? up.title : "", {
          domain,
          range: [at(0), at(end)],
          exponentformat: "none",
          anchor: `${other}${suffix(n)}`,
          matches: n ? letter : undefined,
          showticklabels: isOuter,
          showgrid: false,
          zeroline: false,
          automargin: false,
          linecolor: TEXT_COLOUR,
          tickangle: 0,
          nticks: 5,
        });
      const isLowest = n + place.columns >= maps.length;
      layout[`xaxis${suffix(n)}`] = edge("x", isLowest, x, across, lx, "y");
      layout[`yaxis${suffix(n)}`] = edge("y", n % place.columns === 0, y, up, ly, "x");
      const onMap = { xref: `x${suffix(n)}`, yref: `y${suffix(n)}` };
      layout.annotations.push(...markLabels(maps[n], across, up, pixels).map((label) => ({ ...label, ...onMap })));
      const text = escapedLines(place.titles[n]);
      const anchors = { xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom", align: "left" };
      layout.annotations.push({ text, x: x[0], y: y[1], showarrow: false, font: { size: 12.5 }, ...anchors });
      // An annotation, since plotly misplaces the axis's own title when the colour bar lies on top.
      const below = { ...anchors, x: (x[0] + x[1]) / 2, y: y[0], xanchor: "center", yanchor: "top", yshift: -24 };
      if (isLowest) layout.annotations.push({ text: across.title, showarrow: false, font: { size: 14 }, ...below });
    });
    return { data: [...fields, ...marks], layout };
  };
}
