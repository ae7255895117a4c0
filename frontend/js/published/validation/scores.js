/** The tables that a validation and the model card share. */

import { decimals } from "../../plans/pieces.js";
import { el } from "../../ui/dom.js";
import { count, DASH, fixed } from "../../ui/format.js";
import { hint } from "../../ui/layout.js";
import { intervalCell, table } from "../../ui/table.js";

/** @import { SampleSize, Scores } from "../../api/types.js" */
/** @import { Column } from "../../ui/table.js" */

/** @type {[string, Exclude<keyof Scores, "calibration">, number][]} */
const SCORES = [
  ["Observed ÷ expected", "observed_to_expected", 2],
  ["Calibration slope", "calibration_slope", 2],
  ["AUC", "auc", 3],
  ["Brier score", "brier", 4],
];

/** @type {Column<{scores: Scores | null}>[]} */
export const SCORE_COLUMNS = SCORES.map(([heading, score, digits]) => ({
  heading,
  numeric: true,
  cell: ({ scores }) => (scores ? intervalCell(scores[score], decimals(digits)) : DASH),
}));

/** @type {(label: string, rows: {name: string, scores: Scores}[], only?: string) => HTMLElement} */
export const scoreTable = (label, rows, only) =>
  table(
    label,
    [
      { heading: "Model", cell: ({ name }) => name },
      ...SCORE_COLUMNS.filter(({ heading }) => !only || heading === only),
    ],
    rows,
  );

/** @param {SampleSize} size */
export function sampleSize(size) {
  const rows = [
    { aim: "To validate a model", needed: size.to_validate, enough: size.enough_to_validate },
    { aim: "To fit one", needed: size.to_develop, enough: size.enough_to_develop },
  ];
  /** @param {{enough: boolean}} row */
  const badge = ({ enough }) =>
    el("span", { class: `badge ${enough ? "meets" : "draft"}` }, enough ? "Large enough" : "Too small");
  return [
    el("p", {}, size.message),
    table(
      "Patients needed",
      [
        { heading: "Aim", cell: ({ aim }) => aim },
        { heading: "Patients needed", numeric: true, cell: ({ needed }) => count(needed) },
        {
          heading: "This cohort is worth",
          numeric: true,
          cell: () => count(Math.round(size.effective_patients)),
        },
        { heading: "Verdict", numeric: true, cell: badge },
      ],
      rows,
    ),
    hint(
      `Fitting takes the most of: ${count(size.for_shrinkage)} for little overfitting, ${count(size.for_optimism)} for `,
      `little optimism, and ${count(size.for_mean_risk)} for the overall risk to within 5 points. Cox and Snell's R² is `,
      `${size.r_squared_assumed ? "assumed to be " : ""}${fixed(size.r_squared, 3)}.`,
    ),
  ];
}
