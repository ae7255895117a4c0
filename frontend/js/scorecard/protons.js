/** The Dutch comparison of photons and protons, for head and neck. */

import { el } from "../ui/dom.js";
import { DASH, fixed, typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { ProtonComparison } from "../api/types.js" */
/** @typedef {ReturnType<typeof shownRows>[number]} Row */

/** @type {(value: number, digits: number) => number} As `fixed` shows it, for figures that must add up. */
const asShown = (value, digits) => Number(value.toFixed(digits));

/**
 * In percent, with each gain and the sum taken from the figures as they are shown.
 *
 * @param {ProtonComparison} comparison
 * @param {number} digits
 */
function shownRows({ endpoints, summed_grade_2: sum }, digits) {
  const shown = (/** @type {number | null} */ risk) => asShown(100 * Number(risk), digits);
  const rows = endpoints.map(({ endpoint, grade, photon, proton, gain }) => ({
    endpoint,
    grade,
    risks: [photon, proton].flatMap((risk) => (risk ? [shown(risk.ntcp)] : [])),
    gain: proton ? shown(photon.ntcp) - shown(proton.ntcp) : shown(gain.most_gain),
    threshold: shown(gain.threshold),
    met: gain.met ?? gain.reachable,
  }));
  const summed = {
    endpoint: "The two of grade ≥ 2, summed",
    risks: /** @type {number[]} */ ([]),
    gain: rows.reduce((total, { grade, gain }) => total + (grade === 2 ? gain : 0), 0),
    threshold: shown(sum.threshold),
    met: sum.met ?? sum.reachable,
  };
  return [...rows, summed];
}

/** @type {(comparison: ProtonComparison) => number} Enough that no gain is rounded across its threshold. */
const decimals = (comparison) =>
  [1, 2].find((digits) =>
    shownRows(comparison, digits).every(
      ({ gain, threshold, met }) => asShown(gain, digits) >= threshold === met,
    ),
  ) ?? 3;

/**
 * @param {ProtonComparison} comparison
 * @param {string} photonPlan
 * @param {string | null | undefined} protonPlan
 */
export function protonComparison(comparison, photonPlan, protonPlan) {
  const [{ summed_grade_2, message, warnings }, digits] = [comparison, decimals(comparison)];
  /** @type {(heading: string, cell: (row: Row) => string) => import("../ui/table.js").Column<Row>} */
  const figure = (heading, cell) => ({ heading, cell, numeric: true });
  /** @type {(value: number | undefined, unit: string) => string} */
  const shown = (value, unit) => (value === undefined ? DASH : fixed(value, digits) + unit);
  const both = summed_grade_2.difference !== null;
  const columns = [
    { heading: "Endpoint", cell: (/** @type {Row} */ row) => typeset(row.endpoint) },
    figure(`Photons, plan ${photonPlan}`, ({ risks }) => shown(risks[0], "%")),
    both && figure(`Protons, plan ${protonPlan}`, ({ risks }) => shown(risks[1], "%")),
    figure(both ? "Gain" : "Most that protons could gain", ({ gain }) => shown(gain, " points")),
    figure("Threshold", ({ threshold }) => shown(threshold, " points")),
    figure(both ? "Met" : "Within reach", ({ met }) => (met ? "Yes" : "No")),
  ];
  return [
    el("p", {}, el("strong", {}, message)),
    table("Photons against protons", columns, shownRows(comparison, digits)),
    hint(["Published models, not validated here.", ...warnings.map(typeset)].join(" ")),
  ];
}
