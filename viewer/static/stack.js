// Lanes on one time axis, with shading behind them and the pointer's actions over them.

import { $, element } from "./dom.js";

const LEAST_DRAG_PX = 5;
const TICK_PX = 85;

export class Stack {
  /** `on` has `click(t)`, `drag(span, shift)`, `move(span)`, `hover(t)` and `excludes(shift)`. */
  constructor(section, lanes, on, ...above) {
    Object.assign(this, { section, lanes, on, span: [0, 1], pointer: null });
    this.shades = element("div", { className: "shades" });
    this.items = element("div");
    this.selection = element("div", { hidden: true });
    this.cursor = element("div", { className: "cursor", hidden: true });
    this.surface = element("div", { className: "surface" }, this.selection, this.cursor, this.items);
    this.ticks = element("div");
    this.time = element("output", { hidden: true });
    const axis = element("div", { className: "axis" }, this.ticks, this.time);
    $(".stack", section).replaceChildren(this.shades, ...above, ...lanes.map((lane) => lane.node), axis, this.surface);
    this.#listen();
  }

  mount() {
    return Promise.all(this.lanes.map((lane) => lane.mount()));
  }

  get width() {
    return this.surface.clientWidth;
  }

  get length() {
    return this.span[1] - this.span[0];
  }

  share(t) {
    return (t - this.span[0]) / this.length;
  }

  shows(start, end = start) {
    return end >= this.span[0] && start <= this.span[1];
  }

  /** The style that puts an element at `start`, or from there to `end`. */
  place(start, end) {
    const [from, to] = [start, end].map((t) => 100 * Math.min(Math.max(this.share(t), 0), 1));
    return end === undefined ? { left: `${from}%` } : { left: `${from}%`, width: `${to - from}%` };
  }

  /** Sets the span and draws the time axis. `shades` has a list of spans for each CSS class. */
  frame(span, clock, shades) {
    Object.assign(this, { span, clock });
    for (const lane of this.lanes) lane.setSpan(span);
    const width = this.width;
    const ticks = clock.ticks(span, Math.max(width / TICK_PX, 2));
    const labelled = ticks.filter(({ t }) => (1 - this.share(t)) * width > 18);
    this.ticks.replaceChildren(
      ...labelled.map(({ t, label, isDay }) => element("span", { className: isDay ? "day" : "", style: this.place(t) }, label)),
    );
    const all = { grid: ticks.map(({ t }) => [t]), ...shades, "clock-break": clock.breaks().map((t) => [t]) };
    this.shades.replaceChildren(
      ...Object.entries(all).flatMap(([className, spans]) =>
        spans.filter((one) => this.shows(...one)).map((one) => element("div", { className, style: this.place(...one) })),
      ),
    );
  }

  /** Runs `job`, and marks the section as busy until its changes have been painted. */
  async busy(job) {
    this.section.ariaBusy = "true";
    try {
      await job();
      this.#hover(this.pointer && this.#timeAt(this.pointer));
      await Promise.all(this.lanes.map((lane) => lane.painted()));
    } finally {
      this.section.ariaBusy = "false";
    }
  }

  #timeAt({ clientX }) {
    const { left, width } = this.surface.getBoundingClientRect();
    return this.span[0] + this.length * Math.min(Math.max((clientX - left) / width, 0), 1);
  }

  #listen() {
    let press = null;
    const dragged = (event) => [press.t, this.#timeAt(event)].sort((a, b) => a - b);
    const release = () => ([press, this.selection.hidden] = [null, true]);
    this.surface.onpointerdown = (event) => {
      if (event.button === 0) press = { t: this.#timeAt(event), x: event.clientX, button: event.target.closest("button") };
    };
    this.surface.onpointermove = (event) => {
      if (!this.clock) return;
      this.#hover(this.#timeAt((this.pointer = event)));
      if (!event.buttons) release();
      if (!press || (this.selection.hidden && Math.abs(event.clientX - press.x) < LEAST_DRAG_PX)) return;
      this.surface.setPointerCapture(event.pointerId);
      Object.assign(this.selection.style, this.place(...dragged(event)));
      this.selection.className = this.on.excludes(event.shiftKey) ? "selection excluding" : "selection";
      this.selection.hidden = false;
    };
    this.surface.onpointerup = (event) => {
      if (press && !this.selection.hidden) this.on.drag(dragged(event), event.shiftKey);
      else if (press && !press.button) this.on.click(press.t);
      release();
    };
    this.surface.onpointercancel = release;
    this.surface.onpointerleave = () => this.#hover((this.pointer = null));
    addEventListener("keydown", ({ key }) => key === "Escape" && release());
    this.surface.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  #hover(t) {
    this.cursor.hidden = this.time.hidden = t === null;
    if (t !== null) {
      this.cursor.style.left = this.time.style.left = this.place(t).left;
      this.time.style.translate = `${-100 * this.share(t)}%`;
      this.time.textContent = this.clock.full(t, this.length < 60 ? 2 : 0);
    }
    this.on.hover(t);
  }

  /** A plain turn of the wheel is left to scroll the page. A pinch comes as Ctrl and the wheel. */
  #wheel(event) {
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!sideways && !event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const pixels = (sideways ? event.deltaX || event.deltaY : event.deltaY) * (event.deltaMode ? 30 : 1);
    const [t, factor] = [this.#timeAt(event), 2 ** Math.min(Math.max(pixels / 120, -0.7), 0.7)];
    const moved = (edge) => (sideways ? edge + (this.length * pixels) / this.width : t + (edge - t) * factor);
    this.on.move(this.span.map(moved));
  }
}

/** A line of keys. Each entry is a label, and a CSS class or a symbol with its colour. */
export function legend(entries) {
  const key = (look, colour) =>
    colour ? element("i", { style: { color: colour } }, look) : element("i", { className: look });
  return element("div", { className: "legend" }, ...entries.map(([label, ...look]) => element("span", {}, key(...look), label)));
}
