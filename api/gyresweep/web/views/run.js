// One run: why it failed, its metrics, its fields, its budgets and its spectrum.

import { spectrumFigure } from "../charts/lines.js";
import { chart, loadCharts } from "../charts/plot.js";
import { get } from "../lib/api.js";
import { metricsOf, parametersOf } from "../lib/columns.js";
import { downloads } from "../lib/controls.js";
import { card, facts, fill, h } from "../lib/dom.js";
import { clip, duration, quantity, words } from "../lib/format.js";
import { params, queryString, runLink } from "../lib/route.js";
import { empty, note, panel, problem } from "../lib/states.js";
import { every } from "../lib/timing.js";
import { fieldViewer } from "./field_viewer.js";
import { badge, isUnfinished } from "./progress.js";
import { seriesCards } from "./series.js";

function spectrumCard(path, signal, timeOf) {
  const [plot, caption] = [chart(signal, "Kinetic energy spectrum"), h("small", { class: "muted" })];
  const { element, refresh } = panel(signal, async () => {
    const [styles, spectrum] = await Promise.all([loadCharts(), get(`${path}/spectrum`, { time: timeOf() }, signal)]);
    fill(caption, spectrum.time > 0 && ` at ${duration(spectrum.time)}`);
    if (!spectrum.values.slice(1).some((value) => value > 0)) return empty("No motion at this time");
    await plot.draw(spectrumFigure(spectrum, styles));
    return plot.element;
  });
  return { element: card(["Kinetic energy spectrum", caption], element), refresh };
}

export async function runView(page, id, number) {
  const { signal } = page;
  const [run, path] = [Number(number), `/sweeps/${id}/runs/${number}`];
  const requests = [[`/sweeps/${id}`], [`/sweeps/${id}/runs`, { limit: 0 }], [path], [`${path}/variables`]];
  const [sweep, { columns }, first, contents] = await Promise.all(requests.map(([route, query]) => get(route, query, signal)));
  const [state, reason, results, connection] = [h("span"), h("div"), h("div"), h("div")];
  let time = "last";

  function listed(row, shown) {
    const known = shown.filter(({ name }) => (row[name] ?? "") !== "");
    return known.length > 0 && facts(known.map((column) => [words(column.name), quantity(row[column.name], column), column.meaning]));
  }

  function show(row) {
    fill(state, badge(row.status));
    fill(reason, row.error && note("error", h("strong", {}, row.status === "failed" ? "Why it failed: " : ""), row.error));
    const parameters = listed(row, parametersOf(columns));
    const metrics = isUnfinished(row) ? h("p", { class: "muted" }, "They come when the run is done.") : listed(row, metricsOf(columns));
    const reused = row.reused && h("p", { class: "muted" }, "Copied from an identical run of an earlier sweep.");
    fill(results, parameters && card("Parameters", parameters), metrics && card("Metrics", metrics, reused));
  }

  function onTime(shown) {
    time = shown;
    spectrum?.refresh();
  }

  function neighbour(other, text) {
    const href = () => runLink(sweep, other) + queryString({}, params()); // with the field and time on show
    const update = ({ currentTarget }) => (currentTarget.href = href());
    return other >= 0 && other < sweep.runs && h("a", { class: "button", href: href(), onclick: update }, text);
  }

  const spectrum = contents.spectrum ? spectrumCard(path, signal, () => time) : null;
  const viewer = fieldViewer({ sweep, signal, runs: () => [run], describe: () => [], onTime });
  const series = seriesCards(path, contents, signal, spectrum?.element);
  const title = h("div", { class: "title" }, h("h1", {}, h("a", { href: `#/sweeps/${id}` }, clip(sweep.name, 60) || id), ` / run ${run}`), state);
  show(first);
  page.show(
    `${sweep.name}, run ${run}`,
    h("div", { class: "heading" }, title, h("div", { class: "actions" }, neighbour(run - 1, "← Previous"), neighbour(run + 1, "Next →"))),
    connection,
    reason,
    h("div", { class: "with-side" }, card(null, viewer.element), results),
    series.element,
    contents.series.length > 0 && downloads("the series", ["png", "netcdf", "csv"], () => [`${path}/series`, {}]),
  );
  if (!isUnfinished(first)) return;
  every(2000, signal, async () => {
    try {
      const row = await get(path, {}, signal);
      fill(connection);
      show(row);
      await Promise.all([viewer.refresh(), series.refresh()]);
      return isUnfinished(row);
    } catch (error) {
      fill(connection, problem(error));
      return error.status !== 404;
    }
  });
}
