/** The legend of the past plans on the main plot. */

import { MOST_CURVES } from "../../plots/curve-layer.js";
import { el } from "../../ui/dom.js";
import { legendEntry } from "../../ui/layout.js";

/** @import { CohortCurves } from "../../api/types.js" */

/**
 * @param {CohortCurves} cohort
 * @param {boolean} narrowed Whether the answers are for only some patients.
 * @param {boolean} whole Whether the curves show at every dose.
 */
export function cohortLegend({ bands, volume, event }, narrowed, whole) {
  const outcomes = [legendEntry("no-event", "no complication"), legendEntry("event", "complication")];
  if (bands && !whole) return [];
  if (bands?.length === 0) return ["Too few past plans to show as bands."];
  if (bands) return [el("span", {}, "The whole cohort's plans, as mean ± 1 SD:"), ...outcomes];
  const banded = whole && volume.length > MOST_CURVES;
  const how = banded ? ", the middle 50% and 80%" : whole ? "" : " at this dose";
  return [
    el("span", {}, `${narrowed ? "The whole cohort's plans" : "Past plans"}${how}:`),
    ...outcomes,
    event.includes(null) && legendEntry("censored", "lost to follow-up"),
    whole && legendEntry("mean", "means"),
    !banded && el("span", {}, "(bolder ones fail)"),
  ];
}
