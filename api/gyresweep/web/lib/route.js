// Reading and writing the URL. It holds every choice in a view, so that a copy of it shows the same to someone else.

export const currentPath = () => location.hash.slice(1).split("?")[0];

export const params = () => new URLSearchParams(location.hash.split("?").slice(1).join("?"));

export const param = (name) => params().get(name);

// A query string of `values`, added to those in `start`. A list repeats its name, and an empty value is left out.
export function queryString(values, start = new URLSearchParams()) {
  for (const [name, value] of Object.entries(values)) {
    start.delete(name);
    for (const item of [value].flat()) if ((item ?? "") !== "") start.append(name, item);
  }
  const text = start.toString().replaceAll("%2C", ",");
  return text && `?${text}`;
}

// Change the URL's parameters. With `remember`, the browser's Back button undoes the change.
export function setParams(changes, { remember = false } = {}) {
  history[remember ? "pushState" : "replaceState"](null, "", `#${currentPath()}${queryString(changes, params())}`);
}

// The URL's value for `name` if it is one of `choices`, and otherwise `fallback`.
export const chosen = (name, choices, fallback = choices[0]) => (choices.includes(param(name)) ? param(name) : fallback);

export const runLink = (sweep, run) => `#/sweeps/${sweep.id}/runs/${run}`;
