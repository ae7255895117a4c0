import { api } from "../api/client.js";
import { cohortHref } from "../router.js";
import { el } from "../ui/dom.js";
import { count, date } from "../ui/format.js";
import { page, syntheticBadge } from "../ui/layout.js";
import { emptyState } from "../ui/states.js";
import { table } from "../ui/table.js";

/** @param {import("../router.js").Visit} visit */
export async function cohortsView({ setTitle }) {
  const cohorts = await api.cohorts();
  setTitle("Cohorts");
  /** @param {import("../api/types.js").Cohort} cohort */
  const name = (cohort) => [
    el("a", { href: cohortHref(cohort.id), class: "title" }, cohort.name),
    " ",
    syntheticBadge(cohort),
  ];
  const list = table(
    "Cohorts",
    [
      { heading: "Cohort", cell: name },
      { heading: "Organs", cell: ({ organs }) => organs.map((organ) => organ.name).join(", ") },
      { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
      { heading: "Uploaded", numeric: true, cell: ({ created_at }) => date(created_at) },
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
