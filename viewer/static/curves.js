// Turns the server's curves into the columns that Bokeh draws. In a curve, null is a gap.

/** The first and last index of each run of known values. */
function* runs(values) {
  for (let first = 0, i = 0; i <= values.length; i++) {
    if (i < values.length && values[i] !== null) continue;
    if (i > first) yield [first, i - 1];
    first = i + 1;
  }
}

/** Each run reaches to the edges of its bins, so that a single bin can be seen. */
function along(curve, values, [first, last]) {
  const half = curve.step_s / 2;
  return {
    x: [curve.t[first] - half, ...curve.t.slice(first, last + 1), curve.t[last] + half],
    y: [values[first], ...values.slice(first, last + 1), values[last]],
  };
}

function joined(parts) {
  const column = (name) => Float64Array.from(parts.flatMap((part) => [...part[name], NaN]));
  return { x: column("x"), y: column("y") };
}

export const NOTHING = { t: [], y: [], low: null, high: null, step_s: 0 };

export const line = (curve) => joined([...runs(curve.y)].map((run) => along(curve, curve.y, run)));

/** The outline of the area between `low` and `high`. */
export function band(curve, low = curve.low, high = curve.high) {
  const outline = (run) => {
    const [top, bottom] = [along(curve, high, run), along(curve, low, run)];
    return { x: top.x.concat(bottom.x.reverse()), y: top.y.concat(bottom.y.reverse()) };
  };
  return joined(low ? [...runs(high)].map(outline) : []);
}

/** At most two points for each `step` seconds: the lowest and the highest, in their order. */
export function thinned(curve, step) {
  const { t, y, low, high } = curve;
  const thin = { t: [], y: [], low: [], high: [], step_s: 0 };
  const add = (...point) => ["t", "y", "low", "high"].forEach((name, i) => thin[name].push(point[i]));
  for (const [start, end] of runs(y)) {
    for (let first = start, last; first <= end; first = last + 1) {
      let [lowest, highest] = [first, first];
      for (last = first; last < end && t[last + 1] - t[first] < step; last++) {
        if (y[last + 1] < y[lowest]) lowest = last + 1;
        if (y[last + 1] > y[highest]) highest = last + 1;
      }
      const interval = [Math.min(...low.slice(first, last + 1)), Math.max(...high.slice(first, last + 1))];
      add(t[first], y[Math.min(lowest, highest)], ...interval);
      if (last > first) add(t[last], y[Math.max(lowest, highest)], ...interval);
    }
    add(t[end], null, null, null);
  }
  return thin;
}

/** The area between zero and the curve. */
export const area = (curve) => band(curve, curve.y.map(() => 0), curve.y);

/** The index of the rising `times` that is nearest to `t`, or -1 if there are none. */
export function nearest(times, t) {
  let [low, high] = [0, times.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle;
    else high = middle;
  }
  return high < 0 || Math.abs(times[high] - t) < Math.abs(times[low] - t) ? high : low;
}

/** The curve's value at `t`, or null if it has none within `reach` seconds. */
export function valueAt(curve, t, reach) {
  const i = nearest(curve.t, t);
  return i >= 0 && Math.abs(curve.t[i] - t) <= Math.max(reach, curve.step_s) ? curve.y[i] : null;
}

/** The lowest and highest of some lists, at least `least` apart. Null if there are no values. */
export function extent(lists, least) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat()) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  const more = Math.max(least - (high - low), 0) / 2;
  return low > high ? null : [low - more, high + more];
}

export const extentOf = (curve, least) => extent(curve.low ? [curve.low, curve.high] : [curve.y], least);
