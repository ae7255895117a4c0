/** How an effect is put into words, wherever it shows. */

import { el } from "./dom.js";
import { constraintLabel, count, DASH, fixed, ratio, typeset, withLimits } from "./format.js";

/** @import { Effect, FitSpec, Interval, ModelSummary, ReadyModel } from "../api/types.js" */

/** @type {Record<Effect["verdict"], string>} */
const NAMES = { benefit: "Benefit", inconclusive: "Inconclusive", unsupported: "Unsupported" };

/** @param {Effect["verdict"]} verdict */
export const verdictBadge = (verdict) => el("span", { class: `badge verdict ${verdict}` }, NAMES[verdict]);

/**
 * An effect's warnings, without those already said by its reason or at the top of the model's page.
 *
 * @param {Effect} effect
 * @param {ModelSummary} summary
 */
export function ownWarnings({ warnings, reason, replanned }, summary) {
  return [...warnings, ...(replanned?.warnings ?? [])].filter(
    (warning) => warning !== reason && !summary.warnings.includes(warning),
  );
}

/** @type {(effect: Effect | null | undefined, code: string) => string[]} */
export const noticesOf = (effect, code) =>
  (effect?.notices ?? []).filter((notice) => notice.code === code).map(({ text }) => text);

/**
 * Other methods' risk ratios. They belong one click below the answer.
 *
 * @param {Effect} effect
 * @returns {[string, string][]}
 */
export function checkFacts({ model_based, doubly_robust, estimator }) {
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
    ? "These ratios check the answer for plans like those that met it, by other methods than the ensemble."
    : "The interval for plans like those that met it holds both of these.";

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
