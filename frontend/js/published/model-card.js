/** The model card's account of the cohort, and its comparison with published models, as TRIPOD+AI asks. */

import { field } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { factList, table } from "../ui/table.js";
import { cohortLine } from "./validation/results.js";
import { SCORE_COLUMNS, sampleSize, scoreTable } from "./validation/scores.js";

/** @import { CardChoice, CardComparison, CohortReport, ModelCard, Quartiles, TableOne } from "../api/types.js" */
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

/** @param {TableOne} found */
const byOutcome = ({ columns, rows }) =>
  table(
    "Cohort characteristics",
    [
      { heading: "Characteristic", cell: ([name]) => format.typeset(name) },
      ...columns.map((heading, k) => ({
        heading,
        numeric: true,
        cell: (/** @type {[string, string[]]} */ [, cells]) => cells[k],
      })),
    ],
    Object.entries(rows),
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

/** @type {(comparison: CardComparison, summary: ModelCard["summary"]) => HTMLElement} */
function comparison({ name, published_endpoint, validation: found, advice, refusal }, summary) {
  const head = [
    el("h3", {}, format.typeset(name)),
    factList([
      ["Its endpoint", format.typeset(published_endpoint)],
      ["This model's endpoint", format.typeset(summary.endpoint)],
    ]),
  ];
  if (!found) return el("div", { class: "stack tight" }, head, el("p", {}, `Not compared. ${refusal?.text}`));
  const local = found.local ? [{ name: "This model, cross-validated", scores: found.local }] : [];
  const rows = [{ name: "Published", scores: found.scores }, ...local];
  return el(
    "div",
    { class: "stack tight" },
    head,
    advice &&
      el(
        "p",
        {},
        `The physicist who prepared this card takes the two to be the same. For ${cohortLine(found)}, it predicts `,
        `${format.percent(found.mean_predicted)}, and ${format.percent(found.observed_risk)} is observed. `,
        "The closed test's advice on the published model: ",
        el("strong", {}, advice),
      ),
    // A risk of one complication cannot be too high or too low for another, though it can rank patients by it.
    scoreTable(`Scores beside ${name}`, rows, advice ? undefined : "AUC"),
    hint(found.conversion),
    warningNotice(found.warnings.filter((text) => !summary.warnings.includes(text))),
  );
}

/** @param {ModelCard} card */
function published({ published: compared, summary }) {
  if (compared.length === 0) return el("p", {}, "No enabled published model is for this organ.");
  return [
    ...compared.map((each) => comparison(each, summary)),
    hint("Both models are scored on the same patients, against this model's endpoint."),
  ];
}

/**
 * What only a physicist can say of the card's comparisons.
 *
 * @param {ModelCard} card
 * @param {CardChoice["fractions"]} fractions As last given.
 * @param {(chosen: CardChoice[]) => void} choose
 */
export function comparisonChoices({ published: compared, summary }, fractions, choose) {
  if (compared.length === 0) return null;
  const boxes = compared.map(({ same_endpoint }) =>
    el("input", { type: "checkbox", checked: same_endpoint }),
  );
  const count = el("input", { type: "number", min: 1, max: 200, step: 1, value: fractions ?? "" });
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const given = count.value ? count.valueAsNumber : null;
    choose(
      compared.map(({ published_id }, i) => ({
        published_id,
        same_endpoint: boxes[i].checked,
        fractions: given,
      })),
    );
  }
  const labels = compared.map(({ name, published_endpoint }, i) =>
    el("label", { class: "check" }, boxes[i], format.typeset(`${published_endpoint}, of ${name}`)),
  );
  const question = `Which published endpoints are the same as ${format.typeset(summary.endpoint)}?`;
  return el(
    "form",
    { class: "notice stack tight", onsubmit },
    el("fieldset", {}, el("legend", {}, question), el("div", { class: "stack tight" }, labels)),
    el(
      "div",
      { class: "fields" },
      field("Every patient's fractions", count, "For a model that converts doses."),
    ),
    el("div", {}, el("button", { type: "submit" }, "Compare again")),
  );
}

/** @type {(card: ModelCard) => [title: string, content: Child][]} */
export const cohortSections = ({ cohort, table_one }) => [
  ["Cohort characteristics", table_one ? byOutcome(table_one) : characteristics(cohort)],
  ["Sample size", sampleSize(cohort.sample_size)],
];

/** @type {(card: ModelCard, choices: Child) => [title: string, content: Child][]} */
export const comparisonSections = (card, choices) => [
  ["Performance by subgroup", bySubgroup(card.cohort)],
  ["Comparison with published models", [choices, published(card)].flat()],
];
