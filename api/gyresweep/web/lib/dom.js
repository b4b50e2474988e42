// Functions that build all elements of the page. Text becomes text nodes, so it is never read as markup.

const withoutBlanks = (children) => children.flat(Infinity).filter((child) => (child ?? false) !== false && child !== "");

// Create an element. Properties that start with "on" are listeners. Children that are false, null or "" are left out.
export function h(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined || value === null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...withoutBlanks(children));
  return element;
}

// Replace an element's content. Focus returns to the new element with the same data-key, and tables keep their scroll.
export function fill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  const scrolled = element.querySelector(".scroll")?.scrollLeft;
  element.replaceChildren(...withoutBlanks(children));
  if (scrolled) element.querySelector(".scroll")?.scrollTo({ left: scrolled });
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

// Show the parts of a text that stand between backticks as code. The service marks names and commands in that way.
export const withCode = (text) => text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? h("code", {}, part) : part));

export function card(title, ...content) {
  return h("section", { class: "card" }, title && h("h2", {}, title), content);
}

export function table(label, headings, rows) {
  const head = headings.map((heading) => (heading instanceof Node ? heading : h("th", { scope: "col" }, heading)));
  const body = rows.map((cells) => h("tr", {}, cells.map((cell) => (cell?.tagName === "TD" ? cell : h("td", {}, cell)))));
  return h(
    "div",
    { class: "scroll", tabindex: 0, role: "region", "aria-label": label, "data-key": "table" },
    h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)),
  );
}

// A list of labelled values. Each pair is [label, value], and may have a hint as a third item.
export function facts(pairs) {
  const items = pairs.map(([label, value, hint]) => h("div", { title: hint }, h("dt", {}, label), h("dd", {}, value)));
  return h("dl", { class: "facts" }, items);
}
