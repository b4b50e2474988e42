// The mark on runs that are still spinning up, and what to do about them.

import { h, withCode } from "../lib/dom.js";
import { count, number } from "../lib/format.js";
import { note } from "../lib/states.js";

function remedy(sweep, run) {
  const goOn = run === null ? "" : `, or go on from here with \`initial: {from: "${sweep.id}", run: ${run}}\``;
  return withCode(`Raise \`time.duration\`${goOn}. For one layer with no eddies, \`time: {steady: true}\` solves for its equilibrium.`);
}

export const unsettledMark = (row) => row.unsettled && h("span", { class: "badge unsettled", title: "Still spinning up" }, "unsettled");

export function unsettledRun(sweep, { run, unsettled, drift }) {
  const change = `Its energy ${drift < 0 ? "fell" : "rose"} by ${number(100 * Math.abs(drift), 2)}% of its mean over the averaging window`;
  return unsettled && note("warning", h("strong", {}, "This run is still spinning up. "), `${change}, so its results would yet change. `, remedy(sweep, run));
}

// The warning that this many runs are unsettled.
// A second calibration would choose other parameters, so it cannot continue from these runs.
export function unsettledRuns({ sweep, calibrates }, runs) {
  const title = `${count(runs, "run")} ${runs === 1 ? "is" : "are"} still spinning up. `;
  return runs > 0 && note("warning", h("strong", {}, title), "What is marked unsettled, or drawn hollow, would yet change. ", remedy(sweep, calibrates ? null : "same"));
}
