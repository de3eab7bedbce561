// One plot in a stack. This is the only file that calls Bokeh.

import { element } from "./dom.js";

const GUTTER = 50;
export const COLOURS = {
  ink: "#1c2430", blue: "#0072b2", sky: "#3d9fd6", red: "#d55e00", green: "#009e73",
  orange: "#e69f00", purple: "#b85c91", grey: "#8a929e", accepted: "#8fcdb9",
};
const CAPTION_PX = 17;

Bokeh.set_log_level("warn");

export class Lane {
  /** `weight` is its share of the stack's height. */
  constructor(title, weight) {
    this.note = element("span");
    this.readout = element("output");
    this.holder = element("div", { className: "plot" });
    const caption = element("div", { className: "caption" }, element("b", {}, title), this.note, this.readout);
    this.node = element("div", { className: "lane", style: { "--weight": weight } }, this.holder, caption);
    this.sources = {};
    this.plot = new Bokeh.Plot({
      x_range: new Bokeh.Range1d({ start: 0, end: 1 }),
      y_range: new Bokeh.Range1d({ start: 0, end: 1 }),
      sizing_mode: "stretch_both",
      toolbar_location: null,
      min_border_left: GUTTER, min_border_right: 0, min_border_top: CAPTION_PX, min_border_bottom: 1,
      background_fill_color: null, border_fill_color: null, outline_line_color: null,
    });
    const ticker = new Bokeh.BasicTicker({ desired_num_ticks: weight > 4 ? 4 : weight > 3 ? 3 : 2, num_minor_ticks: 0 });
    this.axis = new Bokeh.LinearAxis({
      ticker,
      formatter: new Bokeh.BasicTickFormatter({ use_scientific: false }),
      axis_line_color: null, major_tick_line_color: null, major_tick_out: 0,
      major_label_text_color: "#5a6472", major_label_text_font: "system-ui", major_label_text_font_size: "11px",
    });
    this.grid = new Bokeh.Grid({ dimension: 1, ticker, grid_line_color: "#1c2430", grid_line_alpha: 0.07 });
    this.plot.add_layout(this.axis, "left");
    this.plot.add_layout(this.grid);
  }

  line(name, colour, width = 1.3) {
    return this.#add(name, Bokeh.Line, { line_color: colour, line_width: width, line_cap: "round" });
  }

  /** An `outline` keeps a band visible where it is thinner than a pixel. */
  band(name, colour, alpha, outline = false) {
    return this.#add(name, Bokeh.Patch, { fill_color: colour, fill_alpha: alpha, line_color: outline ? colour : null });
  }

  points(name, marker, colour, { size = 8, hollow = false } = {}) {
    const [fill_color, line_color] = hollow ? ["white", colour] : [colour, "white"];
    return this.#add(name, Bokeh.Scatter, { marker, size, fill_color, line_color, line_width: hollow ? 1.6 : 0.6 });
  }

  #add(name, Glyph, look) {
    this.sources[name] = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    this.plot.add_glyph(new Glyph({ x: { field: "x" }, y: { field: "y" }, ...look }), this.sources[name]);
    return this;
  }

  /** Call once, when `node` is in the page. */
  async mount() {
    this.view = await Bokeh.Plotting.show(this.plot, this.holder);
  }

  /** Resolves when all changes have been painted. */
  painted() {
    return this.view.ready;
  }

  setSpan([start, end]) {
    this.plot.x_range.setv({ start, end });
  }

  /** `columns` has `x` and `y` for each named glyph. Without an `extent` there is no axis. */
  draw(columns, extent, { axis = true, margin = 0.06 } = {}) {
    for (const [name, data] of Object.entries(columns)) this.sources[name].data = data;
    const [low, high] = extent ?? [0, 1];
    const room = margin * (high - low);
    this.plot.y_range.setv({ start: low - room, end: high + room });
    this.axis.visible = this.grid.visible = axis && extent !== null;
  }
}
