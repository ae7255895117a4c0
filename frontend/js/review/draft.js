/** The choices being edited. They outlive a change of tab, and end when they are saved as a revision. */

import { curveChoices, curveDraft } from "../curves/choices.js";

/** @import { Choices, Cohort, CohortReview } from "../api/types.js" */
/** @import { Sent } from "./sent.js" */
/** @typedef {(message: string, about: import("./wording.js").Coded) => string} Say Puts a server's message in the page's words. */
/** @typedef {{cohort: Cohort, revisions: Cohort[], review: CohortReview, sent?: Sent, say: Say}} Reviewed */

/** @param {CohortReview} review */
function draftOf({ revision, choices, files, unused_structures }) {
  const { eqd2 } = choices;
  return {
    revision,
    /** @type {Map<string, string | null>} */
    organs: new Map([
      ...Object.entries(choices.organs),
      ...unused_structures.map((name) => /** @type {const} */ ([name, null])),
    ]),
    answers: new Map(Object.entries(choices.answers)),
    preferPlan: choices.prefer_plan ?? "",
    patientIds: new Map(Object.entries(choices.patient_ids)),
    leaveOut: new Set(choices.leave_out),
    doseScale: new Map(Object.entries(choices.dose_scale)),
    columns: new Map(Object.entries(choices.columns)),
    targets: new Map(Object.entries(choices.targets_gy)),
    curves: curveDraft(choices.curves, files),
    eqd2: eqd2 !== null,
    fractionsColumn: eqd2?.fractions_column ?? null,
    fractions: eqd2?.fractions ?? null,
    alphaBeta: new Map(Object.entries(eqd2?.alpha_beta_gy ?? {})),
  };
}

/** @typedef {ReturnType<typeof draftOf>} Draft */
/** @typedef {Reviewed & {draft: Draft, changed: () => void}} Editing */

/** @type {Map<string, Draft>} By cohort. */
export const drafts = new Map();

/**
 * @param {string} cohortId
 * @param {CohortReview} review
 */
export function openDraft(cohortId, review) {
  const held = drafts.get(cohortId);
  const draft = held?.revision === review.revision ? held : draftOf(review);
  drafts.set(cohortId, draft);
  return draft;
}

/**
 * @param {Draft} draft
 * @returns {Choices}
 */
export function choicesOf(draft) {
  const eqd2 = {
    alpha_beta_gy: Object.fromEntries(draft.alphaBeta),
    fractions_column: draft.fractionsColumn,
    fractions: draft.fractionsColumn === null ? draft.fractions : null,
  };
  return {
    organs: Object.fromEntries(draft.organs),
    only_organs: null,
    answers: Object.fromEntries(draft.answers),
    prefer_plan: draft.preferPlan || null,
    patient_ids: Object.fromEntries(draft.patientIds),
    leave_out: [...draft.leaveOut],
    dose_scale: Object.fromEntries(draft.doseScale),
    eqd2: draft.eqd2 ? eqd2 : null,
    columns: Object.fromEntries(draft.columns),
    curves: curveChoices(draft.curves),
    targets_gy: Object.fromEntries(draft.targets),
  };
}

/**
 * @param {Draft} draft
 * @param {CohortReview} review
 */
export const isEdited = (draft, review) =>
  JSON.stringify(choicesOf(draft)) !== JSON.stringify(choicesOf(draftOf(review)));

/** @type {(cohortId: string, review: CohortReview) => boolean} */
export const hasUnsavedChoices = (cohortId, review) => isEdited(openDraft(cohortId, review), review);

/**
 * @template Value
 * @param {Map<string, Value>} choices
 * @param {string} key
 * @param {Value} value An empty one takes the choice back.
 */
export function choose(choices, key, value) {
  if (value) choices.set(key, value);
  else choices.delete(key);
}
