/** The answer's figures. An inconclusive one leads with its range. */

import { el } from "../../ui/dom.js";
import * as format from "../../ui/format.js";
import { baselineName, changesNothing, shownChange, signed } from "../../ui/verdict.js";

/** @import { Effect, Interval } from "../../api/types.js" */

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
function measured({ estimate, lower, upper }) {
  const size = Math.max(...[estimate, lower, upper].map((end) => Math.abs(Number(end)))) || 1;
  return signed(Math.min(6, Math.max(0, 2 - Math.floor(Math.log10(size)))));
}

/**
 * @param {Effect} effect As it may be shown.
 * @param {number} patients
 */
export function figures(effect, patients) {
  const absent = effect.verdict === "unsupported" ? "too little data" : "not estimable";
  /** @type {(name: string, interval: Interval, show: format.Format, unit?: string, value?: string) => Node} */
  function estimated(name, interval, show, unit = "", value = show(interval.estimate)) {
    if (interval.estimate === null) return figure(name, format.DASH, "", absent);
    if (changesNothing(effect)) return figure(name, value, unit, "no change");
    return effect.verdict === "inconclusive" && interval.lower !== null
      ? figure(name, format.limits(interval, show), "", `best guess ${value} ${unit}`, true)
      : figure(name, value, unit, format.limits(interval, show));
  }
  const { ntcp_observed: now, mean_change } = effect;
  const { patients_meeting, share_meeting } = effect.support;
  // The share leaves out curves that stop short of the dose, and the count beside it must too.
  const plans = patients_meeting && share_meeting ? Math.round(patients_meeting / share_meeting) : patients;
  const share = share_meeting === null ? "not known" : `${format.percent(share_meeting)} of plans`;
  return [
    figure(
      baselineName(effect),
      format.percent(now.estimate),
      "",
      now.estimate === null ? absent : format.limits(now, format.percent),
    ),
    estimated("With constraint", effect.ntcp_constrained, format.percent),
    estimated("Absolute change", effect.risk_difference, format.signedPoints, "points", shownChange(effect)),
    estimated("Risk ratio", effect.risk_ratio, format.ratio),
    figure("Past plans met it", format.count(patients_meeting), `of ${format.count(plans)}`, share),
    mean_change && estimated("Mean change", mean_change, measured(mean_change)),
  ];
}
