// The view of one sweep: a heading that follows its progress, and the tabs.

import { download, get, specText, url } from "../lib/api.js";
import { columnNamed, distinct, parametersOf } from "../lib/columns.js";
import { action } from "../lib/controls.js";
import { card, fill, h, withCode } from "../lib/dom.js";
import { count, date } from "../lib/format.js";
import { chosen, setParams } from "../lib/route.js";
import { errorNote, note, panel } from "../lib/states.js";
import { oneAtATime } from "../lib/timing.js";
import { calibrationTab } from "./calibration.js";
import { compareTab } from "./compare.js";
import { heatTab, runsTab } from "./metrics.js";
import { badge, follow, isUnfinished, progress, stopOrRetry } from "./progress.js";
import { sensitivityTab } from "./sensitivity.js";
import { unsettledRuns } from "./settling.js";

const REFRESH_GAP = 1500;
const MOST_HEAT_CELLS_A_SIDE = 300;

function specTab({ sweep, signal }) {
  const text = panel(signal, async () => h("pre", { class: "scroll", tabindex: 0 }, await specText(sweep.id, signal)));
  return { element: card(null, text.element), refresh() {} };
}

async function pointsOf(sweep, columns, signal) {
  const names = ["run", ...parametersOf(columns).map((column) => column.name)];
  return (await get(`/sweeps/${sweep.id}/runs`, { columns: names.join(), limit: sweep.runs }, signal)).items;
}

// Fetch what all tabs need: a sweep's spec, its columns, and each run's parameters (`points`).
// Only a calibration changes any of these, as it fills in `points`.
async function loadContext(sweep, signal) {
  const path = `/sweeps/${sweep.id}`;
  const [spec, { columns }] = await Promise.all([get(`${path}/spec`, {}, signal), get(`${path}/runs`, { limit: 0 }, signal)]);
  const [points, calibrates] = [await pointsOf(sweep, columns, signal), Boolean(columnNamed(columns, "round"))];
  const varying = parametersOf(columns).filter((column) => new Set(points.map((run) => run[column.name])).size > 1);
  const isAxis = (column) => distinct(points, column).length <= Math.min(MOST_HEAT_CELLS_A_SIDE, sweep.runs / 2);
  const isGrid = !calibrates && (!spec.sample || spec.sweep || spec.cases);
  return { sweep, path, spec, columns, points, varying, calibrates, axes: isGrid ? varying.filter(isAxis) : [] };
}

export async function sweepView(page, id) {
  const sweep = await get(`/sweeps/${id}`, {}, page.signal);
  const context = await loadContext(sweep, page.signal);
  const tabs = {
    ...(context.calibrates && { calibration: ["Calibration", calibrationTab] }),
    runs: ["Runs", runsTab],
    ...(context.axes.length > 1 && { heat: ["Heat map", heatTab] }),
    maps: [context.spec.model.kind === "column" ? "Profiles" : "Maps", compareTab],
    ...(context.spec.sample?.method.toLowerCase() === "saltelli" && { sensitivity: ["Sensitivity", sensitivityTab] }),
    spec: ["Spec", specTab],
  };
  const [state, bar, change] = [h("span"), h("div"), h("span")];
  const [errors, connection, settling, body] = [h("div"), h("div"), h("div"), h("div")];
  let [tab, leavingTab, isFollowing] = [];

  function openTab() {
    const name = chosen("tab", Object.keys(tabs));
    for (const button of buttons) button.ariaCurrent = button.value === name ? "page" : null;
    leavingTab?.abort();
    leavingTab = new AbortController();
    tab = tabs[name][1]({ ...context, signal: AbortSignal.any([page.signal, leavingTab.signal]), goTo });
    fill(body, tab.element);
  }

  function goTo(name) {
    setParams({ tab: name }, { remember: true });
    openTab();
  }

  async function countUnsettled() {
    if (!columnNamed(context.columns, "unsettled")) return;
    const { total } = await get(`${context.path}/runs`, { where: "unsettled=true", limit: 0 }, page.signal);
    fill(settling, unsettledRuns(context, total));
  }

  const refreshTab = oneAtATime(async () => {
    try {
      if (context.calibrates) Object.assign(context.points, await pointsOf(sweep, context.columns, page.signal));
      await countUnsettled();
    } catch (error) {
      if (!page.signal.aborted) fill(connection, errorNote(error));
    }
    await tab.refresh();
  }, REFRESH_GAP);

  async function update(status) {
    const isNew = status.status !== sweep.status || !state.firstChild;
    if (JSON.stringify(status.counts) !== JSON.stringify(sweep.counts) || (tab.isLive && status !== sweep)) refreshTab();
    Object.assign(sweep, status);
    fill(connection);
    fill(bar, sweep.status !== "done" && progress(sweep));
    if (isNew) {
      fill(state, badge(sweep.status));
      fill(change, stopOrRetry(sweep, errors, update));
    }
    if (isFollowing || !isUnfinished(sweep)) return;
    isFollowing = true;
    const exists = await follow(sweep, page.signal, update, (error) => fill(connection, errorNote(error)));
    isFollowing = false;
    if (!exists && !page.signal.aborted) page.reload();
  }

  const buttons = Object.entries(tabs).map(([value, [text]]) => h("button", { value, onclick: () => goTo(value) }, text));
  const actions = h(
    "div",
    { class: "actions" },
    change,
    h("a", { class: "button", href: `#/new?from=${id}` }, "Edit a copy"),
    action("Download Zarr", errors, () => download(url(`/sweeps/${id}/download`))),
  );
  const details = h("p", { class: "muted" }, `${count(sweep.runs, "run")} · ${date(sweep.created)} · `, h("code", {}, id));
  const warnings = sweep.warnings.map((warning) => note("warning", withCode(warning)));
  await countUnsettled();
  page.show(
    sweep.name,
    h("div", { class: "heading" }, h("div", {}, h("div", { class: "title" }, h("h1", {}, sweep.name || id), state), details), actions),
    context.spec.description && h("p", { class: "description" }, String(context.spec.description)),
    bar,
    connection,
    errors,
    warnings.length > 0 && h("details", { class: "warnings" }, h("summary", {}, count(warnings.length, "warning")), warnings),
    settling,
    h("nav", { class: "tabs", "aria-label": "Views of this sweep" }, buttons),
    body,
  );
  openTab();
  update(sweep);
}
