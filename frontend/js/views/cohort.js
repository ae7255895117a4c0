import { api } from "../api/client.js";
import { navigate } from "../router.js";
import { deleteButton } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { count, counted, date } from "../ui/format.js";
import { card, page, syntheticBadge } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { describeVariable, fitForm } from "./fit-form.js";
import { modelList } from "./model-list.js";

/** @import { Cohort } from "../api/types.js" */

/** @param {Cohort} cohort */
function contents({ organs, variables }) {
  return [
    table(
      "Organs",
      [
        { heading: "Organ", cell: ({ name }) => name },
        { heading: "Patients with a DVH", numeric: true, cell: ({ patients }) => count(patients) },
      ],
      organs,
    ),
    variables.length > 0 &&
      table(
        "Clinical columns",
        [
          { heading: "Clinical column", cell: ({ name }) => name },
          { heading: "Kind", cell: ({ kind }) => kind },
          { heading: "Values", cell: describeVariable },
          { heading: "Missing", numeric: true, cell: ({ missing }) => count(missing) },
        ],
        variables,
      ),
  ];
}

/** @param {import("../router.js").Visit} visit */
export async function cohortView({ params, signal, setTitle }) {
  const [cohort, models] = await Promise.all([api.cohort(params.id), api.models(params.id)]);
  setTitle(cohort.name);
  const question = `Delete the cohort ${cohort.name} and the models fitted on it? This cannot be undone.`;
  const remove = deleteButton("Delete cohort", question, async () => {
    await api.deleteCohort(cohort.id);
    navigate("#/cohorts");
  });
  const fitted =
    models.length > 0 && card({ title: "Models" }, modelList(models, { cohortId: cohort.id, signal }));
  return page(
    {
      title: [cohort.name, " ", syntheticBadge(cohort)],
      lead: `${counted(cohort.patients, "patient")} · uploaded ${date(cohort.created_at)}`,
      actions: remove,
    },
    warningNotice(cohort.warnings),
    el(
      "div",
      { class: "columns" },
      el("div", { class: "stack" }, card({ title: "Fit a model" }, fitForm(cohort)), fitted),
      card({ title: "What was read" }, contents(cohort)),
    ),
  );
}
