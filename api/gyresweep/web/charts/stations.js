// A scatter plot of a run against measurements, with a point for each station.

import { axisUnit, clip, quantity, withUnit } from "../lib/format.js";
import { axis, escapedLines, escapeHtml } from "./plot.js";
import { extent, largest } from "./scales.js";

const [WIDEST, MOST_NAMED] = [460, 12];

// Shift phases by multiples of 360°. The widest gap between the measured ones goes to the ends of the axis, and each of
// the run's phases goes next to the measured one.
function unwrapPhases({ reference, difference }) {
  const sorted = reference.map((phase) => ((phase % 360) + 360) % 360).toSorted((a, b) => a - b);
  const gaps = sorted.map((phase, n) => phase - (n ? sorted[n - 1] : sorted.at(-1) - 360));
  const first = sorted[gaps.indexOf(Math.max(...gaps))] - 1e-6;
  const moved = reference.map((phase) => phase - 360 * Math.floor((phase - first) / 360));
  return { reference: moved, model: moved.map((phase, n) => phase + difference[n]) };
}

// The scatter plot, with a line where the two agree and a band for the tolerance.
// For a harmonic, `part` is "amplitude" or "phase".
export function stationsFigure(target, styles, part) {
  const { coordinates, tolerance } = target;
  const { model, reference } = target.unit === "degree" ? unwrapPhases(target) : target;
  const [unit, size] = axisUnit(target.unit, largest([...model, ...reference]));
  const [low, high] = extent([...model, ...reference]);
  const padding = Math.max(0.12 * (high - low), Math.min(tolerance, high - low)) || tolerance || 1;
  const scaled = (values) => values.map((value) => (value === null ? null : value / size));
  const range = scaled([low - padding, high + padding]);
  const diagonal = (shift, more) => ({ type: "scatter", mode: "lines", x: range, y: range.map((end) => end + shift / size), hoverinfo: "skip", ...more });
  const hover = (name, n) => escapedLines([name, `run ${quantity(target.model[n], target)}`, `measured ${quantity(target.reference[n], target)}`]);
  const data = [
    diagonal(-tolerance, { line: { width: 0 } }),
    diagonal(tolerance, { line: { width: 0 }, fill: "tonexty", fillcolor: "rgba(46,158,99,0.14)" }),
    diagonal(0, { line: { color: "#444", width: 1, dash: "dot" } }),
    {
      type: "scatter",
      mode: model.length > MOST_NAMED ? "markers" : "markers+text",
      x: scaled(reference),
      y: scaled(model),
      text: coordinates.station.map((name) => escapeHtml(clip(name, 18))),
      textposition: "top center",
      textfont: { size: 11 },
      hovertext: coordinates.station.map(hover),
      hoverinfo: "text",
      marker: { color: styles.lines[0], size: 8 },
    },
  ];
  const step = [1, 2, 5, 10, 30, 60, 90].find((degrees) => degrees * 8 > range[1] - range[0]) ?? 180;
  const tickvals = Array.from({ length: 10 }, (_, n) => step * (Math.ceil(range[0] / step) + n));
  const phaseTicks = target.unit === "degree" && size === 1 && { tickvals, ticktext: tickvals.map((phase) => String(((phase % 360) + 360) % 360)), zeroline: false };
  return (available) => {
    const width = Math.min(available, WIDEST);
    const [xaxis, yaxis] = ["measured", "this run"].map((title) => axis(withUnit(part ? `${part}, ${title}` : title, unit), { range: [...range], ...phaseTicks }));
    return { data, layout: { width, height: width, showlegend: false, xaxis, yaxis } };
  };
}
