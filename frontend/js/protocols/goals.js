/** How goals are put into words, in a protocol and in a scorecard. */

import { DASH, typeset } from "../ui/format.js";
import { table } from "../ui/table.js";

/** @import { Goal, Protocol } from "../api/types.js" */

export const GOAL_RESULTS = {
  pass: "Pass",
  variation: "Variation",
  fail: "Fail",
  cannot_tell: "Cannot tell",
};

/** @type {(value: string | number, unit: string) => string} */
export const withUnit = (value, unit) => (unit === "%" ? `${value}%` : `${value} ${unit}`);

/** @param {Goal} goal What its objective leaves unsaid. */
export const goalTerms = ({ variation, unit, priority, eqd2_alpha_beta }) =>
  [
    variation !== null && `variation ${withUnit(variation, unit)}`,
    priority !== null && `priority ${priority}`,
    eqd2_alpha_beta !== null && `α/β ${eqd2_alpha_beta} Gy`,
  ].filter(Boolean);

/** @param {Protocol} protocol */
export function courseText({ prescription_gy, fractions }) {
  const parts = [prescription_gy && `${prescription_gy} Gy`, fractions && `${fractions} fractions`];
  return parts.filter(Boolean).join(" in ") || "No prescription";
}

/**
 * @param {Protocol} protocol
 * @param {string[]} objectives
 */
export function goalsTable({ goals }, objectives) {
  const rows = goals.map((goal, i) => ({ ...goal, objective: objectives[i] }));
  return table(
    "Goals",
    [
      { heading: "Structure", cell: ({ structure }) => structure },
      {
        heading: "Goal",
        cell: (row) =>
          typeset(row.objective) + (row.eqd2_alpha_beta ? `, α/β ${row.eqd2_alpha_beta} Gy` : ""),
      },
      {
        heading: "Variation",
        cell: (row) => (row.variation === null ? DASH : withUnit(row.variation, row.unit)),
      },
      { heading: "Priority", cell: ({ priority }) => String(priority ?? DASH) },
      rows.some(({ aliases }) => aliases.length > 0) && {
        heading: "Also called",
        cell: (row) => row.aliases.join(", "),
      },
    ],
    rows,
  );
}
