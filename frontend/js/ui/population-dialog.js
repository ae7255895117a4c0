/** The form that describes a patient or a subgroup by a model's covariates. */

import { api } from "../api/client.js";
import { patient } from "../patient/patient.js";
import { field, options, segmented, submitHandler } from "./controls.js";
import { el, fill, uniqueId } from "./dom.js";
import { trimmed } from "./format.js";

/** @import { Population, ReadyModel, Variable } from "../api/types.js" */

/** @type {(variable: Variable, chosen: string | undefined) => HTMLSelectElement} */
function levelSelect({ kind, levels }, chosen) {
  const choices = (kind === "category" ? levels : ["yes", "no"]).map((value) => ({ value, label: value }));
  return el("select", {}, options([{ value: "", label: "any" }, ...choices], chosen));
}

/** @type {(value: string | undefined, name?: string) => HTMLInputElement} */
const numberInput = (value, name) =>
  el("input", {
    type: "number",
    step: "any",
    placeholder: "any",
    autocomplete: "off",
    value,
    "aria-label": name,
  });

/** @param {Variable} variable */
const coverage = ({ minimum, maximum }) =>
  minimum !== null && maximum !== null && `The cohort covers ${trimmed(minimum)} to ${trimmed(maximum)}.`;

/** @param {Variable[]} covariates */
function patientFields(covariates) {
  const inputs = covariates.map((variable) => {
    const value = patient.covariates.get(variable.name);
    return variable.kind === "number" ? numberInput(value) : levelSelect(variable, value);
  });
  return {
    fields: covariates.map((variable, i) => field(variable.name, inputs[i], coverage(variable))),
    hint: "Give what you know. The answers stay an average over plans, not the risk of this patient's own plan.",
    /** @returns {Population} */
    read() {
      const given = covariates.map(({ name }, i) => [name, inputs[i].value]).filter(([, value]) => value);
      return { patient: Object.fromEntries(given) };
    },
  };
}

/**
 * @param {Variable[]} covariates
 * @param {Population} current
 */
function subgroupFields(covariates, { subgroup = [] }) {
  /** @type {{start: string, input: HTMLInputElement | HTMLSelectElement}[]} */
  const conditions = [];
  /** @type {(start: string, make: (value?: string) => HTMLInputElement | HTMLSelectElement) => HTMLElement} */
  function condition(start, make) {
    const input = make(subgroup.find((text) => text.startsWith(start))?.slice(start.length));
    conditions.push({ start, input });
    return input;
  }
  const fields = covariates.map((variable) => {
    const { name } = variable;
    if (variable.kind !== "number") {
      return field(
        name,
        condition(`${name} = `, (value) => levelSelect(variable, value)),
      );
    }
    const from = condition(`${name} >= `, (value) => numberInput(value, `${name}, from`));
    const to = condition(`${name} <= `, (value) => numberInput(value, `${name}, up to`));
    const range = el("div", { class: "inline range" }, from, "to", to);
    return el("fieldset", {}, el("legend", {}, name), range, el("p", { class: "hint" }, coverage(variable)));
  });
  return {
    fields,
    hint: "The answers average over the patients who match all of these. At least 10 must.",
    /** @returns {Population} */
    read: () => ({
      subgroup: conditions.filter(({ input }) => input.value).map(({ start, input }) => start + input.value),
    }),
  };
}

/**
 * @param {ReadyModel} model
 * @param {Population} current
 * @param {(population: Population) => void} onChoose Called once the server has accepted it.
 */
export function populationDialog({ id, summary: { covariates } }, current, onChoose) {
  const forms = {
    patient: patientFields(covariates),
    subgroup: subgroupFields(covariates, current),
  };
  let form = current.subgroup && !current.patient ? forms.subgroup : forms.patient;
  const [fields, hint, outcome] = [el("div", { class: "fields" }), el("p", { class: "hint" }), el("div")];
  function show() {
    fill(fields, form.fields);
    fill(hint, form.hint);
    fill(outcome);
  }
  const kinds = [
    { value: "patient", label: "A patient like this" },
    { value: "subgroup", label: "A subgroup" },
  ];
  const kind = segmented("Describe", kinds, form === forms.patient ? "patient" : "subgroup", (value) => {
    form = value === "patient" ? forms.patient : forms.subgroup;
    show();
  });
  const submit = el("button", { type: "submit", class: "primary" }, "Show answers");
  const onsubmit = submitHandler(submit, outcome, async () => {
    const population = form.read();
    await api.population(id, population);
    if (!dialog.open) return;
    dialog.close();
    onChoose(population);
  });
  const title = el("h2", { id: uniqueId() }, "Who should the answers be for?");
  const cancel = el("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const parts = [title, el("div", { class: "actions" }, kind), fields, hint, outcome];
  /** @type {HTMLDialogElement} */
  const dialog = el(
    "dialog",
    { class: "card", "aria-labelledby": title.id },
    el("form", { class: "stack", onsubmit }, parts, el("div", { class: "actions" }, submit, cancel)),
  );
  dialog.addEventListener("close", () => dialog.remove());
  show();
  return dialog;
}
