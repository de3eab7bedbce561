// The upper stack: pressure, heart rate, PTT, activity and quality, with cuff readings and marks.

import { NOTHING, area, band, extent, extentOf, line, thinned, valueAt } from "./curves.js";
import { $, element } from "./dom.js";
import { COLOURS, Lane } from "./lane.js";
import { ask } from "./server.js";
import { Stack, legend } from "./stack.js";

export const CUFF_STATUS = { used: "used", set_aside: "set aside", unused: "no good beats", waiting: "waiting" };
export const isDoubtful = (cuff) => cuff.status === "set_aside" || cuff.status === "unused";
const PTT_ENDS = { ptt1_ms: "peak", ptt2_ms: "steepest rise", ptt3_ms: "foot", ptt4_ms: "minimum" };
const SLEEP = {
  marks: "asleep",
  assumed: "asleep (assumed: 23:00 to 07:00)",
  estimated: "asleep (estimated, by a method tested only in simulation)",
};
const FIELDS = ["start", "end", "sbp", "dbp", "map", "hr", "sbp_low", "sbp_high", "dbp_low", "dbp_high", "beats", "calibrated"];
const whole = Math.round;

/** Readings as a curve. Those that do not touch are not joined. */
function pressureCurve(readings, name) {
  const curve = { t: [], y: [], low: [], high: [], step_s: 0 };
  const [low, high] = [`${name}_low`, `${name}_high`];
  const add = (t, reading) => {
    curve.t.push(t);
    curve.y.push(reading && reading[name]);
    curve.low.push(reading && reading[low]);
    curve.high.push(reading && reading[high]);
  };
  const touch = (first, second) => first && second && second.start - first.end < 1;
  readings.forEach((reading, i) => {
    if (!touch(readings[i - 1], reading)) add(reading.start, reading);
    add((reading.start + reading.end) / 2, reading);
    if (!touch(reading, readings[i + 1])) for (const last of [reading, null]) add(reading.end, last);
  });
  return curve;
}

/** So that one odd beat does not flatten the trend, an extreme far from the means runs off the edge. */
function extentNearMeans(curve) {
  const [means, all] = [extent([curve.y], 20), extentOf(curve, 20)];
  const room = means && (means[1] - means[0]) / 2;
  return means && [Math.max(all[0], means[0] - room), Math.min(all[1], means[1] + room)];
}

function cuffColumns(cuffs) {
  const ends = { x: cuffs.flatMap(({ t }) => [t, t]), y: cuffs.flatMap(({ sbp, dbp }) => [sbp, dbp]) };
  const stems = { x: cuffs.flatMap(({ t }) => [t, t, NaN]), y: cuffs.flatMap(({ sbp, dbp }) => [sbp, dbp, NaN]) };
  return [ends, stems];
}

export function shadesOf({ sleep, irregular, excluded, marks }) {
  return { sleep: sleep.spans, irregular, excluded, "mark-line": marks.map(({ t }) => [t]) };
}

