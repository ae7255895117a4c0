/** Does this model hold for our patients? */

import { api, isReady } from "../../api/client.js";
import { field, options, submitHandler } from "../../ui/controls.js";
import { el, fill } from "../../ui/dom.js";
import { counted, modelOptions, modelTitle, typeset } from "../../ui/format.js";
import { card, hint } from "../../ui/layout.js";
import { emptyState, loadingState, uploadState } from "../../ui/states.js";
import { publishedApi } from "../api.js";
import { endpointFields, inputFields } from "./inputs.js";
import { validationResults } from "./results.js";

/** @import { Cohort, LibraryModel, Model, PublishedCheck } from "../../api/types.js" */
/** @import { Visit } from "../../router.js" */

/**
 * @param {LibraryModel} entry
 * @param {Cohort} cohort
 * @param {Model[]} models The cohort's own.
 */
function cohortFields(entry, cohort, models) {
  const [endpoint, inputs] = [endpointFields(cohort.variables), inputFields(entry, cohort)];
  const choices = models.map((model) => ({
    value: model.id,
    label: `${modelTitle(model)} (${modelOptions(model)})`,
  }));
  const local = el("select", {}, options([{ value: "", label: "None" }, ...choices]));
  const ownEndpoint = el("fieldset", { class: "stack" }, endpoint.elements);
  local.addEventListener("change", () => {
    ownEndpoint.disabled = local.value !== "";
    ownEndpoint.hidden = ownEndpoint.disabled;
  });
  return {
    local: field(
      "Beside a local model",
      local,
      "Its patients and endpoint are used, and its own scores are shown too.",
    ),
    elements: [
      ownEndpoint,
      el(
        "div",
        { class: "option-group" },
        el("h3", {}, "What the model needs"),
        el("div", { class: "fields" }, inputs.elements),
      ),
    ],
    /** @returns {PublishedCheck} */
    read: () => ({
      ...(local.value ? { model_id: local.value } : { cohort_id: cohort.id, ...endpoint.read() }),
      ...inputs.read(),
    }),
  };
}

/** @type {(entry: LibraryModel, visit: Visit) => Promise<HTMLElement[]>} The URL's query holds the `cohort`. */
export async function validationTab(entry, visit) {
  /** @param {HTMLElement} state */
  const only = (state) => [el("div", { class: "card" }, state)];
  if (entry.formula.form === "excess_relative_risk")
    return only(
      emptyState(
        "This model cannot be validated",
        "It gives a relative risk, and no risk of its own to set against outcomes.",
      ),
    );
  const [cohorts, models] = await Promise.all([api.cohorts(), api.models()]);
  if (cohorts.length === 0)
    return only(
      uploadState(
        "There is no cohort yet",
        "Upload past patients' DVHs and outcomes to see whether this model holds for them.",
      ),
    );

  const choices = cohorts.map(({ id, name, patients }) => ({
    value: id,
    label: `${name} (${counted(patients, "patient")})`,
  }));
  const unchosen = cohorts.length > 1 ? [{ value: "", label: "Choose a cohort…" }] : [];
  const select = el(
    "select",
    { required: true },
    options([...unchosen, ...choices], visit.query.get("cohort") ?? ""),
  );
  const [local, rest] = [el("div"), el("div", { class: "stack" })];
  const [submit, problem] = [el("button", { type: "submit", class: "primary" }, "Validate"), el("div")];
  const results = el("div", { class: "stack" });

  /** @type {ReturnType<typeof cohortFields> | undefined} */
  let fields;
  function showCohort() {
    const cohort = cohorts.find(({ id }) => id === select.value);
    fields =
      cohort &&
      cohortFields(
        entry,
        cohort,
        models.filter(isReady).filter(({ cohort_id }) => cohort_id === cohort.id),
      );
    fill(local, fields?.local);
    fill(rest, fields?.elements);
  }
  select.addEventListener("change", () => {
    visit.setQuery(new URLSearchParams({ cohort: select.value }));
    showCohort();
  });
  showCohort();

  let run = new AbortController();
  /** Results must never stand under another cohort, endpoint or input than their own. */
  function forget() {
    run.abort();
    run = new AbortController();
    for (const place of [results, problem]) fill(place);
  }
  visit.signal.addEventListener("abort", () => run.abort());

  async function validate() {
    forget();
    const [{ signal }, check] = [run, fields?.read() ?? {}];
    fill(results, loadingState("Setting the model against the cohort…"));
    const found = await publishedApi.validate(entry.id, check).finally(() => fill(results));
    if (signal.aborted) return;
    fill(results, validationResults(entry, check, found, signal));
    results.firstElementChild?.scrollIntoView({ block: "start" });
  }
  const form = el(
    "form",
    { class: "stack", oninput: forget, onsubmit: submitHandler(submit, problem, validate) },
    hint(
      `The model's endpoint: ${typeset(entry.endpoint)}. Where some patients were followed for less time, give the follow-up, or too few events are counted.`,
    ),
    el("div", { class: "columns" }, field("Cohort", select), local),
    rest,
    problem,
    el("div", {}, submit),
  );
  return [card({ title: "Does it hold for our patients?" }, form), results];
}
