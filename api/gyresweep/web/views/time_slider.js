// The slider that chooses a snapshot. Until it is moved, it follows the latest one that is written.

import { h } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { param, setParams } from "../lib/route.js";
import { sleep } from "../lib/timing.js";

const FRAME_GAP = 250;

// The index of the time that is nearest to `time`.
export const nearest = (times, time) =>
  times.reduce((best, at, n) => (Math.abs(at - time) < Math.abs(times[best] - time) ? n : best), 0);

// The slider and its Play button. `onChange` must resolve once the new time is shown.
export function timeSlider(signal, onChange) {
  let times = [0];
  let isPlaying = false;
  const readout = h("output");
  const input = h("input", { type: "range", min: 0, step: 1, "aria-label": "Time" });
  const button = h("button", { onclick: play }, "Play");

  function showTime() {
    readout.textContent = input.ariaValueText = duration(times[input.valueAsNumber], times.at(-1));
  }

  function moved() {
    setParams({ time: times[input.valueAsNumber] });
    showTime();
    return onChange();
  }

  async function play() {
    isPlaying = !isPlaying;
    button.textContent = isPlaying ? "Pause" : "Play";
    const isAtEnd = () => input.valueAsNumber === times.length - 1;
    while (isPlaying && !signal.aborted) {
      input.value = isAtEnd() ? 0 : input.valueAsNumber + 1;
      await Promise.all([moved(), sleep(FRAME_GAP)]);
      if (isPlaying && isAtEnd()) play();
    }
  }

  input.addEventListener("input", moved);
  const element = h("div", { class: "slider", hidden: true }, button, input, readout);
  return {
    element,
    // Set the snapshots to choose from, and return the chosen time.
    offer(available) {
      times = available;
      const wanted = Number.parseFloat(param("time"));
      input.max = times.length - 1;
      input.value = Number.isFinite(wanted) ? nearest(times, wanted) : times.length - 1;
      element.hidden = times.length < 2;
      showTime();
      return times[input.valueAsNumber];
    },
  };
}
