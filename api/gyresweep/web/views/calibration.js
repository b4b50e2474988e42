// The tab that follows a sweep's calibrations: which case fits best, and each estimate round by round.

import { loadCharts } from "../charts/plot.js";
import { misfitFigure, parameterFigure, roundsOf } from "../charts/rounds.js";
import { get } from "../lib/api.js";
import { describeRun, existingNames } from "../lib/columns.js";
import { choice, toolbar } from "../lib/controls.js";
import { card, fill, h, table } from "../lib/dom.js";
import { cell, clip, number, quantity, sentence, unit } from "../lib/format.js";
import { queryString, runLink } from "../lib/route.js";
import { empty, note, panel } from "../lib/states.js";
import { MOST_COMPARED } from "./compare.js";
import { runChart } from "./metrics.js";
import { badge, isUnfinished } from "./progress.js";
import { unsettledMark } from "./settling.js";

const MOST_DRAWN = 6;
const ABOUT_MISFIT =
  "A misfit of 1 is as far from the targets as their tolerance. Dots are members, the star is the run at the estimate, and " +
  "the line is the least misfit so far. Click a point to open its run.";
const ABOUT_PARAMETERS =
  "The line is the estimate, and the dashes are the bounds. Grey members are not done; crosses failed. " +
  "The spread is how far the members still differ; it is not an error bar.";

const numberCell = (text) => h("td", { class: "number" }, text);
const numberHeading = (text) => h("th", { scope: "col", class: "number" }, text);

function stateOf(outcome, sweep) {
  if (outcome.finished) return outcome.misfit === null ? badge("failed") : badge("done");
  const round = outcome.rounds.at(-1).round;
  const where = round < roundsOf(outcome) ? `in round ${round}` : "in the final run";
  return isUnfinished(sweep) ? badge("running", where) : badge("cancelled", `stopped ${where}`);
}

function estimates({ parameters }) {
  const rows = Object.entries(parameters).map(([path, finding]) => [
    h(
      "td",
      { class: "flagged" },
      [path, " ", h("small", {}, unit(finding.unit)), " "],
      finding.at_bound && [badge("caution", "at a bound"), " "],
      finding.constrained === false && badge("caution", "unconstrained"),
    ),
    numberCell(h("strong", {}, number(finding.estimate))),
    numberCell(number(finding.spread, 2)),
    numberCell(cell(finding.best)),
  ]);
  return table("Estimates", ["parameter", ...["estimate", "spread", "in the best run"].map(numberHeading)], rows);
}

function bestRun({ best_run }, sweep, rows) {
  return best_run === null ? "–" : [h("a", { href: runLink(sweep, best_run), "data-key": `best ${best_run}` }, `run ${best_run}`), " ", unsettledMark(rows[best_run])];
}

function rankingTable(entries, sweep, rows) {
  const ranked = entries.toSorted((a, b) => (a.outcome.misfit ?? Infinity) - (b.outcome.misfit ?? Infinity));
  const values = ({ parameters }) => Object.entries(parameters).map(([path, finding]) => `${path} ${quantity(finding.best, finding)}`);
  const body = ranked.map(({ outcome, label }) => [
    h("strong", { title: label }, clip(label, 60)),
    numberCell(cell(outcome.misfit)),
    bestRun(outcome, sweep, rows),
    [stateOf(outcome, sweep), " ", outcome.notes.length > 0 && badge("caution", "see its notes")],
    outcome.best_run !== null && values(outcome).join(" · "),
  ]);
  const best = ranked.map(({ outcome }) => outcome.best_run).filter((run) => run !== null);
  const href = `#/sweeps/${sweep.id}${queryString({ tab: "maps", runs: best.slice(0, MOST_COMPARED).join() })}`;
  return [
    table("Standings", ["case", numberHeading("least misfit"), "best run", "state", "its parameters"], body),
    best.length > 1 && h("p", {}, h("a", { href, "data-key": "maps" }, "Compare the best runs")),
  ];
}

