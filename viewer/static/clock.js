// Words signal times: by the clock where that is known, otherwise from the start.

const DAY_S = 86400;
const STEPS_S = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800,
  ...[1, 2, 3, 6, 12, 24, 48, 168, 672, 8760].map((hours) => hours * 3600),
];
const DAYS = new Intl.DateTimeFormat("en-GB", {
  weekday: "short", day: "numeric", month: "short", timeZone: "UTC",
});
const two = (number) => String(Math.floor(number)).padStart(2, "0");

export class Clock {
  /** Each of `offsets` is a signal time, and what to add from then on for local time, or null. */
  constructor(offsets, duration) {
    this.offsets = offsets;
    this.duration = duration;
  }

  offset(t) {
    return (this.offsets.findLast(([from]) => from <= t) ?? this.offsets[0])[1];
  }

  /** `23:05:10`, or `+14:05:10` from the start. With `decimals` of -1 there are no seconds. */
  time(t, decimals = 0) {
    const offset = this.offset(t);
    const s = t + (offset ?? 0) + 1e-4;
    const hours = offset === null ? `+${Math.floor(s / 3600)}` : two((s / 3600) % 24);
    const fraction = decimals > 0 ? `.${(s % 1).toFixed(6).slice(2, 2 + decimals)}` : "";
    return `${hours}:${two((s / 60) % 60)}${decimals < 0 ? "" : `:${two(s % 60)}${fraction}`}`;
  }

  day(t) {
    const offset = this.offset(t);
    return offset === null ? "" : DAYS.format((t + offset + 1e-4) * 1000).replace(",", "");
  }

  full(t, decimals = 0) {
    return `${this.day(t)} ${this.time(t, decimals)}`.trim();
  }

  /** As little as tells `t` from the recording's other times, for a list. */
  brief(t) {
    const days = this.duration > 6 * DAY_S ? this.day(t).slice(4) : this.day(t).slice(0, 3);
    const severalDays = this.day(0) !== this.day(this.duration);
    return `${severalDays ? days : ""} ${this.time(t, this.duration < 3600 ? 0 : -1)}`.trim();
  }

  /** The signal time nearest to `near` that reads as `text`, or NaN. It undoes `time`. */
  parse(text, near) {
    const parts = /^\s*\+?(\d+)[:.](\d\d)(?:[:.](\d\d))?\s*$/.exec(text);
    if (!parts || parts[2] > 59 || parts[3] > 59) return NaN;
    const seconds = parts[1] * 3600 + parts[2] * 60 + Number(parts[3] ?? 0);
    if (this.offset(near) === null || text.includes("+")) return seconds;
    if (seconds > DAY_S) return NaN;
    const candidates = this.offsets.flatMap(([, offset]) => {
      const today = Math.floor((near + offset) / DAY_S) * DAY_S + seconds - offset;
      const days = offset === null ? [] : [today - DAY_S, today, today + DAY_S];
      return days.filter((t) => this.offset(t) === offset);
    });
    const cost = (t) => Math.abs(t - near) + (t < 0 || t > this.duration ? DAY_S : 0);
    return candidates.sort((a, b) => cost(a) - cost(b))[0] ?? NaN;
  }

  /** The times at which the clock jumps, or becomes known or unknown. */
  breaks() {
    const jumps = (a, b) => (a === null || b === null ? a !== b : Math.abs(a - b) > 60);
    return this.offsets.slice(1).filter(([, now], i) => jumps(now, this.offsets[i][1])).map(([t]) => t);
  }

  /** At most `most` round times, each with its label. Midnight is labelled with the day. */
  ticks([start, end], most) {
    const step = STEPS_S.find((s) => (end - start) / s <= most) ?? STEPS_S.at(-1);
    const decimals = step < 0.1 ? 2 : step < 1 ? 1 : step < 60 ? 0 : -1;
    const ticks = [];
    this.offsets.forEach(([from, known], i) => {
      const offset = known ?? 0;
      const until = Math.min(end, this.offsets[i + 1]?.[0] ?? Infinity);
      for (let n = Math.ceil((Math.max(start, from) + offset) / step - 1e-6); n * step - offset <= until; n++) {
        const t = Math.max(n * step - offset, from);
        const isDay = known !== null && (n * step) % DAY_S === 0;
        if (t - (ticks.at(-1)?.t ?? -Infinity) > 0.7 * step) {
          ticks.push({ t, isDay, label: isDay ? this.day(t) : this.time(t, decimals) });
        }
      }
    });
    return ticks;
  }
}

export function lengthText(seconds) {
  const units = [["d", DAY_S], ["h", 3600], ["min", 60]];
  const [unit, size] = units.find(([, s]) => seconds >= 2 * s) ?? ["s", 1];
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}
