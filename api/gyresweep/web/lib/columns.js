// Helpers that classify the columns of a run table by their roles and values.

import { cell, quantity, words } from "./format.js";

const COST_COLUMNS = ["dt", "steps", "wall_time"];

export const isNumeric = (column) => column.dtype === "float64" || column.dtype === "int64";

// The different values in a column, without null. Numbers are sorted.
export function distinct(rows, column) {
  const values = [...new Set(rows.map((row) => row[column.name]))].filter((value) => value !== null);
  return isNumeric(column) ? values.toSorted((a, b) => a - b) : values;
}

export const parametersOf = (columns) => columns.filter((column) => column.role === "parameter");

export const uncertaintyName = (column) => `${column.name}_uncertainty`;

// The numeric results: scores first, then physical results, then costs. Standard errors are left out.
export function metricsOf(columns) {
  const errors = new Set(columns.map(uncertaintyName));
  const metrics = columns.filter((column) => column.role === "result" && isNumeric(column) && !errors.has(column.name));
  const rank = ({ name }) => (name === "misfit" ? 0 : name.startsWith("error_") ? 1 : COST_COLUMNS.includes(name) ? 3 : 2);
  return metrics.toSorted((a, b) => rank(a) - rank(b));
}

export const optionsOf = (columns) => columns.map((column) => [column.name, words(column.name)]);

export const columnNamed = (columns, name) => columns.find((column) => column.name === name);

// Those of `names` that are columns of this sweep.
export const existingNames = (columns, names) => names.filter((name) => columnNamed(columns, name));

// Whether a column says where a run stands in a calibration.
export const isRoundOrMember = ({ name }) => name === "round" || name === "member";

// One phrase for each parameter that the run has, such as "drag cd 0.002".
export function describeRun(row, columns) {
  const given = parametersOf(columns).filter((column) => (row[column.name] ?? "") !== "");
  return given.map((column) => {
    const value = row[column.name];
    return column.dtype === "string" ? cell(value) : `${words(column.name)} ${quantity(value, column)}`;
  });
}
