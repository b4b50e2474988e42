// One sweep: its heading, which follows its progress, and a tab for each way to look at it.

import { download, get, specText, url } from "../lib/api.js";
import { distinct, parametersOf } from "../lib/columns.js";
import { action } from "../lib/controls.js";
import { card, fill, h, withCode } from "../lib/dom.js";
import { count, date } from "../lib/format.js";
import { chosen, setParams } from "../lib/route.js";
import { note, panel, problem } from "../lib/states.js";
import { oneAtATime } from "../lib/timing.js";
import { compareTab } from "./compare.js";
import { heatTab, runsTab } from "./metrics.js";
import { badge, follow, isUnfinished, progress, stopOrRetry } from "./progress.js";
import { sensitivityTab } from "./sensitivity.js";

const REFRESH_GAP = 1500;
const MOST_HEAT_CELLS_A_SIDE = 300;

function specTab({ sweep, signal }) {
  const text = panel(signal, async () => h("pre", { class: "scroll", tabindex: 0 }, await specText(sweep.id, signal)));
  return { element: card(null, text.element), refresh() {} };
}

// What does not change while a sweep runs: its spec, its columns, and every run's parameters.
async function describe(sweep, signal) {
  const path = `/sweeps/${sweep.id}`;
  const [spec, { columns }] = await Promise.all([get(`${path}/spec`, {}, signal), get(`${path}/runs`, { limit: 0 }, signal)]);
  const names = ["run", ...parametersOf(columns).map((column) => column.name)];
  const { items: points } = await get(`${path}/runs`, { columns: names.join(), limit: sweep.runs }, signal);
  const varying = parametersOf(columns).filter((column) => new Set(points.map((run) => run[column.name])).size > 1);
  const isAxis = (column) => distinct(points, column).length <= Math.min(MOST_HEAT_CELLS_A_SIDE, sweep.runs / 2);
  const isGrid = !spec.sample || spec.sweep || spec.cases;
  return { sweep, path, spec, columns, points, varying, axes: isGrid ? varying.filter(isAxis) : [] };
}

export async function sweepView(page, id) {
  const sweep = await get(`/sweeps/${id}`, {}, page.signal);
  const about = await describe(sweep, page.signal);
  const tabs = {
    runs: ["Runs", runsTab],
    ...(about.axes.length > 1 && { heat: ["Heat map", heatTab] }),
    maps: [about.spec.model.kind === "column" ? "Profiles" : "Maps", compareTab],
    ...(about.spec.sample?.method.toLowerCase() === "saltelli" && { sensitivity: ["Sensitivity", sensitivityTab] }),
    spec: ["Spec", specTab],
  };
  const [state, bar, change] = [h("span"), h("div"), h("span")];
  const [errors, connection, body] = [h("div"), h("div"), h("div")];
  let [tab, leavingTab, isFollowing] = [];

  function openTab() {
    const name = chosen("tab", Object.keys(tabs));
    for (const button of buttons) button.ariaCurrent = button.value === name ? "page" : null;
    leavingTab?.abort();
    leavingTab = new AbortController();
    tab = tabs[name][1]({ ...about, signal: AbortSignal.any([page.signal, leavingTab.signal]), goTo });
    fill(body, tab.element);
  }

  function goTo(name) {
    setParams({ tab: name }, { remember: true });
    openTab();
  }

  const refreshTab = oneAtATime(() => tab.refresh(), REFRESH_GAP);

  async function update(status) {
    const isNew = status.status !== sweep.status || !state.firstChild;
    if (JSON.stringify(status.counts) !== JSON.stringify(sweep.counts) || tab.isLive) refreshTab();
    Object.assign(sweep, status);
    fill(connection);
    fill(bar, sweep.status !== "done" && progress(sweep));
    if (isNew) {
      fill(state, badge(sweep.status));
      fill(change, stopOrRetry(sweep, errors, update));
    }
    if (isFollowing || !isUnfinished(sweep)) return;
    isFollowing = true;
    const exists = await follow(sweep, page.signal, update, (error) => fill(connection, problem(error)));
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
  page.show(
    sweep.name,
    h("div", { class: "heading" }, h("div", {}, h("div", { class: "title" }, h("h1", {}, sweep.name || id), state), details), actions),
    about.spec.description && h("p", { class: "description" }, String(about.spec.description)),
    bar,
    connection,
    errors,
    warnings.length > 0 && h("details", { class: "warnings" }, h("summary", {}, count(warnings.length, "warning")), warnings),
    h("nav", { class: "tabs", "aria-label": "Views of this sweep" }, buttons),
    body,
  );
  openTab();
  update(sweep);
}
