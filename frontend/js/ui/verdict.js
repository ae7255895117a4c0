/** How an effect is put into words, wherever it shows. */

import { namesItsOrgan, partsOf } from "../workspace/limits.js";
import { el } from "./dom.js";
import {
  constraintLabel,
  count,
  DASH,
  endpoint,
  fixed,
  percent,
  perHundred,
  ratio,
  withLimits,
} from "./format.js";

/** @import { Effect, FitSpec, Interval, ModelSummary, ReadyModel } from "../api/types.js" */

/** @type {Record<Effect["verdict"], string>} */
const NAMES = { benefit: "Benefit", inconclusive: "Inconclusive", unsupported: "Unsupported" };

/** @type {Interval} */
const WITHHELD = { estimate: null, lower: null, upper: null };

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

/**
 * The change in points between two risks as they are shown, so that the three figures add up.
 *
 * @param {Pick<Effect, "ntcp_observed" | "ntcp_constrained">} risks
 */
export function shownChange({ ntcp_observed: { estimate: now }, ntcp_constrained: { estimate: then } }) {
  return now === null || then === null ? DASH : signed(1)(Number(perHundred(then)) - Number(perHundred(now)));
}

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

/** @type {(spec: FitSpec, effect: Pick<Effect, "horizon">) => string} By the effect's horizon, which may not be the fit's. */
export const complication = (spec, { horizon }) => endpoint({ ...spec, horizon: horizon ?? spec.horizon });

/**
 * In a model of several organs, every limit says which it is on.
 *
 * @param {ReadyModel} model
 * @param {string} constraint
 */
export function constraintName({ organ, other_organs, summary }, constraint) {
  const parts = partsOf(constraint).map((part) =>
    other_organs.length === 0 || namesItsOrgan(part) ? part : `${organ}: ${part}`,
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
    { class: partsOf(effect.constraint).length > 1 && "set" },
    constraintName(model, effect.constraint),
  );
  const risk = `the risk of ${complication(model, effect)}`;
  const { estimate } = effect.ntcp_constrained;
  const now = percent(effect.ntcp_observed.estimate);
  if (effect.verdict === "unsupported")
    return ["There is too little data to say what ", constraint, ` would do to ${risk}.`];
  if (changesNothing(effect)) return [constraint, ` would change nothing: ${risk} would stay at ${now}.`];
  if (effect.verdict === "benefit")
    return [
      "Keeping ",
      constraint,
      ` would lower ${risk} from an average of ${now} to ${percent(estimate)}.`,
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
    `${met} who met it had ${complication(model, effect)}, against ${failed} who did not. `,
    el("span", { class: "detail" }, caveat),
  ];
}
