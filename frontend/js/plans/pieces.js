/** What the whole-plan tabs and the model card share. */

import { el, fill } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { errorState, loadingState } from "../ui/states.js";
import { factList } from "../ui/table.js";

/** @import { Child } from "../ui/dom.js" */
/** @import { Interval, WholePlanSummary } from "../api/types.js" */

/** @type {(...content: Child[]) => HTMLElement} Other methods' numbers, one click below the answer. */
export const foldedChecks = (...content) =>
  el(
    "details",
    { class: "other-methods" },
    el("summary", {}, "Checks by other methods"),
    el("div", { class: "stack tight" }, ...content),
  );

export const METHOD_NAMES = {
  ensemble: "Ensemble",
  functional: "Functional",
  lkb: "LKB",
  mean_dose: "Mean dose",
  no_dose: "No dose",
};

/** @type {(digits: number) => format.Format} */
export const decimals = (digits) => (value) => format.fixed(value, digits);

/**
 * A place that fills itself when its request is answered.
 *
 * @template Reply
 * @param {string} waiting
 * @param {() => Promise<Reply>} request
 * @param {(reply: Reply) => Child} show
 */
export function later(waiting, request, show) {
  const place = el("div", { class: "stack" });
  async function load() {
    fill(place, loadingState(waiting));
    try {
      fill(place, show(await request()));
    } catch (error) {
      fill(place, errorState(error, load));
    }
  }
  load();
  return place;
}

/**
 * @param {Interval} interval
 * @param {number} digits
 */
function profiled({ estimate, lower, upper }, digits) {
  const [low, high] = [lower, upper].map((limit) => (limit === null ? "open" : format.fixed(limit, digits)));
  return `${format.fixed(estimate, digits)} (${low} to ${high})`;
}

/**
 * @param {WholePlanSummary} models
 * @param {string} doseLabel
 */
export function classicParameters({ lkb, mean_dose }, doseLabel) {
  /** @type {(name: string, fit: {identifiable: boolean, message: string}, facts: [string, Child][]) => Node} */
  const block = (name, { identifiable, message }, facts) =>
    el(
      "div",
      { class: "stack tight" },
      el("h3", {}, name),
      identifiable ? [factList(facts), hint(message)] : el("p", {}, message),
    );
  return [
    block("Lyman-Kutcher-Burman (LKB)", lkb, [
      [`TD50 (${doseLabel})`, profiled(lkb.td50_gy, 1)],
      ["m", profiled(lkb.m, 3)],
      ["n", profiled(lkb.n, 2)],
    ]),
    block("Mean-dose logistic", mean_dose, [
      ["Odds ratio per Gy", format.withLimits(mean_dose.odds_ratio_per_gy, decimals(3))],
      [`D50 (${doseLabel})`, format.withLimits(mean_dose.d50_gy, decimals(1))],
    ]),
  ];
}
