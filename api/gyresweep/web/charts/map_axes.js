// The axes of maps: degrees or a projection's metres if the maps share an origin, and otherwise distance.

import { lengthUnit } from "../lib/format.js";

const NAMES = [{ lon: "longitude", easting: "easting" }, { lat: "latitude", northing: "northing" }];
const DEGREES = { lon: "°E", lat: "°N" };

// A field's geographic coordinate along axis n (0 is x) as start + slope * metres, or null if it has none.
function linearLocation({ location, coordinates, dimensions }, n) {
  const key = Object.keys(NAMES[n]).find((name) => location?.[name]);
  const [along, metres] = [location?.[key], coordinates[dimensions.at(-1 - n)]];
  if (!key || metres.length < 2) return null;
  const slope = (along.at(-1) - along[0]) / (metres.at(-1) - metres[0]);
  return { key, slope, start: along[0] - slope * metres[0] };
}

// The linearLocation that all these fields have, or null if they differ.
function sharedLocation(fields, n) {
  const [first, ...others] = fields.map((field) => linearLocation(field, n));
  const isSame = (one) =>
    one?.key === first.key && Math.abs(one.slope / first.slope - 1) < 1e-6 && Math.abs((one.start - first.start) / first.slope) < 0.01;
  return first && others.every(isSame) ? first : null;
}

export const shareOrigin = (fields) => [0, 1].every((n) => sharedLocation(fields, n));

// For x and for y: {title, unit, at}, where `at` turns metres from the corner into the axis's own values.
export function mapAxes(fields, longest) {
  const [lengthName, length] = lengthUnit(longest);
  const hasOrigin = shareOrigin(fields);
  return ["x", "y"].map((letter, n) => {
    const { key, slope, start } = hasOrigin ? sharedLocation(fields, n) : { slope: 1, start: 0 };
    const [unit, size] = DEGREES[key] ? [DEGREES[key], 1] : [lengthName, length];
    return { title: `${NAMES[n][key] ?? letter} (${unit})`, unit, at: (metres) => (start + slope * metres) / size };
  });
}
