/** The Dutch comparison of photons and protons, for head and neck. */

import { el } from "../ui/dom.js";
import { DASH, percent, perHundred, typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { ProtonComparison, ProtonEndpoint, ProtonGain } from "../api/types.js" */
/** @typedef {Partial<ProtonEndpoint> & {endpoint: string, gain: ProtonGain}} Row */

/**
 * @param {ProtonComparison} comparison
 * @param {string} photonPlan
 * @param {string | null | undefined} protonPlan
 */
export function protonComparison({ endpoints, summed_grade_2, message, warnings }, photonPlan, protonPlan) {
  /** @type {Row[]} */
  const rows = [...endpoints, { endpoint: "The two of grade ≥ 2, summed", gain: summed_grade_2 }];
  /** @type {(heading: string, cell: (row: Row) => string) => import("../ui/table.js").Column<Row>} */
  const figure = (heading, cell) => ({ heading, cell, numeric: true });
  /** @param {number | null} value */
  const points = (value) => (value === null ? DASH : `${perHundred(value)} points`);
  const both = summed_grade_2.difference !== null;
  const columns = [
    { heading: "Endpoint", cell: (/** @type {Row} */ row) => typeset(row.endpoint) },
    figure(`Photons, plan ${photonPlan}`, ({ photon }) => percent(photon?.ntcp)),
    both && figure(`Protons, plan ${protonPlan}`, ({ proton }) => percent(proton?.ntcp)),
    both
      ? figure("Gain", ({ gain }) => points(gain.difference))
      : figure("Most that protons could gain", ({ gain }) => points(gain.most_gain)),
    figure("Threshold", ({ gain }) => points(gain.threshold)),
    figure(both ? "Met" : "Within reach", ({ gain }) => ((both ? gain.met : gain.reachable) ? "Yes" : "No")),
  ];
  return [
    el("p", {}, el("strong", {}, message)),
    table("Photons against protons", columns, rows),
    hint(["Published models, not validated here.", ...warnings.map(typeset)].join(" ")),
  ];
}
