/** Labels on contour lines. Plotly's own could land outside the supported region or the zoomed view. */

import { axisOf, onlySupported } from "./field.js";

/** @import { Grid } from "../api/types.js" */
/** @import { Field } from "./field.js" */
/** @import { Geometry, Point } from "./plot.js" */

/** Where along its line a label is tried, in turn. */
const STOPS = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9];

/**
 * The points, in axis units, at which a level crosses the grid's lines.
 *
 * @param {Field} field
 * @param {Grid} values
 * @param {number} level
 * @returns {Point[]}
 */
function crossings(field, values, level) {
  const { dose_gy, volume } = field;
  /** @type {(i: number, j: number, k: number, l: number) => Point[]} */
  function between(i, j, k, l) {
    const [from, to] = [values[i][j], values[k]?.[l]];
    if (from === null || to == null || from < level === to < level) return [];
    const share = (level - from) / (to - from);
    const x = dose_gy[i] + share * (dose_gy[k] - dose_gy[i]);
    return [{ x, y: axisOf(field).scale * (volume[j] + share * (volume[l] - volume[j])) }];
  }
  return dose_gy.flatMap((_, i) =>
    volume.flatMap((_, j) => [...between(i, j, i + 1, j), ...between(i, j, i, j + 1)]),
  );
}

/**
 * One label per level that has room for one.
 *
 * @param {Field} field
 * @param {Geometry} geometry
 */
export function contourLabels(field, { toPixel, width, height }) {
  /** @type {Point[]} */
  const taken = [];
  /** @param {Point} pixel */
  const isInside = ({ x, y }) => x > 30 && x < width - 30 && y > 12 && y < height - 12;
  /** @param {Point} pixel */
  const isFree = ({ x, y }) =>
    taken.every((other) => Math.abs(other.x - x) > 60 || Math.abs(other.y - y) > 20);

  /**
   * @param {NonNullable<Field["lines"]>} contours
   * @param {number[]} stops
   * @param {string} [kind]
   */
  function labelsOf({ values, levels, format }, stops, kind) {
    const visible = onlySupported(values, field.supported);
    return levels.flatMap((level) => {
      const path = crossings(field, visible, level).map(toPixel).filter(isInside);
      path.sort((a, b) => a.x + a.y - b.x - b.y);
      const pixel = stops.map((stop) => path[Math.floor(stop * path.length)]).find((at) => at && isFree(at));
      if (!pixel) return [];
      taken.push(pixel);
      return [{ at: pixel, text: format(level), kind }];
    });
  }

  const { values, scale, lines } = field;
  return [
    ...labelsOf({ values, levels: scale.edges.slice(1, -1), format: scale.format }, STOPS),
    ...(lines ? labelsOf(lines, [0.25, ...STOPS.toReversed()], "second") : []),
  ];
}
