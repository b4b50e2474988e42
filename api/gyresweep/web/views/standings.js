// The view of the contest's standings: the calibrated built-in schemes, scored against a resolved run.

import { chart, loadCharts } from "../charts/plot.js";
import { standingsFigure } from "../charts/standings.js";
import { get } from "../lib/api.js";
import { card, h, table, withCode } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { panel } from "../lib/states.js";

const CHECKS = {
  sound: "sound",
  dissipates_energy: "never adds energy",
  conserves_angular_momentum: "no net torque",
  conserves_momentum: "conserves momentum",
};
const HEADINGS = ["place", "scheme", "skill", "at 30 km", "energy (kJ/m²)", "cost", ...Object.values(CHECKS)];

function skill(score) {
  if (score.skill === null) return h("span", { title: score.error }, "failed");
  const rounded = Number(score.skill.toFixed(2)); // so that no zero has a sign
  return `${rounded.toFixed(2).replace("-", "−")} ± ${Math.max(score.uncertainty, 0.01).toFixed(2)}`;
}

const energy = (joules) => (joules === null ? "–" : (joules / 1000).toFixed(0));

function row(item) {
  const verdicts = Object.keys(CHECKS).map((name) => (item.checks[name] ? "yes" : "no"));
  return [String(item.place ?? "–"), item.name, skill(item), skill(item.finer), energy(item.kinetic_energy), item.cost?.toFixed(1) ?? "–", ...verdicts];
}

function commandItem(item) {
  const fitted = Object.entries(item.calibrated).map(([name, ends]) => `${name} from ${ends.map((end) => number(end)).join(" to ")}`);
  const remarks = [fitted.length > 0 && `Calibrated: ${fitted.join("; ")}`, item.with_plain && "Added to the plain friction", ...item.notes];
  const sentences = remarks.filter(Boolean).map((text) => `${text}. `);
  return h("li", {}, h("strong", {}, item.name), h("div", {}, h("code", {}, item.command)), h("div", {}, sentences));
}

export async function standingsView(page) {
  const standings = await get("/standings", {}, page.signal);
  const { items, reference } = standings;
  const plot = chart(page.signal, "Skill");
  const figure = panel(page.signal, async () => {
    await plot.draw(standingsFigure(standings, await loadCharts()));
    return plot.element;
  });
  const introduction =
    "Each scheme is calibrated on a double gyre at 60 km, and then scored from fresh seeds against the same gyre at 15 km. " +
    "Enter your own with `gyresweep rank NAME --plugin FILE.py`.";
  const key =
    `Skill is 0 for plain friction, and ${reference.perfect_skill.toFixed(2)} for a perfect scheme. Cost is wall time over the plain run's. ` +
    `The reference holds ${energy(reference.kinetic_energy)} kJ/m². It is not converged: at 7.5 km Klöwer et al. (2018) find a quarter more.`;
  page.show(
    "Standings",
    h("div", { class: "heading" }, h("div", {}, h("h1", {}, "Standings"), h("p", { class: "muted" }, withCode(introduction)))),
    card("Skill", figure.element, h("p", { class: "muted" }, key)),
    card("Scores and the checker's verdicts", table("Standings", HEADINGS, items.map(row))),
    card("To run an entry again", h("ul", { class: "plugins" }, items.map(commandItem))),
  );
}
