// Charts of a calibration by round: the members of one parameter within its range, and the misfit of each case.

import { clip, customaryUnit, number, quantity, withUnit } from "../lib/format.js";
import { axis, escapedLines, escapeHtml, TEXT_COLOUR, LEGEND_ON_TOP } from "./plot.js";
import { axisScale, extent, largest, logTicks, scaleOf } from "./scales.js";

const [WAITING, FAILED] = ["#c3ccd4", "#b3261e"];
const MOST_TICKS = 8;

// The number of rounds that are planned. The run at the estimate comes after them.
export const roundsOf = ({ estimate_run, rounds: [first] }) => (estimate_run - first.first_run) / first.misfits.length;

function roundAxis(last, lastText) {
  const step = Math.ceil(last / MOST_TICKS);
  const tickvals = [...Array(last).keys()].filter((round) => round % step === 0 && round + step <= last);
  const ticks = { tickvals: [...tickvals, last], ticktext: [...tickvals.map(String), lastText], tickangle: 0 };
  return axis("round", { range: [-0.5, last + 0.5], showgrid: false, zeroline: false, ...ticks });
}

// All members, each with its run's status from `rows`. They are spread a little in x, so that equal ones can be seen.
function membersOf({ rounds }, rows) {
  return rounds.flatMap(({ round, first_run, misfits, parameters }) =>
    misfits.map((misfit, member) => ({
      ...rows[first_run + member],
      x: round + 0.4 * ((member + 0.5) / misfits.length - 0.5),
      round,
      misfit,
      value: (path) => parameters[path][member],
    })),
  );
}

function dots(members, y, describe, { colour, estimate }) {
  const each = (read) => members.map(read);
  const shape = ({ run, status }) => (status === "failed" ? "x" : run === estimate ? "star" : "circle");
  const state = ({ misfit, status }) => (misfit === null ? status : `misfit ${number(misfit)}`);
  return {
    type: "scatter",
    mode: "markers",
    name: "members",
    showlegend: false,
    x: each((member) => member.x),
    y: each(y),
    customdata: each((member) => member.run),
    hovertext: each((member) => escapedLines([`run ${member.run}`, describe(member), state(member), ...(member.unsettled ? ["unsettled"] : [])])),
    hoverinfo: "text",
    marker: {
      size: each(({ run }) => (run === estimate ? 13 : 7)),
      symbol: each((member) => shape(member) + (member.unsettled ? "-open" : "")),
      color: each(({ status }) => ({ done: colour, failed: FAILED })[status] ?? WAITING),
      opacity: 0.75,
      line: { width: each((member) => (member.unsettled ? 1.5 : 0)) },
    },
  };
}

const curve = (name, y, line) => ({ type: "scatter", mode: "lines", name, x: [...y.keys()], y, line, hoverinfo: "skip" });

// The mean as the calibration computes it: geometric for a logarithmic range.
function mean(values, isLog) {
  const sum = values.reduce((total, value) => total + (isLog ? Math.log(Math.abs(value)) : value), 0);
  return isLog ? Math.sign(values[0]) * Math.exp(sum / values.length) : sum / values.length;
}

export function parameterFigure(outcome, path, rows, colour) {
  const finding = outcome.parameters[path];
  const [unit, size] = customaryUnit(finding.unit, largest([finding.low, finding.high]));
  const bounds = extent([finding.low / size, finding.high / size]);
  const isLog = finding.log && bounds[0] > 0;
  const [low, high] = isLog ? bounds.map(Math.log10) : bounds;
  const range = [low - 0.07 * (high - low), high + 0.07 * (high - low)];
  const describe = (member) => `${path} ${quantity(member.value(path), finding)}`;
  const members = dots(membersOf(outcome, rows), (member) => member.value(path) / size, describe, { colour, estimate: outcome.estimate_run });
  const means = outcome.rounds.map(({ parameters }) => mean(parameters[path], finding.log) / size);
  const bound = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#8795a1", width: 1, dash: "dash" } });
  const title = { text: escapeHtml(withUnit(path, unit)), x: 0, xref: "paper", font: { size: 14 } };
  return () => ({
    data: [curve("estimate", means, { color: TEXT_COLOUR, width: 1.5 }), members],
    layout: {
      title,
      height: 230,
      showlegend: false,
      shapes: bounds.map(bound),
      xaxis: roundAxis(roundsOf(outcome), "final"),
      yaxis: axis("", { range, ...(isLog && { type: "log", ...logTicks(...bounds) }) }),
    },
  });
}

// The members' misfits by round, with a line for the least misfit so far. Each entry is {outcome, label, colour}.
export function misfitFigure(entries, rows) {
  const data = entries.flatMap(({ outcome, label, colour }) => {
    const scored = membersOf(outcome, rows).filter(({ misfit }) => misfit !== null);
    const leastBy = (round) => extent(scored.filter((member) => member.round <= round).map(({ misfit }) => misfit))[0];
    const least = Array.from({ length: (scored.at(-1)?.round ?? -1) + 1 }, (_, round) => leastBy(round));
    const line = curve(escapeHtml(clip(label, 50)), least.map((value) => (value < Infinity ? value : null)), { color: colour, width: 2 });
    const members = dots(scored, ({ misfit }) => misfit, () => label, { colour, estimate: outcome.estimate_run });
    return [line, members].map((trace) => Object.assign(trace, { legendgroup: String(outcome.estimate_run) }));
  });
  const lasts = entries.map(({ outcome }) => roundsOf(outcome));
  const last = Math.max(...lasts);
  return () => ({
    data,
    layout: {
      height: 340,
      xaxis: roundAxis(last, lasts.every((one) => one === last) ? "final" : String(last)),
      yaxis: axis("misfit", axisScale(scaleOf(data.flatMap((trace) => trace.y)))),
      showlegend: entries.length > 1,
      legend: { ...LEGEND_ON_TOP },
    },
  });
}
