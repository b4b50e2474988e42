// Native controls with labels, so that they work by keyboard and on a phone.

import { download, url } from "./api.js";
import { fill, h } from "./dom.js";
import { chosen, setParams } from "./route.js";
import { errorNote } from "./states.js";

export const labelled = (label, control) => h("label", { class: "control" }, h("span", {}, label), control);

// A drop-down list whose value is kept in the URL under `name`. Each option is [value, text].
export function choice(label, name, options, onChange, fallback = options[0]?.[0]) {
  const start = chosen(name, options.map(([value]) => value), fallback);
  const onchange = () => {
    setParams({ [name]: select.value });
    onChange();
  };
  const items = options.map(([value, text]) => h("option", { value, selected: value === start }, text));
  const select = h("select", { onchange, name, "aria-label": label, "data-key": name }, items);
  return {
    element: labelled(label, select),
    get value() {
      return select.value;
    },
  };
}

// The choice of one of `layers`. With `hasSum`, the first choice is all layers together, whose value is empty.
export function layerChoice(label, name, layers, onChange, hasSum = false) {
  const place = (n) => (n === 0 ? " (top)" : n === layers - 1 ? " (bottom)" : "");
  const options = Array.from({ length: layers }, (_, n) => [String(n), `${n}${place(n)}`]);
  return choice(label, name, hasSum ? [["", "all together"], ...options] : options, onChange);
}

export const toolbar = (...controls) =>
  h("div", { class: "toolbar" }, controls.flat().map((control) => control?.element ?? control));

// A button that starts a slow action. It ignores clicks meanwhile, and shows a failure in the element `errors`.
export function action(text, errors, act, properties = {}) {
  const onclick = async () => {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    fill(errors);
    try {
      await act();
    } catch (error) {
      fill(errors, errorNote(error));
    }
    button.ariaDisabled = null;
  };
  const button = h("button", { type: "button", onclick, "data-key": text, ...properties }, text);
  return button;
}

const FORMAT_NAMES = { csv: "CSV", netcdf: "NetCDF", png: "PNG" };

// A download button for each format. `target` returns the path and query at the time of the click.
export function downloads(what, formats, target) {
  const errors = h("div");
  const buttons = formats.map((format) => {
    const save = () => {
      const [path, query] = target();
      return download(url(path, { ...query, format }));
    };
    const properties = { class: "quiet", "aria-label": `Download ${what} as ${FORMAT_NAMES[format]}` };
    return action(FORMAT_NAMES[format], errors, save, properties);
  });
  return h("div", { class: "downloads" }, h("span", {}, "Download"), buttons, errors);
}
