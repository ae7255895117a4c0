/** How an effect is put into words, wherever it shows. */

import { el } from "./dom.js";
import { constraintLabel, DASH, fixed, percent, ratio, withLimits } from "./format.js";

/** @import { Effect, Interval, ModelSummary } from "../api/types.js" */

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

/**
 * The answer in one sentence, which always names its own constraint.
 *
 * @param {Effect} effect
 * @param {string} doseLabel
 */
export function sentence(effect, doseLabel) {
  const constraint = el("strong", {}, constraintLabel(effect.constraint, doseLabel));
  if (effect.verdict === "unsupported")
    return ["There is too little data to say what ", constraint, " would do."];
  if (effect.support.share_meeting === 1) return [constraint, " would change nothing."];
  if (effect.verdict === "inconclusive")
    return ["The data cannot tell whether ", constraint, " would lower the risk."];
  const [now, then] = [effect.ntcp_observed, effect.ntcp_constrained].map(({ estimate }) =>
    percent(estimate),
  );
  return ["Keeping ", constraint, ` would lower the risk from ${now} to ${then}.`];
}
