/** The answer's figures. An inconclusive one leads with its range. */

import { el } from "../../ui/dom.js";
import * as format from "../../ui/format.js";
import { baselineName, changesNothing, signed } from "../../ui/verdict.js";

/** @import { Effect, Interval, Shown } from "../../api/types.js" */

/**
 * @param {string} name
 * @param {string} value
 * @param {string} unit
 * @param {string} detail
 * @param {boolean} [isRange]
 */
function figure(name, value, unit, detail, isRange = false) {
  const shownUnit = value !== format.DASH && unit !== "" && el("span", { class: "unit" }, ` ${unit}`);
  return el(
    "div",
    { "data-figure": name },
    el("dt", {}, name),
    el("dd", { class: isRange ? "value range" : "value" }, el("span", {}, value), shownUnit),
    el("dd", { class: "detail" }, detail),
  );
}

/**
 * About three figures of its largest end, since a measurement may be in any unit.
 *
 * @param {Interval} change
 */
function measured(change) {
  const { estimate, lower, upper } = change;
  const size = Math.max(...[estimate, lower, upper].map((end) => Math.abs(Number(end)))) || 1;
  const write = signed(Math.min(6, Math.max(0, 2 - Math.floor(Math.log10(size)))));
  return { estimate: write(estimate), range: lower === null ? null : format.limits(change, write) };
}

/**
 * @param {Effect} effect As it may be shown.
 * @param {number} patients
 */
export function figures(effect, patients) {
  const absent = effect.verdict === "unsupported" ? "too little data" : "not estimable";
  /** @type {(name: string, shown: Shown, unit?: string) => Node} */
  function estimated(name, { estimate, range }, unit = "") {
    if (estimate === format.DASH) return figure(name, format.DASH, "", absent);
    if (changesNothing(effect)) return figure(name, estimate, unit, "no change");
    return effect.verdict === "inconclusive" && range !== null
      ? figure(name, range, "", `best guess ${estimate} ${unit}`, true)
      : figure(name, estimate, unit, range ?? "no interval");
  }
  const { shown, mean_change } = effect;
  const { patients_meeting, share_meeting } = effect.support;
  // The share leaves out curves that stop short of the dose, and the count beside it must too.
  const plans = patients_meeting && share_meeting ? Math.round(patients_meeting / share_meeting) : patients;
  const share = share_meeting === null ? "not known" : `${format.percent(share_meeting)} of plans`;
  return [
    figure(
      baselineName(effect),
      shown.before.estimate,
      "",
      shown.before.estimate === format.DASH ? absent : (shown.before.range ?? "no interval"),
    ),
    estimated("With constraint", shown.after),
    estimated("Absolute change", shown.change, "points"),
    estimated("Risk ratio", shown.ratio),
    figure("Past plans met it", format.count(patients_meeting), `of ${format.count(plans)}`, share),
    mean_change && estimated("Mean change", measured(mean_change)),
  ];
}
