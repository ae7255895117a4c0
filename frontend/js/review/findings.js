/** What the checks found, the gravest first, each with the patients it concerns. */

import { cohortHref } from "../router.js";
import { options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { choose } from "./draft.js";
import { paged } from "./paged.js";
import { DOSE_CORRECTION } from "./wording.js";

/** @import { Editing } from "./draft.js" */
/** @import { CohortReview, Finding } from "../api/types.js" */

/** Records of what was done as a matter of course. */
const ROUTINE = ["id_matched", "duplicate", "replaced", "left_out", "grouped", "low_dose", "visits"];
/** These have a card of their own. */
const SHOWN_ELSEWHERE = ["no_outcome", "no_curves"];
const REFUSALS_SHOWN = 2;
const TITLES = new Map(
  Object.entries({
    file_refused: "Not read",
    file_warning: "Reading",
    column_question: "Question",
    column: "Variable",
    visits: "Visits",
    dose_scale: "Dose unit",
    no_outcome: "No outcomes",
    id_matched: "IDs matched",
    id_ambiguous: "Similar IDs",
    duplicate: "Duplicate",
    replaced: "Replaced",
    left_out: "Left out",
    unused_choice: "Unused choice",
    grouped: "Grouped",
    no_fractions: "No fractions",
    mixed_fractions: "Mixed fractionation",
    empty: "Empty",
    outside_dose_grid: "Outside the grid",
    invalid: "Invalid curve",
    zero_dose: "No dose",
    cut_short: "Cut short",
    rises: "Curve rises",
    mean_disagrees: "Mean differs",
    same_curve: "Same curve",
    outlier: "Outlier",
    low_dose: "Low dose",
    target: "Target",
  }),
);
const SCALES = [
  { value: "", label: "None" },
  { value: "0.01", label: "× 0.01: cGy was read as Gy" },
  { value: "100", label: "× 100: Gy was read as cGy" },
  { value: "1", label: "× 1: the dose is right" },
];

/** @param {CohortReview} review The findings that ask for a look. */
export const doubts = ({ findings }) =>
  findings.filter(({ kind }) => !ROUTINE.includes(kind) && kind !== "undecided");

/**
 * @param {Finding} finding
 * @param {Editing} editing
 */
function patientList({ kind, patients }, { draft, changed }) {
  /** @param {string} patient */
  function leaveOut(patient) {
    const box = el("input", {
      type: "checkbox",
      checked: draft.leaveOut.has(patient),
      "aria-label": `Leave out ${patient}`,
    });
    box.addEventListener("change", () => {
      draft.leaveOut[box.checked ? "add" : "delete"](patient);
      changed();
    });
    return box;
  }
  /** @param {string} patient */
  function scale(patient) {
    const chosen = options(SCALES, String(draft.doseScale.get(patient) ?? ""));
    const select = el("select", { "aria-label": `${DOSE_CORRECTION} of ${patient}` }, chosen);
    select.addEventListener("change", () => {
      choose(draft.doseScale, patient, Number(select.value));
      changed();
    });
    return select;
  }
  const columns = [
    { heading: "Patient", cell: String },
    ["dose_scale", "low_dose"].includes(kind) && { heading: DOSE_CORRECTION, cell: scale },
    { heading: "Leave out of the cohort", cell: leaveOut, numeric: true },
  ];
  const draw = (/** @type {string[]} */ rows) => table("Patients", columns, rows);
  return paged({ noun: "patients", rows: () => patients, text: String, draw }).element;
}

/**
 * @param {Finding[]} findings
 * @param {Editing} editing
 */
function findingList(findings, editing) {
  /** @param {Finding} finding */
  function entry(finding) {
    const { kind, message, patients } = finding;
    const list = el("details", {}, el("summary", {}, `Decide on ${counted(patients.length, "patient")}`));
    // Drawn on opening, so that it shows what was chosen under another finding.
    list.addEventListener("toggle", () => {
      list.querySelector(":scope > div")?.remove();
      if (list.open) list.append(patientList(finding, editing));
    });
    const tone = kind === "file_refused" ? "badge fails" : "badge";
    return el(
      "div",
      { class: "entry finding" },
      el("div", {}, el("span", { class: tone }, findingTitle(kind))),
      el(
        "div",
        { class: "stack tight" },
        el("p", {}, editing.say(message, finding)),
        patients.length > 0 && list,
      ),
    );
  }
  const text = (/** @type {Finding} */ finding) =>
    `${editing.say(finding.message, finding)} ${finding.patients.join(" ")}`;
  return paged({ noun: "findings", rows: () => findings, text, draw: (rows) => rows.map(entry), size: 8 })
    .element;
}

/** @param {string} kind */
export const findingTitle = (kind) => TITLES.get(kind) ?? "Curve";

/** @param {Editing} editing */
export function findingsCard(editing) {
  const { cohort, review } = editing;
  const refused = review.files.filter(({ error }) => error).length;
  // Stray files must not push the findings about patients off the first page.
  const many = refused > REFUSALS_SHOWN;
  const toCheck = doubts(review).filter(({ kind, patients }) =>
    kind === "file_refused" ? !many : !(SHOWN_ELSEWHERE.includes(kind) && patients.length),
  );
  const routine = review.findings.filter(({ kind }) => ROUTINE.includes(kind));
  const why = el("a", { href: cohortHref(cohort.id, "files") }, "See why");
  return card(
    { title: "Checks" },
    many && el("p", { class: "notice warning" }, `${counted(refused, "file")} could not be read. `, why),
    toCheck.length > 0 && findingList(toCheck, editing),
    toCheck.length === 0 && !many && el("p", { class: "detail" }, "The checks found nothing amiss."),
    routine.length > 0 &&
      el(
        "details",
        {},
        el("summary", {}, counted(routine.length, "routine note")),
        findingList(routine, editing),
      ),
  );
}