// The card of one calibration. It keeps its charts from one refresh to the next.
function outcomeCard(context, { outcome: first, label, colour }) {
  const [heading, summary] = [h("h2"), h("div")];
  const plots = Object.keys(first.parameters).map((path) => [path, runChart(context, `${path} by round: ${label}`)]);
  const element = h("section", { class: "card", "aria-label": label }, heading, summary, h("div", { class: "rounds" }, plots.map(([, plot]) => plot.element)));
  async function draw(outcome, rows) {
    const atEstimate = h("a", { href: runLink(context.sweep, outcome.estimate_run), "data-key": "estimate" }, `run ${outcome.estimate_run}`);
    fill(heading, label, " ", stateOf(outcome, context.sweep));
    fill(
      summary,
      estimates(outcome),
      h(
        "p",
        {},
        outcome.misfit !== null && ["Least misfit ", h("strong", {}, number(outcome.misfit)), ", in ", bestRun(outcome, context.sweep, rows)],
        outcome.best_run === outcome.estimate_run
          ? " at the estimate"
          : outcome.estimate_misfit !== null && [` · at the estimate ${number(outcome.estimate_misfit)}, in `, atEstimate],
      ),
      outcome.notes.map((text) => note("warning", sentence(text, Object.keys(outcome.parameters)))),
    );
    for (const [path, plot] of plots) await plot.draw(parameterFigure(outcome, path, rows, colour));
  }
  return { element, draw };
}

export function calibrationTab(context) {
  const { sweep, path, columns, varying, signal } = context;
  const plot = runChart(context, "Misfit by round");
  const [controls, ranking, progress, grid] = [h("div", { class: "groups" }), h("div"), h("div"), h("div", { class: "cards fitted" })];
  const top = card("Misfit", ranking, controls, progress);
  const [misfitKey, parameterKey] = [ABOUT_MISFIT, ABOUT_PARAMETERS].map((text) => h("p", { class: "muted" }, text));
  const waiting = empty("No misfit yet", "Each member appears here when it is done.");
  const cards = new Map();
  let group;

  function offerGroups(total) {
    const starts = Array.from({ length: Math.ceil(total / MOST_DRAWN) }, (_, n) => n * MOST_DRAWN);
    group = choice("Calibrations drawn", "from", starts.map((n) => [String(n), `${n + 1}–${Math.min(total, n + MOST_DRAWN)} of ${total}`]), refresh);
    fill(controls, starts.length > 1 && toolbar(group));
  }

  const show = (parent, children) => children.some((child, n) => child !== parent.children[n]) && fill(parent, children);

  const { element, refresh } = panel(signal, async () => {
    const { items } = await get(`${path}/calibration`, {}, signal);
    const query = { columns: existingNames(columns, ["run", "status", "unsettled"]).join(), limit: sweep.runs };
    const [styles, { items: rows }] = await Promise.all([loadCharts(), get(`${path}/runs`, query, signal)]);
    const entries = items.map((outcome, n) => {
      const label = describeRun({ case: outcome.case, ...outcome.point }, varying).join(" · ") || "Estimates";
      return { outcome, label, colour: styles.lines[n % MOST_DRAWN] };
    });
    if (!group) offerGroups(entries.length);
    const shown = entries.slice(Number(group.value), Number(group.value) + MOST_DRAWN);
    const hasMisfits = shown.some(({ outcome }) => outcome.misfit !== null);
    fill(ranking, entries.length > 1 && rankingTable(entries, sweep, rows));
    show(progress, hasMisfits ? [plot.element, misfitKey] : [waiting]);
    if (hasMisfits) await plot.draw(misfitFigure(shown, rows));
    const drawn = shown.map((entry) => {
      const key = entry.outcome.estimate_run;
      return cards.get(key) ?? cards.set(key, outcomeCard(context, entry)).get(key);
    });
    show(grid, drawn.map((one) => one.element));
    for (const [n, one] of drawn.entries()) await one.draw(shown[n].outcome, rows);
    return [top, grid, parameterKey];
  });
  return { element, refresh, isLive: true };
}
