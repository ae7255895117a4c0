/** A cohort's DVH models: what each organ usually gets, given a patient's anatomy. */

import { approvalBadge, approvalText } from "../access/approval.js";
import { ApiError, get, post, send } from "../api/client.js";
import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, fixed } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { stacked, table } from "../ui/table.js";

/** @import { Cohort, DvhModelInfo } from "../api/types.js" */
/** @typedef {{organ: string, patients: number, model?: DvhModelInfo}} Row */

/** @param {DvhModelInfo} model */
const pathOf = ({ id }) => `/dvh-models/${encodeURIComponent(id)}`;

/** @param {DvhModelInfo} model */
async function approve(model) {
  try {
    await post(`${pathOf(model)}/approve`);
  } catch (error) {
    if (!(error instanceof ApiError && error.code === "another_approved")) throw error;
    if (
      confirm(`Another DVH model is in use for ${model.organ}. Retire it, and approve this one in its place?`)
    )
      await post(`${pathOf(model)}/approve?replace=true`);
  }
}

/** @param {Row} row */
function status({ model }) {
  if (!model) return "Not fitted";
  const { state, first_by } = model.approval;
  const second = first_by && state !== "approved" && `${first_by} has approved. Another physicist must too.`;
  return stacked(
    [
      model.out_of_date && el("span", { class: "badge draft" }, "Out of date"),
      " ",
      approvalBadge(model) || "Draft",
    ],
    second || (model.approval.at && approvalText(model)),
  );
}

/** @param {Row} row */
const accuracy = ({ model }) =>
  model &&
  stacked(
    `${fixed(model.mean_error_gy, 1)} Gy`,
    `${fixed(model.error_without_anatomy_gy, 1)} without anatomy`,
  );

/**
 * Nothing for a cohort with no structure sets.
 *
 * @param {Cohort} cohort
 */
export async function dvhModelsCard(cohort) {
  const [body, problem] = [el("div", { class: "stack tight" }), el("div")];

  /** @param {Row} row */
  function actions({ organ, model }) {
    /** @type {(label: string, change: () => Promise<unknown>) => HTMLElement} */
    function button(label, change) {
      const control = actionButton(label, problem, () => change().then(show));
      control.className = "link small";
      control.ariaLabel = `${label} the DVH model of ${organ}`;
      return el("div", {}, control);
    }
    if (!model) return button("Fit", () => post("/dvh-models", { cohort_id: cohort.id, organ }));
    if (model.approval.state === "approved") {
      const question = `Retire the DVH model of ${organ}? Planners lose it at once.`;
      return button("Retire", async () => confirm(question) && post(`${pathOf(model)}/retire`));
    }
    return [button("Approve", () => approve(model)), button("Delete", () => send("DELETE", pathOf(model)))];
  }

  async function show() {
    /** @type {DvhModelInfo[]} */
    const models = await get(`/dvh-models?cohort_id=${encodeURIComponent(cohort.id)}`);
    const unfitted = cohort.organs.filter(
      ({ name, with_anatomy }) =>
        with_anatomy > 0 && !models.some((each) => each.organ === name && !each.out_of_date),
    );
    /** @type {Row[]} */
    const rows = [
      ...models.map((model) => ({ organ: model.organ, patients: model.patients, model })),
      ...unfitted.map(({ name, with_anatomy }) => ({ organ: name, patients: with_anatomy })),
    ].toSorted((a, b) => a.organ.localeCompare(b.organ));
    fill(
      body,
      table(
        "DVH models",
        [
          { heading: "Organ", cell: ({ organ }) => organ },
          { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
          { heading: "Mean dose off by", numeric: true, cell: accuracy },
          { heading: "Status", cell: status },
          { heading: "Change", numeric: true, cell: actions },
        ],
        rows,
      ),
      warningNotice(models.flatMap(({ organ, warnings }) => warnings.map((text) => `${organ}: ${text}`))),
    );
    return rows.length > 0;
  }

  const help =
    "Each predicts an organ's DVH from a new patient's structure set, for the scorecard. It needs no outcomes, " +
    "and shows past practice, not a physical limit. The error is that of each plan when predicted from all the others.";
  return (await show()) && card({ title: "Expected DVHs" }, body, problem, hint(help));
}
