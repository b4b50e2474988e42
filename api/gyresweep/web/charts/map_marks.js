// Co-tidal lines and stations, drawn over a map. `across` and `up` are the map's x and y axes.

import { clip } from "../lib/format.js";
import { escapeHtml, TEXT_COLOUR } from "./plot.js";

const MOST_NAMED = 12;
const [HALF_LETTER_WIDTH, LINE_HEIGHT] = [3, 14]; // pixels
const SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];

export function markTraces({ cotidal = [], stations = [] }, across, up) {
  const joined = (values) => cotidal.flatMap((line) => [...values(line), null]);
  const path = { type: "scatter", mode: "lines", x: joined(({ x }) => x.map(across.at)), y: joined(({ y }) => y.map(up.at)), hoverinfo: "skip" };
  const dots = {
    type: "scatter",
    name: "stations",
    mode: "markers",
    x: stations.map(({ x }) => across.at(x)),
    y: stations.map(({ y }) => up.at(y)),
    hovertext: stations.map(({ name }) => escapeHtml(name)),
    hoverinfo: "text",
    cliponaxis: false,
    marker: { color: "#ffd23f", size: 8, line: { color: TEXT_COLOUR, width: 1.2 } },
  };
  const halo = { ...path, line: { color: "rgba(255,255,255,0.55)", width: 2.6 } };
  return [...(cotidal.length ? [halo, { ...path, name: "phase", line: { color: TEXT_COLOUR, width: 1 } }] : []), ...(stations.length ? [dots] : [])];
}

// The labels of stations and co-tidal lines, placed so that none covers another. `pixels` turns metres into pixels.
// They are plotly annotations, because those can have a background.
export function markLabels({ cotidal = [], stations = [], size, field }, across, up, pixels) {
  const [width, height] = pixels(...size);
  const isWater = (x, y) => field.values[Math.floor((y / height) * field.values.length)]?.[Math.floor((x / width) * field.values[0].length)] !== null;
  const taken = stations.map(({ x, y }) => ({ centre: pixels(x, y), half: 4 }));
  const labels = [];

  // Put a label at the free place that hides least. Each of `places` is {x, y, shift}, and `hides` rates one point.
  function add(text, places, hides, font) {
    const half = HALF_LETTER_WIDTH * text.length + 1;
    const isFree = ({ centre: [x, y] }) => taken.every((other) => Math.abs(x - other.centre[0]) >= half + other.half || Math.abs(y - other.centre[1]) >= LINE_HEIGHT);
    const cost = ({ centre: [x, y] }) => [x - half, x - half / 2, x, x + half / 2, x + half].reduce((sum, at) => sum + (at < 0 || at > width || y < 0 || y > height ? 10 : hides(at, y)), 0);
    const centred = places(half).map((place) => ({ ...place, centre: pixels(place.x, place.y).map((at, n) => at + place.shift[n]) }));
    const [best] = centred.filter(isFree).toSorted((a, b) => cost(a) - cost(b));
    if (!best) return;
    taken.push({ centre: best.centre, half });
    const [xshift, yshift] = best.shift;
    labels.push({ text: escapeHtml(text), x: across.at(best.x), y: up.at(best.y), xshift, yshift, xanchor: "center", yanchor: "middle", showarrow: false, borderpad: 0, bgcolor: "rgba(255,255,255,0.75)", font: { size: 11, ...font } });
  }

  for (const { name, x, y } of stations.length > MOST_NAMED ? [] : stations) {
    const around = (half) => SIDES.map(([right, above]) => ({ x, y, shift: [right * (half + 6), above * (LINE_HEIGHT + 1)] }));
    add(clip(name, 16), around, isWater);
  }
  for (const [phase, parts] of Map.groupBy(cotidal, (line) => line.phase)) {
    const [{ x, y }] = parts.toSorted((a, b) => b.x.length - a.x.length);
    const along = [0.5, 0.25, 0.75].map((share) => Math.floor(share * x.length)).map((n) => ({ x: x[n], y: y[n], shift: [0, 0] }));
    add(`${phase}°`, () => along, () => 0, { style: "italic" });
  }
  return labels;
}
