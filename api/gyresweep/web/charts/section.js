// A vertical section: each cell of each layer as a coloured bar, with the interfaces and the bed.

import { axisUnit, lengthUnit, unit, withUnit } from "../lib/format.js";
import { colourRange, sizeOf } from "./maps.js";
import { axis, colourBar, escapeHtml, TEXT_COLOUR } from "./plot.js";
import { extent, largest } from "./scales.js";

// The figure of an answer of the route /sections.
export function sectionFigure(section, style, styles) {
  const { name, top, bottom, values, is_empty: isEmpty } = section;
  const along = section.dimensions[1];
  const [length] = sizeOf(section);
  const [lengthName, metres] = lengthUnit(length);
  const x = section.coordinates[along].map((at) => at / metres);
  const width = length / metres / x.length;
  const range = colourRange([section], style.centred);
  const [shownUnit, size] = axisUnit(section.unit, largest(range));
  const [lowest, highest] = extent([0, ...top[0], ...bottom.at(-1)]);
  const [floor, ceiling] = [lowest - 0.03 * (highest - lowest), highest + 0.03 * (highest - lowest)];
  const ground = { type: "bar", x, width, base: floor, y: bottom.at(-1).map((bed) => (bed ?? 0) - floor), marker: { color: styles.land }, hoverinfo: "skip" };
  const layers = values.map((row, layer) => {
    const cells = [...row.keys()].filter((n) => row[n] !== null && !isEmpty[layer][n]);
    return {
      type: "bar",
      name: `layer ${layer}`,
      x: cells.map((n) => x[n]),
      width,
      base: cells.map((n) => bottom[layer][n]),
      y: cells.map((n) => top[layer][n] - bottom[layer][n]),
      customdata: cells.map((n) => [row[n] / size, top[layer][n] - bottom[layer][n]]),
      marker: { color: cells.map((n) => row[n] / size), coloraxis: "coloraxis", line: { width: 0 } },
      hovertemplate: `%{customdata[0]:.4~g} ${escapeHtml(unit(shownUnit))}<br>layer ${layer}, %{customdata[1]:.4~r} m thick<br>at %{x:.6~r} ${lengthName}<extra></extra>`,
    };
  });
  const edges = x.flatMap((at) => [at - width / 2, at + width / 2]);
  const lines = [top[0], ...bottom].map((row) => ({ type: "scatter", mode: "lines", x: edges, y: row.flatMap((height) => [height, height]), line: { color: TEXT_COLOUR, width: 1 }, hoverinfo: "skip" }));
  return (pixels) => {
    const isNarrow = pixels < 560;
    const colorbar = colourBar(withUnit(name, shownUnit), isNarrow ? { orientation: "h", y: 1.02, yanchor: "bottom", xpad: 0 } : {});
    if (isNarrow) colorbar.title.side = "top";
    const layout = {
      height: 380,
      barmode: "overlay",
      bargap: 0,
      showlegend: false,
      margin: { l: 66, r: isNarrow ? 12 : 96, t: isNarrow ? 76 : 28, b: 48, autoexpand: false },
      // An annotation, since plotly misplaces the axis's own title when the colour bar lies on top.
      annotations: [{ text: `${along} (${lengthName})`, xref: "paper", yref: "paper", x: 0.5, y: 0, yanchor: "top", yshift: -24, showarrow: false, font: { size: 14 } }],
      xaxis: axis("", { range: [0, length / metres], exponentformat: "none", showgrid: false }),
      yaxis: axis("height (m)", { range: [floor, ceiling], exponentformat: "none", showgrid: false, zeroline: false }),
      coloraxis: { colorscale: styles.colormaps[style.colormap], cmin: range[0] / size, cmax: range[1] / size, colorbar },
    };
    return { data: [ground, ...layers, ...lines], layout };
  };
}
