/** The review: what needs a decision, what the checks found, and the organs. Saving makes a revision. */

import { latestWins } from "../api/latest.js";
import { curveReadingsCard } from "../curves/readings.js";
import { cohortHref } from "../router.js";
import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { reviewApi } from "./api.js";
import { changesNotice } from "./changes.js";
import { choicesOf, drafts, isEdited, openDraft } from "./draft.js";
import { findingsCard } from "./findings.js";
import { organsCard } from "./organs.js";
import { correctionsCard, unmatchedCard } from "./patients.js";
import { questionsCard } from "./questions.js";
import { targetsCard } from "./targets.js";
import { variablesCard } from "./variables.js";

const PREVIEW_DELAY_MS = 500;

/** @param {import("./draft.js").Reviewed} reviewed */
function tally({ cohort, review }) {
  const refused = review.files.filter(({ error }) => error).length;
  /** @type {(label: string, value: number, amiss?: boolean) => Node} */
  const figure = (label, value, amiss = value > 0) =>
    el("div", { class: amiss ? "amiss" : null }, el("dt", {}, label), el("dd", {}, count(value)));
  return el(
    "dl",
    { class: "card tally" },
    figure("Patients included", review.included, false),
    figure("Files read", review.files.length - refused, false),
    figure("Files not read", refused),
    figure(
      "Open questions",
      cohort.open_questions + review.columns.filter(({ question }) => question).length,
    ),
    figure("Curves, no outcome", review.patients_without_outcome.length),
    figure("Outcome, no curves", review.outcomes_without_patient.length),
  );
}

/** @param {import("./draft.js").Reviewed} reviewed */
function noCohort({ cohort, review, say }) {
  if (review.error === null) return null;
  // The checks below list these.
  const repeated = review.findings.filter(({ kind }) => kind === "file_refused" || kind === "undecided");
  const cause = repeated.reduce((text, { message }) => text.replace(message, ""), review.error).trim();
  const link = el("a", { href: cohortHref(cohort.id, "files") }, "Add or replace files");
  return el(
    "p",
    { class: "notice error", role: "alert" },
    `No model can be fitted yet. ${say(cause, review)} `,
    link,
  );
}

/** @param {import("./draft.js").Draft} draft */
function checkEqd2({ eqd2, alphaBeta, fractionsColumn, fractions }) {
  if (!eqd2) return;
  if (alphaBeta.size === 0 || [...alphaBeta.values()].some((value) => value < 0))
    throw new Error("For EQD2, give at least one organ an α/β above 0 Gy.");
  if (
    fractionsColumn === null &&
    fractions !== null &&
    !(Number.isInteger(fractions) && Number(fractions) >= 1)
  )
    throw new Error("For EQD2, choose the column of fraction counts, or give a whole number of fractions.");
}

/**
 * @param {import("./draft.js").Reviewed} reviewed
 * @param {import("../router.js").Visit} visit
 */
export function reviewTab(reviewed, { reload, signal }) {
  const { cohort, review } = reviewed;
  const draft = openDraft(cohort.id, review);
  const editing = { ...reviewed, draft, changed };
  const outcome = el("div");
  const cards = el("div", { class: "review-columns" });
  const corrections = correctionsCard(editing, draw);

  async function save() {
    checkEqd2(draft);
    await reviewApi.choose(cohort.id, review.revision, choicesOf(draft));
    discard();
  }
  function discard() {
    drafts.delete(cohort.id);
    reload();
  }
  let typing = 0;
  const changes = el("div");
  const previews = latestWins({
    signal,
    lanes: 1,
    send: (/** @type {import("../api/types.js").Choices} */ choices) =>
      reviewApi.previewChoices(cohort.id, review.revision, choices),
    onReply: (found, current) => current && fill(changes, changesNotice(found)),
    // Saving reports the same fault.
    onError: () => fill(changes),
  });
  const bar = el(
    "div",
    { class: "card stack tight save-bar" },
    changes,
    outcome,
    el(
      "div",
      { class: "spread" },
      el("p", {}, el("strong", {}, "Unsaved choices. "), "Models fitted so far keep their data."),
      el(
        "div",
        { class: "actions" },
        el("button", { type: "button", onclick: discard }, "Discard"),
        actionButton(`Save as revision ${review.revision + 1}`, outcome, save, "primary"),
      ),
    ),
  );
  function changed() {
    bar.hidden = !isEdited(draft, review);
    fill(outcome);
    fill(changes);
    corrections.show();
    previews.forget();
    clearTimeout(typing);
    if (!bar.hidden) typing = setTimeout(() => previews.ask(choicesOf(draft)), PREVIEW_DELAY_MS);
  }
  function draw() {
    fill(
      cards,
      el(
        "div",
        { class: "stack" },
        questionsCard(editing),
        findingsCard(editing),
        curveReadingsCard(editing),
      ),
      el(
        "div",
        { class: "stack" },
        variablesCard(editing),
        organsCard(editing),
        targetsCard(editing),
        unmatchedCard(editing),
        corrections.element,
      ),
    );
    changed();
  }
  addEventListener("beforeunload", (event) => bar.hidden || event.preventDefault(), { signal });
  draw();
  return [noCohort(reviewed), tally(reviewed), cards, bar];
}
