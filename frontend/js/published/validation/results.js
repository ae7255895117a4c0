/** How a model did in a cohort: the advice first, then what it rests on. */

import { endpointEcho } from "../../fitting/fit-endpoint.js";
import { CALIBRATION_CAPTION } from "../../plots/figure.js";
import { el } from "../../ui/dom.js";
import * as format from "../../ui/format.js";
import { card, hint, syntheticBadge } from "../../ui/layout.js";
import { warningNotice } from "../../ui/states.js";
import { factList, table } from "../../ui/table.js";
import { capitalised } from "../wording.js";
import {
  DECISION_CAPTION,
  decisionFigure,
  LOCAL_MODEL,
  publishedCalibration,
  THIS_MODEL,
} from "./figures.js";
import { sampleSize, scoreTable } from "./scores.js";
import { updateCard } from "./update.js";

/** @import { LibraryModel, PublishedCheck, PublishedScores, PublishedValidation } from "../../api/types.js" */
/** @import { Child } from "../../ui/dom.js" */

/** @param {PublishedScores} found */
export function cohortLine({ patients, events, censored }) {
  const lost = censored ? `, ${format.count(censored)} censored` : "";
  return `${format.counted(patients, "patient")}, ${format.counted(events, "event")}${lost}`;
}

/** @param {PublishedValidation} found */
function basis(found) {
  const sources = [
    ...Object.entries(found.structures).map(([organ, names]) => `${organ}: the DVH of ${names.join(" + ")}`),
    ...Object.entries(found.columns).map(
      ([input, column]) => `${capitalised(input)}: ${format.typeset(column)}`,
    ),
  ];
  return factList([
    ["Cohort", [cohortLine(found), " ", syntheticBadge(found)]],
    ["Your endpoint", format.typeset(found.endpoint)],
    ["The model's", format.typeset(found.published_endpoint)],
    ["Inputs", sources.map((text) => el("div", {}, text))],
    ["Dose", found.conversion],
  ]);
}

/** @param {PublishedValidation} found */
function summary(found) {
  const { scores, local, censored } = found;
  const [predicted, observed] = [found.mean_predicted, found.observed_risk].map((risk) =>
    el("strong", {}, format.percent(risk)),
  );
  const rows = [
    { name: THIS_MODEL, scores },
    ...(local ? [{ name: `${LOCAL_MODEL}, cross-validated`, scores: local }] : []),
  ];
  return card(
    { title: "Result" },
    el(
      "div",
      { class: "question-banner", role: "status" },
      el("h3", { class: "advice" }, found.message),
      el(
        "div",
        {},
        "It predicts a mean risk of ",
        predicted,
        " for these patients, and ",
        observed,
        " had the complication",
        censored ? ", allowing for censoring." : ".",
      ),
    ),
    warningNotice(found.notices.filter(({ code }) => code !== "at_any_visit").map(({ text }) => text)),
    el(
      "div",
      { class: "scores-and-basis" },
      el(
        "div",
        { class: "stack tight" },
        scoreTable("Scores", rows),
        hint(
          "Observed ÷ expected below 1 means that the risks are too high, and a slope below 1 that they are too ",
          "extreme. A higher AUC and a lower Brier score are better. Ranges are 95% intervals.",
        ),
        censored > 0 &&
          hint(
            "The scores weight the patients whose outcome is known, so observed ÷ expected can differ a little from ",
            `the ratio of the two risks above. With loss to follow-up taken as random, ${format.percent(found.crude_risk)} is observed.`,
          ),
        endpointEcho(found),
      ),
      el(
        "div",
        { class: "stack tight" },
        basis(found),
        hint("The advice holds only if the two endpoints are the same, which is for you to judge."),
      ),
    ),
  );
}

/** @param {Child[]} content */
const asNumbers = (...content) => el("details", {}, el("summary", {}, "As numbers"), ...content);

/** @param {PublishedValidation} found */
function calibrationTable({ scores, local }) {
  const rows = [
    ...scores.calibration.map((group) => ({ name: THIS_MODEL, ...group })),
    ...(local?.calibration ?? []).map((group) => ({ name: LOCAL_MODEL, ...group })),
  ];
  return table(
    "Calibration groups",
    [
      { heading: "Model", cell: ({ name }) => name },
      { heading: "Patients", numeric: true, cell: ({ patients }) => format.count(patients) },
      { heading: "Predicted", numeric: true, cell: ({ predicted }) => format.percent(predicted) },
      {
        heading: "Observed",
        numeric: true,
        cell: ({ observed }) => format.withLimits(observed, format.percent),
      },
    ],
    rows,
  );
}

/** @param {PublishedValidation} found */
const decisionTable = ({ decision_curve, local }) =>
  table(
    "Net benefit per 100 patients",
    [
      { heading: "Threshold", cell: ({ threshold }) => format.wholePercent(threshold) },
      { heading: THIS_MODEL, numeric: true, cell: ({ published }) => format.perHundred(published) },
      local !== null && { heading: LOCAL_MODEL, numeric: true, cell: (at) => format.perHundred(at.local) },
      { heading: "Act on all", numeric: true, cell: ({ act_on_all }) => format.perHundred(act_on_all) },
    ],
    decision_curve,
  );

/** @type {(entry: LibraryModel, check: PublishedCheck, found: PublishedValidation, signal: AbortSignal) => HTMLElement[]} */
export const validationResults = (entry, check, found, signal) => [
  summary(found),
  el(
    "div",
    { class: "columns" },
    card(
      { title: "Calibration" },
      publishedCalibration(found, signal),
      hint(CALIBRATION_CAPTION),
      asNumbers(calibrationTable(found)),
    ),
    card(
      { title: "Decision curve" },
      decisionFigure(found, signal),
      hint(DECISION_CAPTION),
      asNumbers(decisionTable(found)),
    ),
  ),
  card(
    { title: "Is the cohort large enough?" },
    el("div", { class: "stack tight sample-size" }, sampleSize(found.sample_size)),
  ),
  updateCard(entry, check, found),
];
