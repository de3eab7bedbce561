// The lower stack: the signals of one stretch, each beat's landmarks, and why beats were rejected.

import { NOTHING, band, extentOf, line, nearest, valueAt } from "./curves.js";
import { $, counted, element } from "./dom.js";
import { COLOURS, Lane } from "./lane.js";
import { ask } from "./server.js";
import { Stack, legend } from "./stack.js";
import { shadesOf } from "./trends.js";

const TITLES = { ecg: "ECG", ppg: "PPG", abp: "Arterial line", cuff: "Cuff", hr: "Heart rate", ptt: "PTT" };
/** In the order of a beat's `landmarks`: label, Bokeh's marker, its symbol, and colour. */
const LANDMARKS = [
  ["peak", "triangle", "▲", COLOURS.orange],
  ["steepest rise", "diamond", "◆", COLOURS.blue],
  ["foot", "square", "■", COLOURS.green],
  ["minimum", "inverted_triangle", "▼", COLOURS.purple],
];
const LEAST_BEAT_PX = 14;
const LETTER_PX = 7.5;

/** Points on a curve. On bins they lie at the top, which is where an R peak is. */
function onCurve(curve, times, reach) {
  const x = times.filter((t) => t !== null);
  return { x, y: x.map((t) => valueAt(curve, t, reach) ?? NaN) };
}

/** The stretch of each run of beats that were rejected for one reason. */
function rejectedRuns(beats) {
  const runs = [];
  beats.forEach(({ t, rejected }, i) => {
    if (!rejected) return;
    const [start, end] = [t - 0.15, Math.min(beats[i + 1]?.t ?? t + 1, t + 2) - 0.15];
    const last = runs.at(-1);
    if (last?.reason === rejected && start - last.end < 0.01) last.end = end;
    else runs.push({ start, end, reason: rejected });
  });
  return runs;
}

