/** The model card's account of the cohort, and its comparison with published models, as TRIPOD+AI asks. */

import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { cohortLine } from "./validation/results.js";
import { SCORE_COLUMNS, sampleSize, scoreTable } from "./validation/scores.js";

/** @import { CardComparison, CohortReport, ModelCard, Quartiles } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Column } from "../ui/table.js" */

/** @type {(heading: string, part: "lower" | "median" | "upper") => Column<Quartiles>} */
const quartile = (heading, part) => ({
  heading,
  numeric: true,
  // A covariate may be in any unit, so a small one keeps three figures.
  cell: (row) =>
    Math.max(-row.lower, row.upper) < 10 ? row[part].toPrecision(3) : format.fixed(row[part], 1),
});

/** @param {CohortReport} cohort */
const characteristics = ({ measurements }) =>
  table(
    "Cohort characteristics",
    [
      { heading: "Measurement", cell: ({ name }) => name },
      quartile("Lower quartile", "lower"),
      quartile("Median", "median"),
      quartile("Upper quartile", "upper"),
    ],
    measurements,
  );

/** @param {CohortReport} cohort */
function bySubgroup({ subgroups, method }) {
  if (subgroups.length === 0) return el("p", {}, "The model has no covariates to form subgroups by.");
  return [
    table(
      "Performance by subgroup",
      [
        { heading: "Subgroup", cell: ({ label }) => format.typeset(label) },
        {
          heading: "Patients",
          numeric: true,
          cell: (row) => (row.withheld ? "withheld" : format.count(row.patients)),
        },
        { heading: "Events", numeric: true, cell: ({ events }) => format.count(events) },
        ...SCORE_COLUMNS,
      ],
      subgroups,
    ),
    hint(
      `Cross-validated scores of the ${method} model, with 95% intervals. A group with too few events has none. `,
      "A group under 10 patients is withheld, with any other whose count would give it away.",
    ),
  ];
}

/** @type {(comparison: CardComparison, said: string[]) => HTMLElement} */
function comparison({ name, validation: found, refusal }, said) {
  const heading = el("h3", {}, format.typeset(name));
  if (!found)
    return el("div", { class: "stack tight" }, heading, el("p", {}, `Not compared. ${refusal?.text}`));
  const local = found.local ? [{ name: "This model, cross-validated", scores: found.local }] : [];
  return el(
    "div",
    { class: "stack tight" },
    heading,
    el(
      "p",
      {},
      `Its endpoint: ${format.typeset(found.published_endpoint)}. For ${cohortLine(found)}, it predicts `,
      `${format.percent(found.mean_predicted)}, and ${format.percent(found.observed_risk)} is observed. `,
      "The closed test's advice on the published model: ",
      el("strong", {}, found.message),
    ),
    scoreTable(`Scores beside ${name}`, [{ name: "Published", scores: found.scores }, ...local]),
    hint(found.conversion),
    warningNotice(found.warnings.filter((text) => !said.includes(text))),
  );
}

/** @param {ModelCard} card */
function published({ published: compared, summary }) {
  if (compared.length === 0) return el("p", {}, "No enabled published model is for this organ.");
  return [
    ...compared.map((each) => comparison(each, summary.warnings)),
    hint("Both models are scored on the same patients. A published model's endpoint may not be this card's."),
  ];
}

/** @type {(card: ModelCard) => [title: string, content: Child][]} */
export const cohortSections = ({ cohort }) => [
  ["Cohort characteristics", characteristics(cohort)],
  ["Sample size", sampleSize(cohort.sample_size)],
];

/** @type {(card: ModelCard) => [title: string, content: Child][]} */
export const comparisonSections = (card) => [
  ["Performance by subgroup", bySubgroup(card.cohort)],
  ["Comparison with published models", published(card)],
];
