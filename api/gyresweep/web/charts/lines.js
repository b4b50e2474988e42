// Line charts: profiles of a column, series in time, the spectrum, and a plugin's damping.

import { axisUnit, clip, lengthUnit, timeUnit, unit, withUnit, words } from "../lib/format.js";
import { axis, escapeHtml, LEGEND_ON_TOP } from "./plot.js";
import { extent, largest, logTicks } from "./scales.js";

const PROFILE_WIDTH = 620;

const line = (name, x, y, color, more = {}) => ({
  type: "scatter",
  mode: "lines",
  name: escapeHtml(name),
  x,
  y,
  line: { color, width: 2, ...more },
  hovertemplate: "%{x:.4~g}, %{y:.5~g}<extra></extra>",
});

// Profiles against height. Each profile is {title: [phrases], field}.
export function profilesFigure(profiles, name, styles) {
  const [height] = profiles[0].field.dimensions;
  const data = profiles.map(({ title, field }, n) => {
    const style = { dash: n < styles.lines.length ? "solid" : "dash" };
    const colour = styles.lines[n % styles.lines.length];
    return line(clip(title.join(" · "), 70), field.values, field.coordinates[height], colour, style);
  });
  const [low, high] = extent(data.flatMap((trace) => trace.x));
  const padding = 0.05 * (high - low || Math.abs(high) || 1);
  return (width) => ({
    data,
    layout: {
      width: Math.min(width, PROFILE_WIDTH),
      height: 460 + (profiles.length > 1 ? 20 * profiles.length : 0),
      xaxis: axis(withUnit(name, profiles[0].field.unit), { range: [low - padding, high + padding] }),
      yaxis: axis(`${height.replace("_face", "")} (m above the bed)`, { rangemode: "tozero" }),
      showlegend: profiles.length > 1,
      legend: { ...LEGEND_ON_TOP },
    },
  });
}

// Series against time, or bars for a steady run.
// Each series is {name, unit, values, isSum}. Several series of one quantity each have a `label` too.
export function seriesFigure(times, series, styles) {
  const reached = times[series[0].values.findLastIndex((value) => value !== null)] || times.at(-1);
  const [timeName, size] = timeUnit(reached);
  const [unitName, factor] = axisUnit(series[0].unit, largest(series.flatMap(({ values }) => values)));
  const members = series.map((one) => ({ ...one, values: one.values.map((value) => value && value / factor) }));
  const title = members.length > 1 && !members[0].label ? unit(unitName) : withUnit(members[0].name, unitName);
  const names = members.map((member) => member.label ?? words(member.name));
  if (times.length === 1) {
    const y = members.map((member) => member.values[0]);
    const bars = { type: "bar", x: names.map(escapeHtml), y, marker: { color: styles.lines }, width: 0.5, hoverinfo: "y" };
    return () => ({ data: [bars], layout: { height: 290, xaxis: axis("", { type: "category" }), yaxis: axis(title) } });
  }
  const x = times.map((time) => time / size);
  const data = members.map(({ values, isSum }, n) =>
    isSum
      ? line(names[n], x, values, "#444", { dash: "dot", width: 1.5 })
      : line(names[n], x, values, styles.lines[n % styles.lines.length]),
  );
  return () => ({
    data,
    layout: {
      height: 290,
      xaxis: axis(`time (${timeName})`, { range: [0, reached / size] }),
      yaxis: axis(title, flatRange(members)),
      showlegend: members.length > 1 || Boolean(members[0].label),
      legend: { ...LEGEND_ON_TOP },
    },
  });
}

// A fixed range for series that are constant. An automatic range would magnify their round-off into a signal.
function flatRange(members) {
  const [low, high] = extent(members.flatMap((member) => member.values));
  return high - low < 1e-6 * Math.abs(high) ? { range: [0.99 * high, 1.01 * high].toSorted((a, b) => a - b) } : {};
}

// Spectra against wavelength. Each spectrum is {title: [phrases], field}. Power has either sign, and is multiplied by
// the wavenumber, so that equal areas on the logarithmic axis are equal powers.
export function spectraFigure(spectra, styles) {
  const isPower = spectra[0].field.unit === "W m";
  const [lengthName, size] = lengthUnit((2 * Math.PI) / spectra[0].field.coordinates.wavenumber[1]);
  const heights = spectra.map(({ field: { values, coordinates } }) =>
    values.map((value, n) => (isPower ? value * coordinates.wavenumber[n] : value > 0 ? value : null)).slice(1),
  );
  const [powerUnit, factor] = isPower ? axisUnit("W", largest(heights.flat())) : ["", 1];
  const data = spectra.map(({ title, field }, n) => {
    const x = field.coordinates.wavenumber.slice(1).map((k) => (2 * Math.PI) / k / size);
    const y = heights[n].map((value) => value && value / factor);
    const style = { dash: n < styles.lines.length ? "solid" : "dash" };
    return { ...line(clip(title.join(" · "), 70), x, y, styles.lines[n % styles.lines.length], style), mode: "lines+markers", marker: { size: 4 } };
  });
  const ticks = (letter) => ({ type: "log", ...logTicks(...extent(data.flatMap((trace) => trace[letter]))) });
  return () => ({
    data,
    layout: {
      height: 290 + (spectra.length > 2 ? 20 * spectra.length : 0),
      xaxis: axis(`wavelength (${lengthName})`, { autorange: "reversed", ...ticks("x") }),
      yaxis: isPower ? axis(withUnit("power per ln k", powerUnit)) : axis("energy density (J per rad/m)", ticks("y")),
      showlegend: spectra.length > 1,
      legend: { ...LEGEND_ON_TOP },
    },
  });
}

// Damping rate against wavelength, with a curve for each of the checker's reports.
export function dampingFigure(reports, styles) {
  const data = reports.map(({ name, damping }, n) => {
    const [x, y] = [damping.map((wave) => wave.wavelength / 1e3), damping.map(({ rate }) => (rate > 0 ? rate : null))];
    return { ...line(name, x, y, styles.lines[n]), mode: "lines+markers" };
  });
  const [slowest, fastest] = extent(data.flatMap((trace) => trace.y));
  const rates = [slowest / 3, fastest * 3]; // padded, so that a drag law's flat curve looks flat
  return () => ({
    data,
    layout: {
      height: 340,
      xaxis: axis("wavelength (km)", { type: "log", ...logTicks(...extent(data[0].x)) }),
      yaxis: axis("damping rate (1/s)", { type: "log", range: rates.map(Math.log10), ...logTicks(...rates) }),
      showlegend: data.length > 1,
      legend: { ...LEGEND_ON_TOP },
    },
  });
}
