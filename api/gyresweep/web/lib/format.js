// Formatting of numbers, units and names for people to read.

const SUPERSCRIPTS = Object.fromEntries([..."-0123456789"].map((sign, n) => [sign, "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"[n]]));
const superscript = (digits) => [...String(digits)].map((digit) => SUPERSCRIPTS[digit]).join("");

// A variable's name with spaces in place of underscores.
export const words = (name) => name.replace(/^constants_/, "").replaceAll("_", " ");

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

// A unit with its powers as superscripts. The unit "1" is not shown.
export function unit(text) {
  return text === "1" ? "" : text.replace(/^1\/s$/, "s^-1").replace(/\^(-?\d+)/g, (_, power) => superscript(power));
}

export const withUnit = (name, text) => (unit(text) ? `${words(name)} (${unit(text)})` : words(name));

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e5)) {
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(digits))).replace("-", "−");
  }
  const [mantissa, power] = value.toExponential(digits - 1).split("e");
  return `${String(Number(mantissa)).replace("-", "−")}×10${superscript(Number(power))}`;
}

// The text of a value in a table.
export function cell(value, column) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value;
  return column?.dtype === "int64" ? value.toLocaleString("en") : number(value);
}

const TIME_UNITS = [["years", 365.25 * 86400], ["days", 86400], ["hours", 3600], ["minutes", 60]];

// A unit in which `longest` seconds is a convenient number, and its size in seconds.
export const timeUnit = (longest) => TIME_UNITS.find(([, size]) => longest >= 3 * size) ?? ["s", 1];

export const lengthUnit = (longest) => (longest >= 5e3 ? ["km", 1e3] : ["m", 1]);

// The unit that an oceanographer would use for values up to `largest` in the SI unit `text`, and its size.
export function customaryUnit(text, largest) {
  if (text === "m^3/s" && largest >= 1e5) return ["Sv", 1e6];
  return text === "m" && largest >= 1e4 ? ["km", 1e3] : [text, 1];
}

// As customaryUnit, or else with a power of ten in the unit, so that the ticks of a linear axis are short.
export function axisUnit(text, largest) {
  const [name, size] = customaryUnit(text, largest);
  if (size !== 1 || !(largest >= 1e5 || (largest > 0 && largest < 1e-3))) return [name, size];
  const power = Math.floor(Math.log10(largest));
  return [`10^${power} ${unit(text)}`.trim(), 10 ** power];
}

// A value with its customary unit.
export function quantity(value, column) {
  if (typeof value !== "number") return cell(value);
  const [name, size] = customaryUnit(column.unit, Math.abs(value));
  return `${cell(value / size, column)} ${unit(name)}`.replace(/ degree$/, "°").trim();
}

// A value with its unit and, if it has one, its standard error in the same unit and power of ten.
export function quantityWithError(value, error, column) {
  if (typeof value !== "number" || !(error > 0)) return quantity(value, column);
  const [name, size] = customaryUnit(column.unit, Math.abs(value));
  return `${withError(value / size, error / size)} ${unit(name)}`.trim();
}

export function withError(value, error) {
  const [mantissa, power] = number(value).split("×");
  if (!power) return `${mantissa} ± ${number(error, 2)}`;
  return `(${mantissa} ± ${number(error / 10 ** value.toExponential(3).split("e")[1], 2)})×${power}`;
}

// Turn one of the service's phrases into a sentence. A phrase that starts with one of `names` gets no capital letter.
export function sentence(text, names = []) {
  return `${names.some((name) => text.startsWith(name)) ? text[0] : text[0].toUpperCase()}${text.slice(1)}.`;
}

export function duration(seconds, longest = seconds, digits = 4) {
  const [name, size] = timeUnit(longest);
  return `${number(seconds / size, digits)} ${name}`;
}

export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, size)) / 3));
  return `${number(size / 1000 ** power, 3)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export const date = (text) => new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

// Shorten a text to `length` characters.
export const clip = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
