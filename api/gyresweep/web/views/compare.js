// The tab that shows chosen runs side by side.

import { describeRun } from "../lib/columns.js";
import { labelled } from "../lib/controls.js";
import { card, fill, h } from "../lib/dom.js";
import { clip } from "../lib/format.js";
import { param, setParams } from "../lib/route.js";
import { fieldViewer } from "./field_viewer.js";

export const MOST_COMPARED = 12;
const MOST_LISTED = 500;

export function chosenRuns(sweep) {
  const numbers = (param("runs") ?? "").split(",").filter((text) => /^\d+$/.test(text)).map(Number);
  return [...new Set(numbers)].filter((run) => run < sweep.runs).slice(0, MOST_COMPARED);
}

function evenlySpread(total, wanted) {
  const runs = Math.min(total, wanted);
  return Array.from({ length: runs }, (_, n) => Math.round((n * (total - 1)) / Math.max(1, runs - 1)));
}

export function compareTab({ sweep, varying, points, signal }) {
  let runs = chosenRuns(sweep).length ? chosenRuns(sweep) : evenlySpread(sweep.runs, 4);
  const describe = (run) => describeRun(points[run], varying);
  const picker = h("div", { class: "toolbar" });
  const hint = h("p", { class: "muted" }, "With exactly two runs, their difference appears too.");

  function change(next) {
    runs = next;
    setParams({ runs: runs.join() });
    drawPicker();
    viewer.refresh();
  }

  function drawPicker() {
    const chips = runs.map((run, n) => {
      const onclick = () => change(runs.filter((other) => other !== run));
      const properties = { class: "chip", onclick, disabled: runs.length === 1, "data-key": `chip ${n}` };
      return h("button", { ...properties, "aria-label": `Remove run ${run}` }, `run ${run}`);
    });
    const others = points.slice(0, MOST_LISTED).filter(({ run }) => !runs.includes(run));
    const options = others.map(({ run }) => h("option", { value: run }, clip([`run ${run}`, ...describe(run)].join(" · "), 90)));
    const select = h("select", { "aria-label": "Another run", "data-key": "another" }, options);
    const add = h("button", { onclick: () => change([...runs, Number(select.value)]), "data-key": "add" }, "Add");
    const canAdd = others.length > 0 && runs.length < MOST_COMPARED;
    fill(picker, canAdd && [labelled("Another run", select), add], h("div", { class: "chips" }, chips));
    hint.hidden = runs.length === 2;
  }

  const viewer = fieldViewer({ sweep, signal, runs: () => runs, describe });
  drawPicker();
  const element = card(null, viewer.element, sweep.runs > 1 && h("div", { class: "picker" }, picker, hint));
  return { element, refresh: viewer.refresh, isLive: true };
}