export class Strip {
  /** A recording without signals shows each beat's heart rate and PTT instead. */
  constructor(overview, on) {
    const signals = Object.keys(overview.channels);
    this.hasSignals = signals.length > 0;
    this.units = this.hasSignals ? overview.channels : { hr: "beats a minute", ...(overview.ptt_field && { ptt: "ms" }) };
    this.lanes = {};
    for (const name of Object.keys(this.units)) {
      const lane = new Lane(TITLES[name], name === "abp" || name === "cuff" ? 2 : 3.2);
      lane.band("range", COLOURS.ink, 0.85, true).line("samples", COLOURS.ink, 1.15);
      for (const [label, marker, , colour] of name === "ppg" ? LANDMARKS : []) {
        lane.points(label, marker, colour, { size: marker === "square" ? 7 : 10 });
        lane.points(`rejected ${label}`, marker, COLOURS.grey, { size: 6, hollow: true });
      }
      if (name === "ecg" || !this.hasSignals) {
        lane.points("accepted", "circle", COLOURS.green).points("rejected", "x", COLOURS.red, { hollow: true });
      }
      this.lanes[name] = lane;
    }
    this.answer = { curves: {}, beats: null };
    const reasons = element("div", { className: "reasons" });
    this.stack = new Stack($("#strip"), Object.values(this.lanes), { ...on, hover: (t) => this.#read(t) }, reasons);
  }

  setOverview(overview, clock) {
    Object.assign(this, { overview, clock });
  }

  /** Resolves to whether the stretch is complete. If it is not, showing it again reads more. */
  async show(span) {
    try {
      this.answer = await ask("strip", { start: span[0], end: span[1], width: this.stack.width });
    } catch (error) {
      this.answer = { curves: {}, inverted: [], beats: null, events: [], complete: true, error };
    }
    const { curves, inverted, beats, complete } = this.answer;
    const runs = rejectedRuns(beats ?? []).filter(({ reason }) => reason !== "excluded");
    const { sleep, ...shades } = shadesOf(this.overview);
    this.stack.frame(span, this.clock, { ...shades, rejected: runs.map(({ start, end }) => [start, end]) });
    const marked = beats && beats.length * LEAST_BEAT_PX <= this.stack.width ? beats : [];
    for (const [name, lane] of Object.entries(this.lanes)) {
      const curve = curves[name] ?? NOTHING;
      const extent = extentOf(curve, this.hasSignals ? 1e-6 : 10);
      const notes = [this.units[name], inverted.includes(name) && "turned the right way up", !complete && "reading…"];
      if (complete && !extent) notes.push(this.hasSignals ? "no samples here" : "no good beats here");
      lane.note.textContent = notes.filter(Boolean).join(", ");
      const axis = Boolean(this.units[name] && extent) && extent[1] - extent[0] > 0.01 && Math.max(-extent[0], extent[1]) < 1e4;
      const columns = { range: band(curve), samples: line(curve.low ? NOTHING : curve), ...this.#points(lane, curve, marked) };
      lane.draw(columns, extent, { axis, margin: 0.1 });
    }
    this.stack.items.replaceChildren(...this.#labels(runs));
    $("#findings").replaceChildren(...this.#findings(marked.length > 0));
    return complete;
  }

  #points(lane, curve, beats) {
    const columns = {};
    const reach = this.hasSignals ? 0.1 : 0.01;
    for (const [kind, prefix] of [["accepted", ""], ["rejected", "rejected "]]) {
      const own = beats.filter((beat) => Boolean(beat.rejected) === (kind === "rejected"));
      if (lane.sources[kind]) columns[kind] = onCurve(curve, own.map(({ t }) => t), reach);
      LANDMARKS.forEach(([label], i) => {
        const times = own.map(({ landmarks }) => landmarks[i]);
        if (lane.sources[label]) columns[prefix + label] = onCurve(curve, times, reach);
      });
    }
    return columns;
  }

  /** The reason over each run of rejected beats, where there is room for it. */
  #labels(runs) {
    const width = this.stack.width;
    let freePx = 0;
    return runs.filter(({ start, end }) => this.stack.shows(start, end)).flatMap(({ start, end, reason }) => {
      const t = (Math.max(start, this.stack.span[0]) + Math.min(end, this.stack.span[1])) / 2;
      const [middlePx, halfPx] = [this.stack.share(t) * width, (reason.length * LETTER_PX) / 2 + 2];
      if (middlePx - halfPx < freePx || middlePx + halfPx > width) return [];
      freePx = middlePx + halfPx;
      return element("span", { className: "reason", style: this.stack.place(t) }, reason);
    });
  }

  #findings(isMarked) {
    const { beats, events, error } = this.answer;
    if (error) return [element("b", {}, error.message)];
    const shown = (beats ?? []).filter(({ t }) => this.stack.shows(t));
    const counts = new Map();
    for (const { rejected } of shown) if (rejected) counts.set(rejected, (counts.get(rejected) ?? 0) + 1);
    const keys = [[this.hasSignals ? "R peak" : "accepted", "●", COLOURS.green], ["rejected", "✕", COLOURS.red]];
    if (this.lanes.ppg) keys.push(...LANDMARKS.map(([label, , symbol, colour]) => [label, symbol, colour]).reverse());
    const tally = beats
      ? `${counted(shown.length, "beat")}, ${shown.filter((beat) => !beat.rejected).length} accepted. `
      : "";
    const reasons = [...counts].sort((a, b) => b[1] - a[1]).flatMap(([reason, count]) => [
      element("b", {}, reason),
      ` (${count}): ${this.overview.rejections[reason] ?? "rejected"}. `,
    ]);
    return [
      isMarked ? legend(keys) : element("p", {}, shown.length || !beats ? "Zoom in to see each beat." : ""),
      element("p", {}, tally, ...reasons),
      ...events.map(({ t, detail }) => element("p", {}, `${this.clock.time(t)} ${detail}`)),
    ];
  }

  /** The first lane tells of the beat under the pointer, and the others give their value. */
  #read(t) {
    const { beats, curves } = this.answer;
    Object.entries(this.lanes).forEach(([name, lane], i) => {
      const beat = t !== null && i === 0 && beats?.[nearest(beats.map((one) => one.t + 0.25), t)];
      const value = t === null || i === 0 ? null : valueAt(curves[name] ?? NOTHING, t, this.hasSignals ? 0.1 : 1);
      const parts = beat && Math.abs(beat.t - t) < 2
        ? [
            beat.rr_ms !== null && `RR ${Math.round(beat.rr_ms)} ms`,
            beat.ptt_ms !== null && `PTT ${Math.round(beat.ptt_ms)} ms`,
            beat.rejected ? `rejected: ${this.overview.rejections[beat.rejected] ?? beat.rejected}` : "accepted",
          ]
        : [value !== null && `${Number(value.toPrecision(4))} ${this.units[name]}`];
      lane.readout.textContent = parts.filter(Boolean).join(" · ");
    });
  }
}
