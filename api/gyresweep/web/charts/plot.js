// The interface to plotly.js. The library is large, so it is loaded when the first chart needs it.

import { getStatic } from "../lib/api.js";
import { h } from "../lib/dom.js";

export const TEXT_COLOUR = "#1c2833";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 13, color: TEXT_COLOUR };
let library;

async function load() {
  const styles = await getStatic("styles.json");
  // The bundle would add an inline style sheet for street maps, against the page's policy, unless its id is taken.
  document.head.append(...styles.unusedSheets.map((id) => h("template", { id })));
  await new Promise((resolve, reject) => {
    const onerror = () => reject(new Error("The plotting library did not load. Check that the service is running."));
    document.head.append(h("script", { src: "static/plotly.min.js", onload: resolve, onerror }));
  });
  return styles;
}

// Load plotly.js once. Resolves to the styles of the fields and the colour maps.
export function loadCharts() {
  library ??= load();
  library.catch(() => (library = undefined));
  return library;
}

// Escape a text for a label. Plotly reads tags and entities in every label, so all text from users must pass through here.
export const escapeHtml = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const escapedLines = (texts) => texts.map(escapeHtml).join("<br>");

export function axis(title, more = {}) {
  return {
    title: { text: escapeHtml(title), standoff: 8, font: { size: 14 } },
    automargin: true,
    showline: true,
    mirror: true,
    linecolor: "#8795a1",
    ticks: "outside",
    ticklen: 4,
    tickcolor: "#8795a1",
    gridcolor: "#e9edf1",
    zerolinecolor: "#c3ccd4",
    exponentformat: "power",
    minexponent: 4,
    ...more,
  };
}

export function colourBar(title, more = {}) {
  const heading = { text: escapeHtml(title), side: "right", font: { size: 14 } };
  return { title: heading, thickness: 14, outlinewidth: 0, ticks: "outside", ticklen: 3, exponentformat: "power", ...more };
}

const barOrientation = (layout) => layout.coloraxis?.colorbar?.orientation;

export const LEGEND_ON_TOP = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" };

// A chart that follows its element's width. Returns the element and `draw(figure)`; `figure(width)` gives {data, layout}.
export function chart(signal, name, onClick) {
  const element = h("div", { class: "chart", role: "group", "aria-label": name });
  let figure;
  let drawnWidth;
  let isListening = false;
  const config = {
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    showTips: false,
    toImageButtonOptions: { filename: "gyresweep", scale: 3 },
  };
  async function paint() {
    drawnWidth = element.clientWidth;
    if (!figure || !drawnWidth || signal.aborted) return;
    const { data, layout } = figure(drawnWidth);
    const defaults = {
      font: FONT,
      width: drawnWidth,
      height: 320,
      margin: { l: 56, r: 12, t: 28, b: 44 },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#8795a1", font: FONT, align: "left" },
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
    };
    // Plotly would leave the old ticks behind when a colour bar turns, as it does when a phone is turned.
    if (element.layout && barOrientation(element.layout) !== barOrientation(layout)) {
      Plotly.purge(element);
      isListening = false;
    }
    await Plotly.react(element, data, { ...defaults, ...layout }, config);
    if (onClick && !isListening) element.on("plotly_click", (event) => onClick(event.points[0]));
    isListening = true;
  }
  const observer = new ResizeObserver(() => element.clientWidth !== drawnWidth && requestAnimationFrame(paint));
  observer.observe(element);
  signal.addEventListener("abort", () => {
    observer.disconnect();
    window.Plotly?.purge(element);
  });
  return {
    element,
    draw(next) {
      figure = next;
      return paint();
    },
  };
}
