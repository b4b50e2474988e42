// The view of one run: why it failed, and its metrics, fields, targets, budgets and spectra.

import { get } from "../lib/api.js";
import { columnNamed, describeRun, metricsOf, parametersOf, uncertaintyName } from "../lib/columns.js";
import { downloads } from "../lib/controls.js";
import { card, facts, fill, h } from "../lib/dom.js";
import { clip, quantityWithError, words } from "../lib/format.js";
import { params, queryString, runLink } from "../lib/route.js";
import { errorNote, note } from "../lib/states.js";
import { every } from "../lib/timing.js";
import { fieldViewer } from "./field_viewer.js";
import { badge, isUnfinished } from "./progress.js";
import { sectionCard } from "./section.js";
import { seriesCards } from "./series.js";
import { unsettledMark, unsettledRun } from "./settling.js";
import { spectrumCards } from "./spectra.js";
import { stationCard } from "./stations.js";
import { targetCards } from "./targets.js";

export async function runView(page, id, number) {
  const { signal } = page;
  const [run, path] = [Number(number), `/sweeps/${id}/runs/${number}`];
  const requests = [[`/sweeps/${id}`], [`/sweeps/${id}/runs`, { limit: 0 }], [path], [`${path}/variables`]];
  const [sweep, { columns }, first, contents] = await Promise.all(requests.map(([route, query]) => get(route, query, signal)));
  const [state, reason, results, connection, targets] = [h("span"), h("div"), h("div"), h("div"), h("div", { class: "targets" })];
  const summary = h("p", { class: "muted description" });
  let time = "last";

  function listed(row, shown) {
    const known = shown.filter(({ name }) => (row[name] ?? "") !== "");
    const value = (column) => quantityWithError(row[column.name], row[uncertaintyName(column)], column);
    return known.length > 0 && facts(known.map((column) => [words(column.name), value(column), column.meaning]));
  }

  function show(row) {
    fill(state, badge(row.status), " ", unsettledMark(row));
    fill(reason, row.error && note("error", h("strong", {}, row.status === "failed" ? "Why it failed: " : ""), row.error), unsettledRun(sweep, row));
    if (row.status === "done" && columnNamed(columns, "misfit")) fill(targets, targetCards(path, row, signal).element);
    fill(summary, targets.firstChild && describeRun(row, columns).join(" · "));
    const parameters = listed(row, parametersOf(columns));
    const metrics = isUnfinished(row) ? h("p", { class: "muted" }, "They come when the run is done.") : listed(row, metricsOf(columns));
    const reused = row.reused && h("p", { class: "muted" }, "Copied from an identical run of an earlier sweep.");
    const undecided = row.round > 0 && row.status === "queued" && h("p", { class: "muted" }, "Calibrated values are decided when the round before is done.");
    const hasErrors = metricsOf(columns).some((column) => row[uncertaintyName(column)] > 0);
    const key = hasErrors && h("p", { class: "muted" }, "± is one standard error.");
    fill(results, parameters && card("Parameters", parameters, undecided), metrics && card("Metrics", metrics, key, reused));
  }

  function onTime(shown) {
    time = shown;
    spectra?.refresh();
    section?.refresh();
  }

  function neighbour(other, text) {
    const href = () => runLink(sweep, other) + queryString({}, params()); // with the field and time on show
    const update = ({ currentTarget }) => (currentTarget.href = href());
    return other >= 0 && other < sweep.runs && h("a", { class: "button", href: href(), onclick: update }, text);
  }

  const spectra = contents.spectrum ? spectrumCards(path, contents, signal, () => time) : null;
  const section = contents.layers > 1 ? sectionCard(path, contents, signal, () => time) : null;
  const viewer = fieldViewer({ sweep, signal, runs: () => [run], describe: () => [], onTime });
  const series = seriesCards(path, contents, signal, spectra?.elements);
  const stations = contents.stations.length ? stationCard(path, contents, signal) : null;
  const title = h("div", { class: "title" }, h("h1", {}, h("a", { href: `#/sweeps/${id}` }, clip(sweep.name, 60) || id), ` / run ${run}`), state);
  show(first);
  page.show(
    `${sweep.name}, run ${run}`,
    h("div", { class: "heading" }, title, h("div", { class: "actions" }, neighbour(run - 1, "← Previous"), neighbour(run + 1, "Next →"))),
    summary,
    connection,
    reason,
    targets,
    h("div", { class: "with-side" }, h("div", {}, card(null, viewer.element), section?.element), results),
    stations?.element,
    series.element,
    contents.series.length > 0 && downloads("the series", ["png", "netcdf", "csv"], () => [`${path}/series`, {}]),
  );
  if (!isUnfinished(first)) return;
  every(2000, signal, async () => {
    try {
      const row = await get(path, {}, signal);
      fill(connection);
      show(row);
      await Promise.all([viewer.refresh(), series.refresh(), stations?.refresh()]);
      return isUnfinished(row);
    } catch (error) {
      fill(connection, errorNote(error));
      return error.status !== 404;
    }
  });
}
