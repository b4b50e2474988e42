// The view of one plugin: its parameters, the checker's verdicts for chosen values, and its damping against wavelength.

import { dampingFigure } from "../charts/lines.js";
import { chart, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { choice, toolbar } from "../lib/controls.js";
import { card, h, table, withCode } from "../lib/dom.js";
import { number, unit } from "../lib/format.js";
import { params, setParams } from "../lib/route.js";
import { empty, note, panel } from "../lib/states.js";
import { badge } from "./progress.js";

const CHECKING = "Checking. The first time takes some seconds.";

const settings = () => params().getAll("set");

const waveOf = (report) => (report.kind === "interface_flux" ? "a wave on an interface" : "a shear wave on a level layer");

const settingsText = (report) => Object.entries(report.settings).map(([name, value]) => `${name} = ${number(value)}`).join(", ");

function parameterForm(schema, onChange) {
  const inputs = [];
  const rows = Object.entries(schema.properties).map(([name, parameter]) => {
    const value = settings().find((text) => text.startsWith(`${name}=`))?.slice(name.length + 1);
    const input = h("input", { name, value, size: 11, "aria-label": name, placeholder: parameter.examples && `e.g. ${parameter.examples[0]}` });
    if (!parameter.array) inputs.push(input);
    const remarks = [
      parameter.insteadOf && `in place of ${parameter.insteadOf}`,
      "default" in parameter && `default ${parameter.default}`,
      parameter.field && "may be a field",
      parameter.array && `in a spec, ${parameter.array}`,
    ].filter(Boolean);
    const meaning = h("td", { class: "prose" }, parameter.description, remarks.length > 0 && h("small", {}, ` (${remarks.join("; ")})`));
    return [h("code", {}, name), parameter.array ? h("span", { class: "muted" }, "its example") : input, unit(parameter.unit ?? ""), meaning];
  });
  function onsubmit(event) {
    event.preventDefault();
    setParams({ set: inputs.filter((input) => input.value.trim()).map((input) => `${input.name}=${input.value.trim()}`) });
    onChange();
  }
  if (!rows.length) return h("p", { class: "muted" }, "It has none.");
  const check = h("p", {}, h("button", {}, "Check with these values"));
  return h("form", { onsubmit }, table("Parameters", ["name", "value", "unit", "meaning"], rows), check);
}

function verdictList(report) {
  const verdicts = report.verdicts.filter((verdict) => verdict.passed !== null);
  const items = verdicts.map(({ passed, title, detail }) =>
    h("li", {}, badge(passed ? "done" : "failed", passed ? "yes" : "no"), h("div", {}, title, h("small", {}, detail))),
  );
  return [
    !report.sound && note("error", "The checker found a bug in how this plugin is written."),
    h("ul", { class: "verdicts" }, items),
    ...report.notes.map((text) => h("p", {}, `${text[0].toUpperCase()}${text.slice(1)}.`)),
    settingsText(report) && h("p", { class: "muted" }, `Checked with ${settingsText(report)}.`),
  ];
}

export async function pluginView(page, kind, name) {
  const { signal } = page;
  const path = `/plugins/${kind}/${name}`;
  const [plugin, { items }] = await Promise.all([get(path, {}, signal), get("/plugins", {}, signal)]);
  const origin = h("p", { class: "muted" }, `${plugin.kind} · ${plugin.distribution} ${plugin.version}`);
  const heading = h("div", { class: "heading" }, h("div", {}, h("h1", {}, plugin.name), origin));
  if (plugin.error) return page.show(plugin.name, heading, note("error", h("strong", {}, "This plugin is broken: "), plugin.error));

  const check = () => get(`${path}/check`, { set: settings() }, signal);
  const verdicts = panel(signal, async () => verdictList(await check()), CHECKING);
  const plot = chart(signal, "Damping against wavelength");
  async function drawDamping() {
    const theirs = other.value === "-" ? [] : [get(`/plugins/${other.value}/check`, {}, signal)];
    const [styles, ...reports] = await Promise.all([loadCharts(), check(), ...theirs]);
    if (!reports.some(({ damping }) => damping.some(({ rate }) => rate > 0))) return empty("It damps no wave");
    await plot.draw(dampingFigure(reports, styles));
    const phrases = reports.map((report) => `${report.name}: ${settingsText(report)}${report.order === null ? "" : `; order ${report.order}`}.`);
    return [plot.element, h("p", { class: "muted" }, `The decay of ${[...new Set(reports.map(waveOf))].join(", and of ")}. `, phrases.join(" "))];
  }
  const damping = panel(signal, drawDamping, CHECKING);
  const others = items.filter((item) => !item.error && (item.kind !== plugin.kind || item.name !== plugin.name));
  const options = others.map((item) => [`${item.kind}/${encodeURIComponent(item.name)}`, `${item.name} (${item.kind})`]);
  const other = choice("Compare with", "with", [["-", "nothing"], ...options], damping.refresh);
  const form = parameterForm(plugin.parameters, () => [verdicts, damping].forEach((part) => part.refresh()));
  const paragraphs = plugin.description.split("\n\n").map((text) => h(/^\s/.test(text) ? "pre" : "p", { class: "scroll" }, withCode(text)));
  const left = h("div", {}, card("Parameters", form), card("Damping against wavelength", toolbar(other), damping.element));
  const columns = h("div", { class: "with-side" }, left, card("The checker's verdicts", verdicts.element));
  page.show(plugin.name, heading, h("div", { class: "description" }, paragraphs), columns);
}