export class Trends {
  /** `on` is that of a `Stack`, with `cuff(cuff)` and `mark(mark)` for a click on one. */
  constructor(overview, on) {
    const measure = (title, colour) => new Lane(title, 2.2).band("range", colour, 0.2).line("mean", colour, 1.2);
    const pressure = new Lane("Pressure", 5.5);
    for (const [name, colour] of [["sbp", COLOURS.blue], ["dbp", COLOURS.sky], ["rough_sbp", COLOURS.grey], ["rough_dbp", COLOURS.grey]]) {
      pressure.band(`${name}_interval`, colour, 0.17).line(name, colour, 1.6);
    }
    pressure.line("used_stems", COLOURS.ink, 1).points("used", "diamond", COLOURS.ink, { size: 12 });
    pressure.line("other_stems", COLOURS.red, 1).points("other", "diamond", COLOURS.red, { size: 11, hollow: true });
    this.lanes = {
      pressure,
      hr: measure("Heart rate", COLOURS.red),
      ...(overview.ptt_field && { ptt: measure("PTT", COLOURS.green) }),
      ...(overview.has_activity && { activity: new Lane("Activity", 1.3).band("area", COLOURS.orange, 0.8) }),
      quality: new Lane("Quality", 1.3).band("found", COLOURS.red, 0.85).band("accepted", COLOURS.accepted, 1),
    };
    this.on = on;
    this.curves = {};
    const flags = element("div", { className: "flags" });
    this.stack = new Stack($("#trends"), Object.values(this.lanes), { ...on, hover: (t) => this.#read(t) }, flags);
    this.window = element("div", { className: "window" });
    this.stack.surface.prepend(this.window);
    this.key = $("#trends").appendChild(element("div"));
    new ResizeObserver(() => this.stack.surface.style.setProperty("--pressure-height", `${pressure.node.clientHeight}px`)).observe(pressure.node);
  }

  setOverview(overview, clock) {
    Object.assign(this, { overview, clock });
    this.readings = overview.readings.map((row) => Object.fromEntries(FIELDS.map((name, i) => [name, row[i]])));
    const { pressure, hr, ptt, activity, quality } = this.lanes;
    pressure.note.textContent = this.readings.length
      ? `mmHg, ${overview.revised ? "revised" : "live"} readings with their 90% interval${this.readings.some((one) => one.calibrated) ? "" : ", not calibrated"}`
      : overview.ptt_field ? "no readings" : "no readings, because the recording has no pulse times";
    hr.note.textContent = "beats a minute: mean, lowest and highest";
    if (ptt) ptt.note.textContent = `ms, to the ${PTT_ENDS[overview.ptt_field]}`;
    if (activity) activity.note.textContent = "% of the time moving";
    quality.note.textContent = "time in accepted beats (green) and rejected beats (orange)";
    const keys = [
      overview.cuffs.some((cuff) => !isDoubtful(cuff)) && ["cuff reading", "◆", COLOURS.ink],
      overview.cuffs.some(isDoubtful) && ["cuff reading, not used", "◇", COLOURS.red],
      this.readings.some((reading) => !reading.calibrated) && ["not calibrated", "━", COLOURS.grey],
      overview.sleep.spans.length && [SLEEP[overview.sleep.origin], "sleep"],
      overview.irregular.length && ["irregular rhythm (not a diagnosis)", "irregular"],
      overview.excluded.length && ["excluded", "excluded"],
      clock.breaks().length && ["the clock jumps", "┇", "var(--caution)"],
    ];
    this.key.replaceChildren(legend(keys.filter(Boolean)));
  }

  async show(span) {
    const { curves } = await ask("trends", { start: span[0], end: span[1], width: Math.ceil(this.stack.width / 2) });
    const { hr, ptt, activity, quality } = this.lanes;
    this.curves = curves;
    this.stack.frame(span, this.clock, shadesOf(this.overview));
    this.#drawPressure();
    hr.draw({ range: band(curves.hr), mean: line(curves.hr) }, extentNearMeans(curves.hr));
    ptt?.draw({ range: band(curves.ptt), mean: line(curves.ptt) }, extentNearMeans(curves.ptt));
    activity?.draw({ area: area(curves.activity) }, [0, 100], { axis: false, margin: 0 });
    quality.draw({ found: area(curves.found), accepted: area(curves.accepted) }, [0, 100], { axis: false, margin: 0 });
    this.stack.items.replaceChildren(...this.#flags(), ...this.#cuffButtons());
    this.showWindow(this.strip);
  }

  /** Marks the stretch that the lower stack shows. */
  showWindow(span) {
    this.strip = span;
    this.window.hidden = !span || !this.stack.shows(...span) || span[1] - span[0] >= 0.999 * this.stack.length;
    if (span) Object.assign(this.window.style, this.stack.place(...span));
  }

  #drawPressure() {
    const readings = this.readings.filter(({ start, end }) => this.stack.shows(start, end));
    const cuffs = this.overview.cuffs.filter(({ t }) => this.stack.shows(t));
    const columns = {};
    const step = (2 * this.stack.length) / this.stack.width;
    const values = cuffs.map(({ sbp, dbp }) => [sbp, dbp]);
    for (const [prefix, calibrated] of [["", true], ["rough_", false]]) {
      for (const name of ["sbp", "dbp"]) {
        const own = readings.filter((one) => Boolean(one.calibrated) === calibrated);
        const curve = thinned(pressureCurve(own, name), step);
        Object.assign(columns, { [prefix + name]: line(curve), [`${prefix}${name}_interval`]: band(curve) });
        values.push(curve.low, curve.high);
      }
    }
    [columns.used, columns.used_stems] = cuffColumns(cuffs.filter((cuff) => !isDoubtful(cuff)));
    [columns.other, columns.other_stems] = cuffColumns(cuffs.filter(isDoubtful));
    this.lanes.pressure.draw(columns, extent(values, 40));
  }

  /** A phase's flag reaches to the next phase. Any other flag lies over it, as far as its text. */
  #flags() {
    const { marks, summary } = this.overview;
    const flag = (mark, className, style) =>
      element("button", { className, style, title: `${this.clock.full(mark.t)}  ${mark.label}`, tabIndex: -1, onclick: () => this.on.mark(mark) }, mark.label);
    const reaching = (some) =>
      some.map((mark, i) => [mark, some[i + 1]?.t ?? summary.duration_s]).filter(([mark, end]) => this.stack.shows(mark.t, end));
    const phases = reaching(marks.filter((mark) => mark.starts_phase));
    const others = reaching(marks).filter(([mark]) => !mark.starts_phase && this.stack.shows(mark.t));
    return [
      ...phases.map(([mark, end]) => flag(mark, "flag phase", this.stack.place(mark.t, end))),
      ...others.map(([mark, end]) => {
        const { left, width } = this.stack.place(mark.t, end);
        return flag(mark, "flag", { left, "max-width": width });
      }),
    ];
  }

  #cuffButtons() {
    return this.overview.cuffs.filter(({ t }) => this.stack.shows(t)).map((cuff) => {
      const title = `Cuff reading ${cuff.sbp}/${cuff.dbp} at ${this.clock.full(cuff.t)}: ${CUFF_STATUS[cuff.status]}`;
      return element("button", { className: "cuff", style: this.stack.place(cuff.t), title, tabIndex: -1, onclick: () => this.on.cuff(cuff) });
    });
  }

  #read(t) {
    const r = t === null ? null : this.readings.find(({ start, end }) => start <= t && t < end);
    const interval = (name) => `${whole(r[`${name}_low`])}–${whole(r[`${name}_high`])}`;
    this.lanes.pressure.readout.textContent = r
      ? `${whole(r.sbp)}/${whole(r.dbp)} (${interval("sbp")} / ${interval("dbp")})${r.calibrated ? "" : ", not calibrated"}`
      : "";
    for (const [lane, name, unit] of [["hr", "hr", ""], ["ptt", "ptt", " ms"], ["activity", "activity", "%"], ["quality", "accepted", "% accepted"]]) {
      const curve = this.curves[name] ?? NOTHING;
      const [value, low, high] = [curve.y, curve.low, curve.high].map((y) => (t === null || !y ? null : valueAt({ ...curve, y }, t, 1.5)));
      const range = low !== null && !unit.includes("%") ? ` (${whole(low)}–${whole(high)})` : "";
      if (this.lanes[lane]) this.lanes[lane].readout.textContent = value === null ? "" : whole(value) + unit + range;
    }
  }
}
