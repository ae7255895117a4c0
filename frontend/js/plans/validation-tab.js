/** The physicist's question: does the model hold for patients whom it has not seen? */

import { isPhysicist } from "../access/session.js";
import { api } from "../api/client.js";
import { FAMILIES } from "../fitting/fit-options.js";
import { actionButton, field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { card } from "../ui/layout.js";
import { loadingState, uploadState } from "../ui/states.js";
import { plansApi } from "./api.js";
import { modelChoices } from "./choices.js";
import { leavingOutForm } from "./leaving-out.js";
import { later } from "./pieces.js";
import { crossValidation, externalValidation, familyValidation } from "./validation-results.js";

/** @import { Cohort } from "../api/types.js" */
/** @import { TabContext } from "../views/model-tabs.js" */

/** @param {TabContext} context */
function familiesCard({ model }) {
  const place = el("div");
  /** @param {string[]} [families] */
  const load = (families) =>
    fill(
      place,
      later(
        "Fitting each family to each fold…",
        () => plansApi.families(model.id, families),
        familyValidation,
      ),
    );
  const more = el("button", { type: "button" }, "Add the slower families");
  more.addEventListener("click", () => {
    more.hidden = true;
    load(FAMILIES.map(({ value }) => value));
  });
  load();
  return card({ title: "Contour surface", actions: isPhysicist() && more }, place);
}

/**
 * @param {TabContext} context
 * @param {Cohort[]} cohorts
 */
function externalForm(context, cohorts) {
  const { model, visit } = context;
  const choices = modelChoices(context);
  const others = cohorts.filter(({ id }) => id !== model.cohort_id);
  const before = others.some(({ id }) => id === choices.external()?.cohort_id)
    ? choices.external()
    : undefined;
  if (!before) choices.set({ external: "" });
  if (others.length === 0) {
    const advice = "Upload one with the same organ, endpoint and covariates.";
    return uploadState("There is no other cohort", advice);
  }
  const cohort = el(
    "select",
    {},
    options(
      others.map(({ id, name }) => ({ value: id, label: name })),
      before?.cohort_id,
    ),
  );
  const organ = el("select");
  const outcome = el("input", { type: "text", value: before?.outcome ?? model.outcome });
  const [results, problem] = [el("div", { class: "stack" }), el("div")];

  function listOrgans() {
    const organs = others.find(({ id }) => id === cohort.value)?.organs ?? [];
    const wanted = (before?.organ ?? model.organ).toLowerCase();
    const match = organs.find(({ name }) => name.toLowerCase() === wanted)?.name;
    const unchosen = !match && el("option", { value: "" }, "Choose…");
    fill(
      organ,
      unchosen,
      options(
        organs.map(({ name }) => ({ value: name, label: name })),
        match,
      ),
    );
  }

  let edits = 0;
  /** Scores must never stand under the name of another cohort, organ or endpoint. */
  function forget() {
    edits += 1;
    choices.set({ external: "" });
    fill(results);
  }
  for (const control of [cohort, organ, outcome]) control.addEventListener("input", forget);

  const apply = actionButton(
    "Apply the model",
    problem,
    async () => {
      const other = { cohort_id: cohort.value, organ: organ.value, outcome: outcome.value };
      forget();
      const asked = edits;
      fill(results, loadingState("Applying the model…"));
      const found = await plansApi.external(model.id, other).finally(() => fill(results));
      if (asked !== edits) return;
      choices.set({
        external: other.cohort_id,
        external_organ: other.organ,
        external_outcome: other.outcome,
      });
      fill(results, externalValidation(found, visit.signal));
    },
    "primary",
  );
  cohort.addEventListener("change", listOrgans);
  listOrgans();
  if (before) apply.click();
  const fields = [field("Cohort", cohort), field("Organ", organ), field("Endpoint", outcome)];
  return [el("div", { class: "inline wrapping" }, fields, apply), problem, results];
}

/** @param {TabContext} context */
export function validationTab(context) {
  const { model, visit } = context;
  const crossValidated = later(
    "Cross-validating…",
    () => plansApi.validation(model.id),
    (validation) => crossValidation(validation, visit.signal),
  );
  return el(
    "div",
    { class: "stack plan-tab" },
    card({ title: "Whole-plan models" }, crossValidated),
    familiesCard(context),
    isPhysicist() &&
      card(
        { title: "Another centre, or later years" },
        later("Loading…", api.cohorts, (cohorts) =>
          leavingOutForm(model.id, cohorts.find(({ id }) => id === model.cohort_id)?.variables ?? []),
        ),
      ),
    isPhysicist() &&
      card(
        { title: "External validation" },
        later("Loading…", api.cohorts, (cohorts) => externalForm(context, cohorts)),
      ),
  );
}
