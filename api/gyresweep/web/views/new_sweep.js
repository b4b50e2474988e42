// The view in which a user writes a spec, sees its plan or its problems, and submits it.

import { get, getStatic, post, specText } from "../lib/api.js";
import { action, labelled } from "../lib/controls.js";
import { card, facts, fill, h, withCode } from "../lib/dom.js";
import { bytes, clip, count, date, duration, number } from "../lib/format.js";
import { param, setParams } from "../lib/route.js";
import { errorNote, loading, note } from "../lib/states.js";
import { oneAtATime } from "../lib/timing.js";
import { basinPreview } from "./basin_preview.js";
import { editor, locate } from "./editor.js";
import { receipts } from "./receipts.js";
import { uploads } from "./uploads.js";

const TYPING_PAUSE = 500;
const draftKey = (source) => `gyresweep-draft ${source}`;

function planFacts(plan) {
  const steps = [...new Set([plan.dt.min, plan.dt.max].filter(Boolean).map((dt) => number(dt, 3)))].join(" to ");
  const radii = new Set(Object.values(plan.internal_deformation_radius ?? {}).map((metres) => number(metres / 1000, 3)));
  return facts([
    ["Runs", plan.runs.toLocaleString("en")],
    ["Cost on one core", `about ${duration(Math.max(1, plan.cpu_seconds), undefined, 2)}`],
    ["Time step", plan.steps ? `${steps} s` : "none", `set by: ${plan.dt.set_by.join(", ")}`],
    ...(radii.size ? [["Internal deformation radius", `${[...radii].join(" to ")} km`]] : []),
    ["Results", `up to ${bytes(plan.bytes)}`],
  ]);
}

export async function newSweepView(page) {
  const [examples, sweeps] = await Promise.all([getStatic("examples.json"), get("/sweeps", { limit: 30 }, page.signal)]);
  const source = param("from") ?? `example:${(examples.find(({ id }) => id === "munk-layer") ?? examples[0])?.id}`;
  const example = examples.find(({ id }) => source === `example:${id}`);
  const original = example?.text ?? (source.startsWith("example:") ? "" : await specText(encodeURIComponent(source), page.signal));
  const [planOrProblems, errors] = [h("div", { "aria-live": "polite" }, loading("Checking")), h("div")];
  const preview = basinPreview(page.signal);
  const inputs = receipts();
  let [timer, idempotencyKey] = [];

  function showProblems(kind, problems, ...before) {
    const places = problems.map((one) => locate(spec.text, one));
    spec.mark(new Map(places.filter(Boolean).map((place) => [place.line, kind])));
    const notes = problems.map(({ path, message }, n) => {
      const jump = places[n] && h("button", { class: "quiet", onclick: () => spec.select(places[n]) }, `line ${places[n].line}`);
      return note(kind, h("div", { class: "where" }, path && h("code", {}, path), jump), withCode(message));
    });
    fill(planOrProblems, before, notes);
  }

  function showRefusal(error) {
    inputs.show([]);
    preview.hide("There is no picture until the spec has a plan.");
    if (!error.errors?.length) return fill(planOrProblems, errorNote(error));
    showProblems("error", error.errors, h("p", {}, `The spec has ${count(error.errors.length, "problem")}.`));
  }

  const check = oneAtATime(async () => {
    const body = spec.text;
    try {
      const plan = await post("/plans", { body, signal: page.signal });
      if (body !== spec.text) return;
      showProblems("warning", plan.advice, planFacts(plan));
      inputs.show(plan.inputs);
      preview.show(body, plan.runs);
    } catch (error) {
      if (body === spec.text) showRefusal(error);
    }
    if (body === spec.text) planOrProblems.ariaBusy = null;
  });

  function edited() {
    idempotencyKey = undefined;
    planOrProblems.ariaBusy = "true";
    try {
      sessionStorage.setItem(draftKey(source), spec.text);
    } catch {
      // The draft is too large to store, but it can still be submitted.
    }
    clearTimeout(timer);
    timer = setTimeout(check, TYPING_PAUSE);
  }

  async function submit() {
    idempotencyKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-"); // a request that is repeated starts only one sweep
    try {
      const sweep = await post("/sweeps", { body: spec.text, headers: { "Idempotency-Key": idempotencyKey } });
      sessionStorage.removeItem(draftKey(source));
      location.hash = `#/sweeps/${sweep.id}`;
    } catch (error) {
      if (!error.errors?.length) throw error;
      showRefusal(error);
    }
  }

  function reset() {
    spec.text = original;
    edited();
  }

  async function onchange() {
    setParams({ from: picker.value });
    await page.reload();
    document.querySelector("select")?.focus();
  }

  const option = (value, text) => h("option", { value, selected: value === source }, text);
  const isListed = example || sweeps.items.some(({ id }) => id === source);
  const picker = h(
    "select",
    { onchange, "aria-label": "Start from" },
    !isListed && option(source, source),
    h("optgroup", { label: "Examples" }, examples.map(({ id, name }) => option(`example:${id}`, name))),
    h("optgroup", { label: "Earlier sweeps" }, sweeps.items.map((s) => option(s.id, `${clip(s.name, 40)} · ${date(s.created)}`))),
  );
  const spec = editor(edited);
  spec.text = sessionStorage.getItem(draftKey(source)) ?? original;
  const start = h("div", { class: "toolbar" }, labelled("Start from", picker), h("button", { onclick: reset }, "Undo my edits"));
  const about = example?.description && h("p", { class: "muted" }, example.description);
  const plan = card("Plan", planOrProblems, action("Submit", errors, submit, { class: "primary wide" }), errors);
  const writing = h("div", {}, card(null, start, about, spec.element), uploads(page.signal, () => spec.text, edited));
  page.show("New sweep", h("h1", {}, "New sweep"), h("div", { class: "with-side halves" }, writing, h("div", {}, plan, inputs.element, preview.element)));
  check();
}
