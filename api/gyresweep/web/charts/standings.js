// A chart of the skill of each entry of the contest, on both grids, beside that of a perfect scheme.

import { axis, escapeHtml, TEXT_COLOUR, LEGEND_ON_TOP } from "./plot.js";

function marks(name, scores, colour, shift, symbol) {
  return {
    type: "scatter",
    mode: "markers",
    name,
    x: scores.map((score) => score?.skill ?? null),
    y: scores.map((_, row) => row + shift),
    error_x: { array: scores.map((score) => score?.uncertainty ?? 0), color: colour, thickness: 1.5, width: 0 },
    marker: { color: colour, size: 9, symbol },
    hovertemplate: `%{x:.2f}<extra>${name}</extra>`,
  };
}

export function standingsFigure({ items, reference }, styles) {
  const perfect = reference.perfect_skill;
  const rows = { tickvals: [...items.keys()], ticktext: items.map((item) => escapeHtml(item.name)), range: [items.length - 0.4, -0.6] };
  return () => ({
    data: [
      marks("60 km", items, styles.lines[0], -0.12, "circle"),
      marks("30 km", items.map((item) => item.finer), styles.lines[1], 0.12, "diamond-open"),
    ],
    layout: {
      height: 110 + 28 * items.length,
      xaxis: axis("skill"),
      yaxis: axis("", { ...rows, zeroline: false }),
      legend: { ...LEGEND_ON_TOP },
      shapes: [{ type: "line", yref: "paper", x0: perfect, x1: perfect, y0: 0, y1: 1, line: { color: TEXT_COLOUR, width: 1, dash: "dash" } }],
      annotations: [{ text: "perfect at 60 km", textangle: -90, x: perfect, xanchor: "right", yref: "paper", y: 0.02, showarrow: false }],
    },
  });
}
