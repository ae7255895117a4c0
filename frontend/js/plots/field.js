/** A quantity over dose and volume, and the Plotly traces that draw it. */

import { themeColour } from "../ui/theme.js";
import { onAxis, PERCENT_AXIS } from "../ui/volume-axis.js";
import { line } from "./plotly.js";

/** @import { Grid, SlicePoints } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { VolumeAxis } from "../ui/volume-axis.js" */
/** @import { Scale } from "./scales.js" */
/**
 * @typedef {object} Field Grids are doses x volumes.
 * @property {string} title What the colours mean.
 * @property {number[]} dose_gy
 * @property {number[]} volume
 * @property {VolumeAxis} [axis] Percent, unless it is given.
 * @property {Grid} values
 * @property {boolean[][]} supported Nothing is drawn or read out elsewhere.
 * @property {Scale} scale
 * @property {{lowest: (number | null)[], highest: (number | null)[]}} [region] Per dose, the exact edges
 *   of the supported region. Without them it is cut along the grid.
 * @property {{values: Grid, levels: number[], format: (level: number) => string}} [lines] Dashed contours
 *   of a second quantity, which is a fraction.
 * @property {SlicePoints[]} [points] Where another estimate reaches each of the scale's levels.
 * @property {boolean[][]} [hatched]
 * @property {boolean} [rough] Raw counts, whose bands are too ragged for lines.
 * @property {(dose: number, volume: number) => Child} describe The hover text at a pair of grid indices.
 */

/** @param {Field} field */
export const axisOf = (field) => field.axis ?? PERCENT_AXIS;

/**
 * @param {Grid} values
 * @param {boolean[][]} supported
 * @returns {Grid}
 */
export function onlySupported(values, supported) {
  return values.map((column, i) => column.map((value, j) => (supported[i][j] ? value : null)));
}

/** @param {Grid} values */
export const highestOf = (values) => Math.max(0, ...values.map((column) => Math.max(...column.map(Number))));

/**
 * Plotly spaces contour levels evenly, so values are restated as a position among the edges. The curve
 * through the edges is a monotone cubic, since a corner at a level would make its line wobble.
 *
 * @param {Grid} values
 * @param {number[]} edges
 */
function positionsAmong(values, edges) {
  const widths = edges.slice(1).map((edge, i) => edge - edges[i]);
  /** @param {number | null} value */
  function position(value) {
    if (value === null) return null;
    let band = 0;
    while (band < widths.length - 1 && value >= edges[band + 1]) band += 1;
    const width = widths[band];
    const t = (value - edges[band]) / width;
    if (t < 0 || t > 1) return band + t;
    const [start, end] = [band - 1, band + 1].map((next) => (2 * width) / (width + (widths[next] ?? width)));
    return band + t + t * (1 - t) * ((start - 1) * (1 - t) - (end - 1) * t);
  }
  return values.map((column) => column.map(position));
}

/**
 * @param {Field} field
 * @param {Grid} values
 * @param {number[]} edges
 * @param {"fill" | "none"} coloring
 */
function contourTrace(field, values, edges, coloring) {
  return {
    type: "contour",
    x: field.dose_gy,
    y: onAxis(axisOf(field), field.volume),
    z: positionsAmong(values, edges),
    transpose: true,
    autocontour: false,
    contours: { start: 1, end: edges.length - 2, size: 1, coloring },
    connectgaps: false,
    showscale: false,
    hoverinfo: "skip",
  };
}

/**
 * Paints out what lies beyond the region, which gives it a true edge where the grid would give steps.
 *
 * @param {number[]} doses
 * @param {NonNullable<Field["region"]>} region
 * @param {VolumeAxis} axis
 */
function regionTraces(doses, { lowest, highest }, axis) {
  const known = doses.map((_, i) => lowest[i] !== null && highest[i] !== null);
  const [low, high] = [lowest, highest].map((edge) =>
    onAxis(axis, edge).map((y, i) => (known[i] ? y : null)),
  );
  const ends = [doses[doses.length - 1], doses[0]];
  const blank = { fill: "toself", fillcolor: themeColour("outside") };
  const outline = { color: themeColour("outline"), width: 1.25 };
  return [
    line([...doses, ...ends], [...low.map(Number), -1, -1], { width: 0 }, blank),
    line([...doses, ...ends], [...high.map(Number), axis.top + 1, axis.top + 1], { width: 0 }, blank),
    line(doses, low, outline),
    line(doses, high, outline),
  ];
}

