// Ranges, and the choice between linear and logarithmic axes.

import { number } from "../lib/format.js";

const LOG_FROM_RATIO = 10;

export const SCALES = [["auto", "auto"], ["linear", "linear"], ["log", "log"]];

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

export const largest = (values) => Math.max(0, ...extent(values).map(Math.abs).filter(Number.isFinite));

// Choose between a linear and a logarithmic axis. Values that are all negative, such as the power of drag, go on a
// logarithmic axis by their magnitude, and `sign` is then -1.
export function scaleOf(values, wanted = "auto") {
  const [low, high] = extent(values);
  const sign = high <= 0 && low < 0 ? -1 : 1;
  const [least, most] = sign < 0 ? [-high, -low] : [low, high];
  const isLog = wanted === "log" || (wanted === "auto" && least > 0 && most / least >= LOG_FROM_RATIO);
  return { isLog, sign: isLog ? sign : 1, least, most };
}

// Ticks at round values from `least` to `most`, labelled in full.
export function logTicks(least, most) {
  if (!(least > 0 && most / least >= 4)) return { tickvals: undefined, ticktext: undefined };
  const decades = Math.log10(most / least);
  const mantissas = decades > 3 ? [1] : decades > 2 ? [1, 3] : [1, 2, 5];
  const tickvals = [];
  for (let power = Math.floor(Math.log10(least)); power <= Math.log10(most) + 1; power += Math.ceil(decades / 8)) {
    tickvals.push(...mantissas.map((mantissa) => Number(`${mantissa}e${power}`)));
  }
  return { tickvals, ticktext: tickvals.map((value) => number(value).replace(/^1×/, "")) };
}

export const axisScale = (scale) => (scale.isLog ? { type: "log", ...logTicks(scale.least, scale.most) } : { type: "linear" });

// A linear or logarithmic colour scale. Plotly has no logarithmic one, so the logarithms are coloured and relabelled.
export function colourScale(values, wanted) {
  const scale = scaleOf(values, wanted);
  if (!scale.isLog) return { of: (value) => value, ticks: {} };
  const of = (value) => (value * scale.sign > 0 ? Math.log10(value * scale.sign) : null);
  const [least, most] = extent(values.map(of)).map((power) => 10 ** power);
  const { tickvals = [least, most] } = logTicks(least, most);
  return { of, ticks: { tickvals: tickvals.map(Math.log10), ticktext: tickvals.map((v) => number(v * scale.sign)) } };
}

// Colours for `count` values in order. The pale end of the map is left out, since it would vanish on white.
export function orderedColours(colormap, count) {
  const last = 0.85 * (colormap.length - 1);
  return Array.from({ length: count }, (_, n) => colormap[Math.round((n / Math.max(1, count - 1)) * last)][1]);
}
