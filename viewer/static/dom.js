// Builds the page. Text from a recording is only ever added as text.

export const $ = (selector, within = document) => within.querySelector(selector);

/** An element with properties and children. `style` is an object, and a null child is left out. */
export function element(tag, { style = {}, ...properties } = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  for (const [name, value] of Object.entries(style)) node.style.setProperty(name, value);
  node.append(...children.filter((child) => child !== null));
  return node;
}

export function badges(summary) {
  const words = [summary.simulated && "simulated", summary.being_written && "being written"];
  return words.filter(Boolean).map((word) => element("span", { className: "badge" }, word));
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

let hiding;

/** Shows a line at the foot of the window, for `seconds`. An empty one hides it. */
export function tell(text, { error = false, seconds = error ? 10 : 4 } = {}) {
  Object.assign($("#message"), { textContent: text, hidden: !text, className: error ? "error" : "" });
  clearTimeout(hiding);
  if (seconds < Infinity) hiding = setTimeout(() => tell("", { seconds: Infinity }), seconds * 1000);
}

export const complain = (error) => tell(error.message, { error: true });
