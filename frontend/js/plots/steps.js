/** Where a handle may stop. */

import { clamp } from "./plot.js";

/** @import { Point, Ranges } from "./plot.js" */
/**
 * @typedef {object} Bounds
 * @property {[number, number]} doseRange
 * @property {number[] | null} [doses] For a table of a few DVH points, the only doses to stop at.
 * @property {number} top The highest volume.
 */

/**
 * Whole Gy, percent and cc, as protocols are written, until the zoom gives finer steps room.
 *
 * @param {[number, number]} range
 */
function stepFor([low, high]) {
  if (high - low >= 250) return high - low >= 1500 ? 10 : 5;
  if (high - low < 10) return high - low < 1 ? 0.01 : 0.1;
  return high - low < 25 ? 0.5 : 1;
}

/**
 * @param {Bounds} bounds
 * @param {Ranges} ranges Those in view.
 */
export function steps({ doseRange, doses, top }, ranges) {
  const stops = doses?.filter((dose) => dose > 0 && dose >= ranges.x[0] && dose <= ranges.x[1]);

  /** @type {(name: "x" | "y", value: number) => number} The nearest step that is in view and within the bounds. */
  function nearest(name, value) {
    if (name === "x" && stops?.length)
      return stops.toSorted((a, b) => Math.abs(a - value) - Math.abs(b - value))[0];
    const [range, step] = [ranges[name], stepFor(ranges[name])];
    const [least, most] = name === "x" ? [Math.max(doseRange[0], step), doseRange[1]] : [0, top];
    const low = Math.ceil(Math.max(least, range[0]) / step - 1e-9) * step;
    const high = Math.floor(Math.min(most, range[1]) / step + 1e-9) * step;
    return Number((Math.round(clamp(value, low, high) / step) * step).toFixed(2));
  }

  return {
    /** @type {(point: Point) => Point} */
    nearest: ({ x, y }) => ({ x: nearest("x", x), y: nearest("y", y) }),

    /** @type {(from: Point, name: "x" | "y", direction: number, count: number) => Point} */
    next(from, name, direction, count) {
      if (name === "x" && stops) {
        const ahead = stops.filter((dose) => direction * (dose - from.x) > 0);
        return { ...from, x: ahead.at(direction > 0 ? 0 : -1) ?? from.x };
      }
      const step = stepFor(ranges[name]);
      // From a typed value between two steps, the first press goes to the nearer one in that direction.
      const start = direction * Math.floor((direction * from[name]) / step + 1e-6);
      return { ...from, [name]: nearest(name, step * (start + direction * count)) };
    },
  };
}
