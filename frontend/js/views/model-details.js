/** What a model was fitted on, who was left out, and how well it fits. */

import { isPhysicist } from "../access/session.js";
import { api } from "../api/client.js";
import { navigate } from "../router.js";
import { deleteButton } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { dataFacts, optionFacts } from "../ui/model-facts.js";
import { factList, stacked, table } from "../ui/table.js";

/** @import { ReadyModel } from "../api/types.js" */
/** @import { TabContext } from "./model-tabs.js" */

/** @param {ReadyModel} model */
function specification(model) {
  return factList([
    ...dataFacts(model, model.summary, model.endpoint_title),
    ...optionFacts(model),
    ["Created", format.date(model.created_at)],
    ["Model ID", model.id],
  ]);
}

/** @param {ReadyModel} model */
function exclusions({ summary }) {
  if (summary.exclusions.length === 0) return el("p", {}, "No patient was left out.");
  return summary.exclusions.map(({ reason, count, patients }) =>
    el(
      "div",
      {},
      el("p", {}, el("strong", {}, format.counted(count, "patient")), `: ${reason}`),
      patients.length > 0 && el("details", {}, el("summary", {}, "Patient IDs"), patients.join(", ")),
    ),
  );
}

/** @param {ReadyModel} model */
function fitStatistics({ summary: { statistics, odds_ratios: odds } }) {
  return [
    factList([
      ["Brier score", format.fixed(statistics.brier, 4)],
      ["Deviance", format.fixed(statistics.deviance, 1)],
      ["Effective parameters", format.fixed(statistics.effective_parameters, 1)],
      ["DIC", format.fixed(statistics.dic, 1)],
    ]),
    hint("Over all patient-dose rows. They favour flexible fits, so compare models by cross-validation."),
    odds.length > 0 &&
      table(
        "Covariates",
        [
          {
            heading: "Covariate",
            cell: ({ label, withheld }) => (withheld ? stacked(label, withheld) : label),
          },
          {
            heading: "Odds ratio (95% interval)",
            numeric: true,
            cell: ({ odds_ratio }) => format.withLimits(odds_ratio, format.ratio),
          },
        ],
        odds,
      ),
  ];
}

/** @param {ReadyModel} model */
function removal(model) {
  if (model.approval.state === "approved")
    return hint("An approved model cannot be deleted. Retire it first.");
  const question = `Delete the model ${format.modelTitle(model)}? Links to it will stop working.`;
  return deleteButton("Delete model", question, async () => {
    await api.deleteModel(model.id);
    navigate("#/models");
  });
}

/** @param {TabContext} context */
export function detailsTab({ model }) {
  return el(
    "div",
    { class: "columns" },
    card({ title: "Specification" }, specification(model), isPhysicist() && removal(model)),
    card({ title: "Patients left out" }, exclusions(model)),
    card({ title: "Fit" }, fitStatistics(model)),
  );
}
