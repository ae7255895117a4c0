/** How an effect is put into words, wherever it shows. */

import { el } from "./dom.js";
import { constraintLabel, count, DASH, fixed, perHundred, ratio, typeset, withLimits } from "./format.js";

/** @import { Effect, FitSpec, Interval, ModelSummary, ReadyModel } from "../api/types.js" */

/** @type {Record<Effect["verdict"], string>} */
const NAMES = { benefit: "Benefit", inconclusive: "Inconclusive", unsupported: "Unsupported" };

/** @type {Interval} */
const WITHHELD = { estimate: null, lower: null, upper: null };
const NOT_SHOWN = { estimate: DASH, range: null };

/** @param {Effect["verdict"]} verdict */
export const verdictBadge = (verdict) => el("span", { class: `badge verdict ${verdict}` }, NAMES[verdict]);

/**
 * The effect as it may be shown: an unsupported one has no numbers that could be read as an answer.
 *
 * @param {Effect} effect
 * @returns {Effect}
 */
export function presentable(effect) {
  if (effect.verdict !== "unsupported") return effect;
  return {
    ...effect,
    ntcp_constrained: WITHHELD,
    risk_ratio: WITHHELD,
    risk_difference: WITHHELD,
    model_based: WITHHELD,
    doubly_robust: WITHHELD,
    mean_change: effect.mean_change && WITHHELD,
    other_organs: [],
    shown: { ...effect.shown, after: NOT_SHOWN, change: NOT_SHOWN, ratio: NOT_SHOWN },
  };
}

/**
 * An effect's warnings, without those already said by its reason or at the top of the model's page.
 *
 * @param {Effect} effect
 * @param {ModelSummary} summary
 */
export function ownWarnings({ warnings, reason }, summary) {
  return warnings.filter((warning) => warning !== reason && !summary.warnings.includes(warning));
}

/**
 * Other methods' risk ratios. They belong one click below the answer.
 *
 * @param {Effect} effect
 * @returns {[string, string][]}
 */
export function checkFacts(effect) {
  const { model_based, doubly_robust, estimator } = presentable(effect);
  /** @type {[string, Interval][]} */
  const checks = [
    [estimator === "functional" ? "Functional model's ratio" : "Surface's ratio", model_based],
    ["Doubly robust ratio", doubly_robust],
  ];
  return checks.map(([name, interval]) => [name, withLimits(interval, ratio)]);
}

/** @param {Effect} effect */
export const checksHint = ({ estimator }) =>
  estimator === "ensemble"
    ? "Act on the answer above, which is the ensemble's. These ratios are checks on it by other methods."
    : "Act on the risk ratio above, whose interval holds both of these.";

/** @param {Effect} effect */
export function eValueText({ e_value: { estimate, limit } }) {
  if (estimate === null) return DASH;
  return limit === null ? fixed(estimate, 2) : `${fixed(estimate, 2)} (${fixed(limit, 2)} for the interval)`;
}

export const E_VALUE_HINT =
  "The E-value is the risk ratio that an unmeasured factor would need, with both the plan and the complication, " +
  "to explain the effect away.";

/** @type {(digits: number) => import("./format.js").Format} A change, with its sign. */
export const signed = (digits) => (value) =>
  (Number(Number(value).toFixed(digits)) > 0 ? "+" : "") + fixed(value, digits);

/** @param {Effect} effect */
export const changesNothing = ({ verdict, support }) =>
  verdict !== "unsupported" && support.share_meeting === 1;

/** @param {Effect} effect A constraint that every plan met leaves no doubt, so it is not called inconclusive. */
export const effectBadge = (effect) =>
  changesNothing(effect) ? el("span", { class: "badge verdict" }, "No change") : verdictBadge(effect.verdict);

/** @param {Pick<Effect, "population">} effect An average over past plans, which must not pass for one plan's risk. */
export const baselineName = ({ population }) => (population ? "Group's average" : "Cohort's average");

/** @param {FitSpec} spec */
export const timeUnit = ({ time, time_unit, start }) => time_unit ?? (start ? "days" : time) ?? "";

/**
 * In a model of several organs, every limit says which it is on.
 *
 * @param {ReadyModel} model
 * @param {{limits: Pick<Effect["limits"][number], "text" | "organ">[]}} effect
 */
export function constraintName({ organ, other_organs, summary }, { limits }) {
  const parts = limits.map((limit) =>
    other_organs.length === 0 || limit.organ !== null ? limit.text : `${organ}: ${limit.text}`,
  );
  return constraintLabel(parts.join(" and "), summary.dose_label);
}

/**
 * The answer in one sentence, which always names its own constraint, complication and horizon.
 *
 * @param {Effect} effect
 * @param {ReadyModel} model
 */
export function sentence(effect, model) {
  const constraint = el(
    "strong",
    { class: effect.limits.length > 1 && "set" },
    constraintName(model, effect),
  );
  const risk = `the risk of ${typeset(effect.endpoint)}`;
  const now = effect.shown.before.estimate;
  if (effect.verdict === "unsupported")
    return ["There is too little data to say what ", constraint, ` would do to ${risk}.`];
  if (changesNothing(effect)) return [constraint, ` would change nothing: ${risk} would stay at ${now}.`];
  if (effect.verdict === "benefit")
    return [
      "Keeping ",
      constraint,
      ` would lower ${risk} from an average of ${now} to ${effect.shown.after.estimate}.`,
    ];
  // The constrained risk's own interval is wider, as it holds the doubt about the average too.
  const { lower, upper } = effect.risk_difference;
  if (lower === null || upper === null)
    return ["The data cannot tell whether ", constraint, ` would lower ${risk}.`];
  const [least, most] = [lower, upper].map(
    (change) => `${perHundred(Math.abs(change))} points ${change < 0 ? "below" : "above"}`,
  );
  return ["With ", constraint, `, ${risk} could be anywhere from ${least} to ${most} its average of ${now}.`];
}

/**
 * The counts behind an effect; null where they are not known, are withheld from a planner or compare nothing.
 *
 * @param {Effect} effect
 * @param {ReadyModel} model
 */
export function evidence(effect, model) {
  const { counts } = effect;
  if (!counts || effect.verdict === "unsupported" || counts.failed_patients === 0) return null;
  const [met, failed] = [
    `${count(counts.met_events)} of ${count(counts.met_patients)}`,
    `${count(counts.failed_events)} of ${count(counts.failed_patients)}`,
  ];
  const caveat = model.time
    ? "Plain counts: some were not followed that long."
    : "Plain counts, not adjusted.";
  return [
    `${met} who met it had ${typeset(effect.endpoint)}, against ${failed} who did not. `,
    el("span", { class: "detail" }, caveat),
  ];
}