/** @param {number} top */
function gridStep(top) {
  const power = 10 ** Math.floor(Math.log10(top / 6));
  return power * ([1, 2, 5].find((step) => 6 * step * power >= top) ?? 10);
}

/**
 * Each level's points take the colour of the band above its contour, and alternate in shape.
 *
 * @param {Field} field
 */
function pointTraces(field) {
  const colours = field.scale.colours();
  return (field.points ?? []).map(({ level, dose_gy, volume }) => {
    const band = field.scale.edges.indexOf(level);
    const rim = { color: themeColour("ink"), width: 0.8 };
    const marker = { size: 7, color: colours[band], symbol: band % 2 ? "circle" : "diamond", line: rim };
    return line(dose_gy, onAxis(axisOf(field), volume), {}, { mode: "markers", marker });
  });
}

/**
 * Plotly's own grid lies under the fill, where it cannot be seen.
 *
 * @param {number} highestDose
 * @param {number} top
 */
function gridTrace(highestDose, top) {
  const doses = Array.from({ length: Math.floor(highestDose / 10) }, (_, i) => 10 * (i + 1));
  const volumes = Array.from({ length: Math.floor(top / gridStep(top)) }, (_, i) => gridStep(top) * (i + 1));
  return line(
    [...doses.flatMap((dose) => [dose, dose, null]), ...volumes.flatMap(() => [0, highestDose, null])],
    [...doses.flatMap(() => [0, top, null]), ...volumes.flatMap((volume) => [volume, volume, null])],
    { color: themeColour("grid"), width: 1 },
  );
}

/**
 * One box for each unbroken run of hatched cells at a dose.
 *
 * @param {Field} field
 * @param {boolean[][]} hatched
 */
function hatchTrace(field, hatched) {
  /** @type {(grid: number[], index: number) => number} The edge before this cell. */
  const edge = (grid, index) => ((grid[index - 1] ?? grid[index]) + (grid[index] ?? grid[index - 1])) / 2;
  const corners = hatched.flatMap((column, i) =>
    column.flatMap((isHatched, j) => {
      if (!isHatched || column[j - 1]) return [];
      const [left, right] = [i, i + 1].map((at) => edge(field.dose_gy, at));
      const ends = [j, [...column, false].indexOf(false, j)];
      const [low, high] = ends.map((at) => axisOf(field).scale * edge(field.volume, at));
      return [
        [left, low],
        [right, low],
        [right, high],
        [left, high],
        [left, low],
        [null, null],
      ];
    }),
  );
  const fillpattern = {
    shape: "/",
    size: 7,
    solidity: 0.12,
    fgcolor: themeColour("outline"),
    bgcolor: "rgba(0,0,0,0)",
  };
  const [x, y] = [0, 1].map((k) => corners.map((corner) => corner[k]));
  return line(x, y, { width: 0 }, { fill: "toself", fillpattern });
}

/** @param {Field} field */
export function fieldTraces(field) {
  const { scale, region, lines, dose_gy } = field;
  const colours = scale.colours();
  const values = region ? field.values : onlySupported(field.values, field.supported);
  const filled = {
    ...contourTrace(field, values, scale.edges, "fill"),
    colorscale: colours.map((colour, i) => [i / (colours.length - 1), colour]),
    line: { color: themeColour("contour"), width: field.rough ? 0 : 0.8, smoothing: 0 },
  };
  const dashed = lines && {
    ...contourTrace(field, onlySupported(lines.values, field.supported), [0, ...lines.levels, 1], "none"),
    line: { color: themeColour("ink"), width: 1.25, dash: "dot", smoothing: 0 },
  };
  return [
    ...(values.some((column) => column.some((value) => value !== null)) ? [filled] : []),
    ...(region ? regionTraces(dose_gy, region, axisOf(field)) : []),
    gridTrace(dose_gy[dose_gy.length - 1], axisOf(field).top),
    ...(field.hatched ? [hatchTrace(field, field.hatched)] : []),
    ...pointTraces(field),
    ...(dashed ? [dashed] : []),
  ];
}
