/** The limits of a constraint or a set. The server alone knows the grammar, and gives them as data. */

import { volumeAxis } from "../ui/volume-axis.js";

/** @import { CohortCurves, Effect, ReadyModel } from "../api/types.js" */
/** @import { Point } from "../plots/plot.js" */
/** @import { VolumeAxis } from "../ui/volume-axis.js" */
/**
 * @typedef {object} Limit
 * @property {string} text With its organ, unless that is the model's own.
 * @property {string | null} organ Null for the model's own.
 * @property {"V" | "Dmean" | "Dmax" | null} metric Null for one that has no place on the plot.
 * @property {Point | null} point In the plot's units. A mean or a maximum lies on the dose axis.
 */

/** @param {string} text A constraint on each line, with any `#` comments and list marks. */
export const onOneLine = (text) =>
  text
    .split(/[\r\n]+/)
    .map((line) => line.replace(/#.*|^\s*(?:[-*•–·]|\d{1,2}[.)](?=\s))/g, "").trim())
    .filter(Boolean)
    .join("; ");

/** @param {string} text As typed, perhaps with a slip that keeps the server from reading it. */
export const looksLikeSet = (text) => /[;\n]|\band\b|[<≤][^<≤]+[<≤]/i.test(text);

/** @param {number} value */
const exact = (value) => Number(value.toPrecision(10));

/** @type {(effect: Pick<Effect, "limits">, axis: VolumeAxis) => Limit[]} */
export const plottedLimits = ({ limits }, axis) =>
  limits.map(({ text, organ, metric, dose_gy, volume, volume_unit }) => {
    if (organ === null && (metric === "Dmean" || metric === "Dmax"))
      return { text, organ, metric, point: { x: dose_gy, y: 0 } };
    if (organ === null && metric === "V" && volume !== null && (volume_unit === "cc") === axis.absolute)
      return { text, organ, metric, point: { x: dose_gy, y: exact(axis.scale * volume) } };
    return { text, organ, metric: null, point: null };
  });

/** @type {(effect: Effect, axis: VolumeAxis) => Point | null} */
export function pointOf({ dose_gy, volume }, { scale }) {
  return dose_gy === null || volume === null ? null : { x: dose_gy, y: exact(scale * volume) };
}

/** @type {(metric: Limit["metric"], point: Point, axis: VolumeAxis) => Limit} */
export function limitAt(metric, { x, y }, { unit }) {
  return metric === "Dmean" || metric === "Dmax"
    ? { text: `${metric} <= ${exact(x)}Gy`, organ: null, metric, point: { x, y: 0 } }
    : { text: `V${exact(x)}Gy <= ${exact(y)}${unit}`, organ: null, metric: "V", point: { x, y } };
}

/**
 * Where a new handle starts: on the mean past plan, and for a volume as far as may be from the other handles.
 *
 * @param {"V" | "Dmean"} metric
 * @param {Limit[]} others
 * @param {ReadyModel} model
 * @param {CohortCurves} cohort
 */
export function startingLimit(metric, others, model, { dose_gy, mean_without_event }) {
  const axis = volumeAxis(model);
  const curve = dose_gy.flatMap((x, i) => {
    const volume = mean_without_event[i];
    return volume === null ? [] : [{ x, y: axis.scale * volume }];
  });
  const middle = { x: Math.round(model.summary.dose_range_gy[1] / 2), y: Math.round(axis.top / 2) };
  if (curve.length < 2) return limitAt(metric, middle, axis);
  const whole = axis.absolute ? curve[0].y : 100;
  if (metric === "Dmean") {
    const area = curve
      .slice(1)
      .reduce((sum, { x, y }, i) => sum + ((x - curve[i].x) * (y + curve[i].y)) / 2, 0);
    return limitAt(metric, { x: Math.max(1, Math.round(curve[0].x + area / whole)), y: 0 }, axis);
  }
  const stops = model.summary.measured_doses_gy;
  const taken = others.flatMap((other) => (other.metric === "V" && other.point ? [other.point.x] : []));
  /** @param {Point} point */
  const room = ({ x }) => Math.min(...taken.map((dose) => Math.abs(dose - x)), 1e3);
  const [{ x, y } = middle] = curve
    .filter(({ x, y }) => y > 0.1 * whole && y < 0.8 * whole && (!stops || stops.includes(x)))
    .toSorted((a, b) => room(b) - room(a));
  return limitAt(metric, { x: stops ? x : Math.round(x), y: Math.round(y) }, axis);
}

/**
 * A TG-263 line for each limit, as a protocol reads them: `Bladder: V40Gy <= 30%`.
 *
 * @param {ReadyModel} model
 * @param {Pick<Effect["limits"][number], "organ" | "objective">[]} limits
 */
export function tg263Lines(model, limits) {
  const { eqd2_alpha_beta } = model.summary;
  const scale = eqd2_alpha_beta ? `, alpha/beta ${eqd2_alpha_beta}` : "";
  return limits.map(({ organ, objective }) => {
    const name = organ ?? model.organ;
    const isBare = /^(?!(?:protocol|prescription|fractions)$)[a-z][\w +-]*$/i.test(name);
    return `${isBare ? name : JSON.stringify(name)}: ${objective}${scale}`;
  });
}
