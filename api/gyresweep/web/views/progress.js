// A sweep's status badge and progress bar, and the buttons that cancel or retry it.

import { events, post } from "../lib/api.js";
import { action } from "../lib/controls.js";
import { h } from "../lib/dom.js";
import { sleep } from "../lib/timing.js";

export const isUnfinished = ({ status }) => status === "queued" || status === "running";

export const badge = (status, text = status) => h("span", { class: `badge ${status}` }, text);

export function progress(sweep) {
  const { done, failed, cancelled } = sweep.counts;
  const shares = { done: done / sweep.runs, failed: failed / sweep.runs, cancelled: cancelled / sweep.runs };
  shares.running = Math.max(0, sweep.progress - shares.done - shares.failed - shares.cancelled);
  const parts = Object.entries(shares).map(([status, share]) => {
    const part = h("span", { class: status });
    part.style.width = `${100 * share}%`;
    return part;
  });
  const counts = Object.entries(sweep.counts).filter(([, runs]) => runs);
  const text = counts.map(([status, runs]) => `${runs.toLocaleString("en")} ${status}`).join(", ");
  const percent = Math.floor(100 * sweep.progress);
  return h(
    "div",
    { class: "progress" },
    h("div", { class: "bar", role: "progressbar", "aria-label": "Progress", "aria-valuenow": percent }, parts),
    h("small", {}, isUnfinished(sweep) && `${percent}% · `, text, sweep.waiting_for && ` · ${sweep.waiting_for}`),
  );
}

// Cancel or Retry, whichever applies. `onChange` gets the new status.
export function stopOrRetry(sweep, errors, onChange) {
  if (sweep.status === "done") return null;
  const text = isUnfinished(sweep) ? "Cancel" : "Retry";
  const act = async () => onChange(await post(`/sweeps/${sweep.id}/${text.toLowerCase()}`));
  return action(text, errors, act, { "data-key": `change ${sweep.id}` });
}

// Report each new status until the sweep ends, and each lost connection. Returns false if the sweep was deleted.
export async function follow(sweep, signal, onStatus, onError) {
  while (!signal.aborted) {
    // A browser opens at most six connections to a server, so a hidden tab closes its own.
    const hidden = new AbortController();
    document.addEventListener("visibilitychange", () => hidden.abort(), { signal: hidden.signal });
    const either = AbortSignal.any([signal, hidden.signal]);
    try {
      for await (const [name, status] of document.hidden ? [] : events(`/sweeps/${sweep.id}/events`, either)) {
        if (name === "deleted") return false;
        onStatus(status);
        if (name === "end") return true;
      }
    } catch (error) {
      if (error.status === 404) return false;
      if (!either.aborted) onError(error);
    } finally {
      hidden.abort();
    }
    await sleep(1000);
  }
  return true;
}
