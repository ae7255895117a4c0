import { api } from "../api/client.js";
import { curvesCard } from "../curves/bands.js";
import { fitForm } from "../fitting/fit-form.js";
import { reviewApi } from "../review/api.js";
import { hasUnsavedChoices } from "../review/draft.js";
import { filesTab } from "../review/files-tab.js";
import { doubts } from "../review/findings.js";
import { reviewTab } from "../review/review-tab.js";
import { revisionsTab } from "../review/revisions-tab.js";
import { lastSent, sentFiles } from "../review/sent.js";
import { variablesTable } from "../review/variables.js";
import { wording } from "../review/wording.js";
import { cohortHref, navigate } from "../router.js";
import { deleteButton } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { count, counted, date } from "../ui/format.js";
import { keptForm } from "../ui/kept-forms.js";
import { card, page, syntheticBadge } from "../ui/layout.js";
import { emptyState, warningNotice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { tabLinks } from "../ui/tabs.js";
import { dvhModelsCard } from "./dvh-models.js";
import { modelList } from "./model-list.js";

/** @import { Cohort } from "../api/types.js" */
/** @import { Reviewed } from "../review/draft.js" */

/** @type {Map<string, (reviewed: Reviewed, visit: import("../router.js").Visit) => import("../ui/dom.js").Child>} */
const TABS = new Map(Object.entries({ review: reviewTab, files: filesTab, revisions: revisionsTab }));

/** @type {(id: string, current: string) => HTMLElement} */
function cohortTabs(id, current) {
  const labels = { "": "Fit", review: "Review", files: "Files", revisions: "Revisions" };
  return tabLinks(
    "Cohort",
    Object.entries(labels).map(([tab, label]) => ({
      label,
      href: () => cohortHref(id, tab),
      current: tab === current,
    })),
  );
}

/** @param {Cohort} cohort */
function contents({ organs, variables, eqd2_alpha_beta_gy }) {
  const alphaBeta = new Map(Object.entries(eqd2_alpha_beta_gy));
  /** @param {{name: string}} organ */
  const dose = ({ name }) => (alphaBeta.has(name) ? `EQD2, α/β = ${alphaBeta.get(name)} Gy` : "Physical");
  return [
    table(
      "Organs",
      [
        { heading: "Organ", cell: ({ name }) => name },
        alphaBeta.size > 0 && { heading: "Dose", cell: dose },
        { heading: "Patients with a DVH", numeric: true, cell: ({ patients }) => count(patients) },
      ],
      organs,
    ),
    variables.length > 0 && variablesTable(variables),
  ];
}

/** @param {Reviewed} reviewed */
function reviewNotice({ cohort, review, say }) {
  const found = doubts(review);
  // How a file was read is worth a look, but is no warning about the data.
  const warnings = found.filter(({ kind }) => kind !== "file_warning").map((each) => say(each.message, each));
  const link = el("a", { href: cohortHref(cohort.id, "review") }, "Open the review");
  const words = `The checks made ${counted(found.length, "remark")}. `;
  return (
    found.length > 0 &&
    el("div", { class: "stack tight" }, warningNotice(warnings), el("p", { class: "lead" }, words, link))
  );
}

/**
 * @param {Cohort} cohort
 * @param {Reviewed | null} reviewed
 * @param {AbortSignal} signal
 */
async function fitTab(cohort, reviewed, signal) {
  const [models, dvhModels] = await Promise.all([api.models(cohort.id), dvhModelsCard(cohort)]);
  const fitted =
    models.length > 0 && card({ title: "Models" }, modelList(models, { cohortId: cohort.id, signal }));
  // A revision that an earlier release stored describes its columns as that release read them.
  const understood = { ...cohort, variables: reviewed?.review.columns ?? cohort.variables };
  const change =
    Boolean(reviewed?.review.columns.length) &&
    el("p", {}, el("a", { href: cohortHref(cohort.id, "review") }, "Change how they are read"));
  const unsettled = () =>
    emptyState(
      "The review has something to settle",
      cohort.open_questions
        ? `Answer its ${counted(cohort.open_questions, "open question")} first, so that no patient is left out unnoticed.`
        : "No patient has both curves and a clinical row yet.",
      el("a", { class: "button primary", href: cohortHref(cohort.id, "review") }, "Open the review"),
    );
  return [
    cohort.ready && (reviewed ? reviewNotice(reviewed) : warningNotice(cohort.warnings)),
    el(
      "div",
      { class: "columns" },
      el(
        "div",
        { class: "stack" },
        card(
          { title: "Fit a model" },
          cohort.ready ? keptForm(cohort, "fit", () => fitForm(understood)) : unsettled(),
        ),
        fitted,
        dvhModels,
      ),
      el(
        "div",
        { class: "stack" },
        curvesCard(cohort, signal),
        card(
          { title: "What was read" },
          el("div", { class: "stack contents" }, contents(understood), change),
        ),
      ),
    ),
  ];
}

/**
 * @param {Cohort[]} revisions
 * @returns {Promise<Reviewed>}
 */
async function loadReview(revisions) {
  const [cohort] = revisions;
  const review = await reviewApi.review(cohort.id, cohort.revision);
  const sent = lastSent(revisions);
  return { cohort, revisions, review, sent, say: wording(review.files, sent?.names ?? {}) };
}

/** @param {import("../router.js").Visit} visit */
export async function cohortView(visit) {
  const { params, signal, setTitle } = visit;
  const revisions = await reviewApi.revisions(params.id);
  const [cohort] = revisions;
  const reviewed = cohort.has_review ? await loadReview(revisions) : null;
  setTitle(cohort.name);
  const question = `Delete the cohort ${cohort.name}, all its revisions and the models fitted on it? This cannot be undone.`;
  const remove = deleteButton("Delete cohort", question, async () => {
    await api.deleteCohort(cohort.id);
    sentFiles.delete(cohort.id);
    navigate("#/cohorts");
  });
  const tab = TABS.get(params.tab);
  return page(
    {
      title: [cohort.name, " ", syntheticBadge(cohort)],
      lead: `${counted(reviewed?.review.patients ?? cohort.patients, "patient")} · revision ${cohort.revision}, ${date(cohort.revised_at)}`,
      actions: [reviewed && cohortTabs(cohort.id, tab ? params.tab : ""), remove],
    },
    reviewed &&
      params.tab !== "review" &&
      hasUnsavedChoices(cohort.id, reviewed.review) &&
      el(
        "p",
        { class: "notice warning" },
        "The review has unsaved choices, which are not used until you save them. ",
        el("a", { href: cohortHref(cohort.id, "review") }, "Back to the review"),
      ),
    tab && reviewed ? tab(reviewed, visit) : await fitTab(cohort, reviewed, signal),
  );
}
