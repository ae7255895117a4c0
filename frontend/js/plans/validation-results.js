/** Validation scores, on their tab and on the model card. */

import { calibrationFigure } from "../plots/figure.js";
import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint, syntheticBadge } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { intervalCell, table } from "../ui/table.js";
import { decimals, foldedChecks, METHOD_NAMES } from "./pieces.js";

/** @import { Column } from "../ui/table.js" */
/** @import { CohortValidation, FamilyDeviance, FamilyValidation, Performance, Validation } from "../api/types.js" */

/** @type {(heading: string, score: "auc" | "brier" | "calibration_slope" | "observed_to_expected", digits: number) => Column<Performance>} */
const scoreColumn = (heading, score, digits) => ({
  heading,
  numeric: true,
  cell: (row) => intervalCell(row[score], decimals(digits)),
});

/**
 * @param {Validation | CohortValidation} scored
 * @param {string} label
 * @param {string} patients Whose outcomes these are, as a sentence.
 * @param {AbortSignal} signal
 */
function scores({ methods, warnings, synthetic }, label, patients, signal) {
  const columns = [
    { heading: "Model", cell: (/** @type {Performance} */ { method }) => METHOD_NAMES[method] },
    scoreColumn("AUC", "auc", 3),
    scoreColumn("Brier score", "brier", 4),
    scoreColumn("Calibration slope", "calibration_slope", 2),
    scoreColumn("Observed ÷ predicted", "observed_to_expected", 2),
  ];
  const reading = hint(
    "A higher AUC and a lower Brier score are better. A slope below 1 means that the predicted risks are too ",
    "extreme. No dose takes the covariates alone. Ranges and bars are 95% intervals.",
  );
  const headline = methods.some(({ method }) => method === "ensemble") ? "ensemble" : "functional";
  const own = [headline, "no_dose"].flatMap((name) => methods.filter(({ method }) => method === name));
  const others = methods.filter((each) => !own.includes(each));
  const checks = foldedChecks(
    table(`${label}, by other methods`, columns, others),
    hint("LKB takes no covariates."),
  );
  return [
    warningNotice(warnings),
    el(
      "div",
      { class: "plan-pair" },
      el("div", { class: "stack tight" }, table(label, columns, own), reading, checks),
      calibrationFigure(
        own.map(({ method, calibration }) => ({ name: METHOD_NAMES[method], calibration })),
        { patients, synthetic },
        signal,
      ),
    ),
  ];
}

/**
 * @param {FamilyDeviance[]} families
 * @param {number} noDose
 */
function devianceTable(families, noDose) {
  const none = { estimate: null, lower: null, upper: null };
  return table(
    "Deviance against a model with no dose",
    [
      { heading: "Family", cell: ({ family }) => family },
      { heading: "Deviance per patient", numeric: true, cell: ({ deviance }) => format.fixed(deviance, 4) },
      {
        heading: "Difference from no dose",
        numeric: true,
        cell: (row) => format.withLimits(row.less_no_dose, decimals(4)),
      },
      { heading: "Reading", cell: ({ message }) => message },
    ],
    [...families, { family: "no dose", deviance: noDose, less_no_dose: none, message: "" }].sort(
      (a, b) => (a.deviance ?? Number.MAX_VALUE) - (b.deviance ?? Number.MAX_VALUE),
    ),
  );
}

/** @type {(validation: Validation, signal: AbortSignal) => (Node | null)[]} */
export const crossValidation = (validation, signal) => [
  el(
    "p",
    {},
    `Each patient's risk is predicted by models fitted without them: ${validation.folds} folds, `,
    `repeated ${validation.repeats} times.`,
  ),
  ...scores(validation, "Cross-validated scores", `Cross-validated, in ${validation.folds} folds.`, signal),
];

/** @param {FamilyValidation} validation */
export const familyValidation = ({ folds, families, no_dose_deviance }) => [
  el(
    "p",
    {},
    `The surface behind the contours, on patients left out of its fit: ${folds} folds. Lower is better.`,
  ),
  devianceTable(families, no_dose_deviance),
];

/** @type {(external: CohortValidation, signal: AbortSignal) => (Node | null)[]} */
export const externalValidation = (external, signal) => [
  el(
    "p",
    {},
    el("strong", {}, external.cohort_name),
    ` (${external.organ}, ${format.typeset(external.outcome)}): `,
    `${format.counted(external.patients, "patient")}, ${format.counted(external.events, "event")}. `,
    `Plans outside the range of the model's cohort: ${format.count(external.outside_range)}. `,
    syntheticBadge(external),
  ),
  ...scores(
    external,
    "Scores on the other cohort",
    `Tested on ${external.cohort_name}: ${format.counted(external.patients, "patient")}.`,
    signal,
  ),
  devianceTable([external.surface], external.no_dose_deviance),
];
