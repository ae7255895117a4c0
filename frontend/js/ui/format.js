/**
 * Numbers and names as the page shows them. A missing number is a dash, never 0.
 *
 * An effect and a scorecard come with their figures already rounded, in `shown`. These formats are for the rest, such
 * as a point under the pointer, and a test holds them to the server's.
 */

/** @import { FitSpec, Interval } from "../api/types.js" */
/** @typedef {(value: number | null | undefined) => string} Format */

export const DASH = "—";

/**
 * @param {number | null | undefined} value
 * @param {number} digits
 */
export function fixed(value, digits) {
  if (value == null) return DASH;
  const size = Math.abs(value).toFixed(digits);
  return value < 0 && Number(size) > 0 ? `−${size}` : size;
}

/**
 * A number with no trailing zeros.
 *
 * @param {number} value
 */
export const trimmed = (value) => String(Number(value.toFixed(2)));

/** @type {Format} */
export const count = (value) => (value == null ? DASH : value.toLocaleString("en-US"));

/**
 * @param {number} value
 * @param {string} noun
 */
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** @type {Format} A fraction in hundredths, with no unit. */
export const perHundred = (value) => fixed(value == null ? null : 100 * value, 1);

/** @type {Format} A small risk is never rounded to none. */
export function percent(value) {
  if (value == null) return DASH;
  return value > 0 && value < 0.0005 ? "<0.1%" : `${perHundred(value)}%`;
}

/** @type {Format} */
export const wholePercent = (value) => (value == null ? DASH : `${fixed(100 * value, 0)}%`);

/** @type {Format} The verdict turns on which side of 1 a ratio lies, so rounding never hides that. */
export function ratio(value) {
  if (value != null && value >= 0.995 && value < 1 - 1e-9) return fixed(Math.min(value, 0.999), 3);
  return value != null && value > 0 && value < 0.005 ? "<0.01" : fixed(value, 2);
}

/**
 * An interval's limits.
 *
 * @param {Pick<Interval, "lower" | "upper">} interval
 * @param {Format} format
 */
export function limits({ lower, upper }, format) {
  return lower == null && upper == null ? "no interval" : `${format(lower)} to ${format(upper)}`;
}

/**
 * @param {Interval} interval
 * @param {Format} format
 */
export function withLimits(interval, format) {
  return interval.estimate == null ? DASH : `${format(interval.estimate)} (${limits(interval, format)})`;
}

/** @param {string} text A constraint or an endpoint. */
export const typeset = (text) => text.replaceAll("<=", "≤").replaceAll(">=", "≥");

/**
 * A constraint for reading, which says so when its dose is not physical dose.
 *
 * @param {string} constraint
 * @param {string} doseLabel
 */
export function constraintLabel(constraint, doseLabel) {
  const scale = doseLabel.replace(/^Gy\s*/, "");
  return typeset(constraint.includes(scale) ? constraint : `${constraint} (${scale})`);
}

/** @param {{organ: string, endpoint_title: string}} model */
export const modelTitle = ({ organ, endpoint_title }) => `${organ} · ${typeset(endpoint_title)}`;

/** @param {FitSpec} spec */
export function adjustment({ covariates, where }) {
  const adjusted = covariates.length ? `adjusted for ${covariates.join(", ")}` : "not adjusted";
  return where ? `only ${typeset(where)}, ${adjusted}` : adjusted;
}

/** @param {FitSpec} spec Whether it answers from its surface where a default fit would have the ensemble. */
export const couldBeEnsemble = ({ family, estimator, modifier, marginal }) =>
  family === "smooth" && estimator !== "ensemble" && !modifier && !marginal;

/**
 * The advanced options that are not at their defaults, the family apart.
 *
 * @param {FitSpec} spec
 */
export function unusualOptions(spec) {
  const parts = [
    couldBeEnsemble(spec) && "surface estimator",
    spec.family !== "smooth" && spec.estimator === "ensemble" && "ensemble estimator",
    // An audit entry of release 0.1.0 has none of these three.
    spec.other_organs?.length > 0 && `with ${spec.other_organs.join(" and ")}`,
    spec.scale && spec.scale !== "binary" && `${spec.scale} scale`,
    (spec.competing || spec.death_time) && `competing with ${spec.competing ?? spec.death_time}`,
    spec.volume_axis === "absolute" && "volumes in cc",
    spec.splines.length > 0 && `spline in ${spec.splines.join(" and ")}`,
    spec.modifier &&
      `modified by ${spec.modifier}${spec.modifier_direction === "falling" ? " (falling)" : ""}`,
    spec.marginal && "marginal",
    spec.missing === "impute" && "blanks imputed",
    spec.truncate !== null && `weights capped at percentile ${trimmed(100 * spec.truncate)}`,
    spec.bootstrap !== 1000 && counted(spec.bootstrap, "resample"),
    spec.seed !== 0 && `seed ${spec.seed}`,
  ];
  return parts.flatMap((part) => (part ? [part] : []));
}

/** @param {FitSpec} spec What the fit was told for re-planning. An audit entry of an earlier release has none of it. */
export function replanningOptions({ spared, prescription_gy, anatomy }) {
  const parts = [
    spared != null && (spared ? "spared in past plans" : "not spared in past plans"),
    prescription_gy != null && `prescription ${[prescription_gy].flat().join("/")}`,
    anatomy?.length > 0 && `anatomy from ${anatomy.join(" and ")}`,
  ];
  return parts.flatMap((part) => (part ? [part] : []));
}

/** @param {FitSpec} spec What tells a model from others of its organ and endpoint. */
export const modelOptions = (spec) =>
  [spec.family, adjustment(spec), ...replanningOptions(spec), ...unusualOptions(spec)].join(", ");

/** @param {string} timestamp */
export function date(timestamp) {
  return new Date(timestamp).toLocaleDateString("en-GB", { dateStyle: "medium" });
}

/** @param {string} timestamp In the browser's time zone, which it names. */
export function dateTime(timestamp) {
  return `${date(timestamp)}, ${new Date(timestamp).toLocaleTimeString("en-GB", { timeZoneName: "short" })}`;
}

/** @param {File[]} files At least one. */
export const fileNames = (files) =>
  files.length === 1 ? files[0].name : `${counted(files.length, "file")}, from ${files[0].name}`;

/** @param {number} bytes */
export function fileSize(bytes) {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${fixed(bytes / 1e6, 1)} MB`;
}
