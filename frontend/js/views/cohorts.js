import { api } from "../api/client.js";
import { cohortHref } from "../router.js";
import { el } from "../ui/dom.js";
import { count, date } from "../ui/format.js";
import { page, syntheticBadge } from "../ui/layout.js";
import { emptyState } from "../ui/states.js";
import { table } from "../ui/table.js";

const ORGANS_LISTED = 6;

/** @param {{name: string}[]} organs */
function organNames(organs) {
  const names = organs.slice(0, ORGANS_LISTED).map(({ name }) => name);
  return (
    names.join(", ") +
    (organs.length > names.length ? ` and ${count(organs.length - names.length)} more` : "")
  );
}

/** @param {import("../router.js").Visit} visit */
export async function cohortsView({ setTitle }) {
  const cohorts = await api.cohorts();
  setTitle("Cohorts");
  /** @param {import("../api/types.js").Cohort} cohort */
  const name = (cohort) => [
    el("a", { href: cohortHref(cohort.id), class: "title" }, cohort.name),
    " ",
    syntheticBadge(cohort),
    !cohort.ready && el("span", { class: "badge inconclusive" }, "Needs review"),
  ];
  const list = table(
    "Cohorts",
    [
      { heading: "Cohort", cell: name },
      { heading: "Organs", cell: ({ organs }) => organNames(organs) },
      { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
      { heading: "Revision", numeric: true, cell: ({ revision }) => count(revision) },
      { heading: "Last changed", numeric: true, cell: ({ revised_at }) => date(revised_at) },
    ],
    cohorts,
  );
  const empty = emptyState("No cohort yet", "Upload the DVHs and outcomes of past patients to begin.");
  return page(
    {
      title: "Cohorts",
      lead: "Past patients' DVHs and outcomes. Open a cohort to fit a model to one of its organs.",
      actions: el("a", { class: "button primary", href: "#/upload" }, "Upload a cohort"),
    },
    el("div", { class: "card" }, cohorts.length ? list : empty),
  );
}
