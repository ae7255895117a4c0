/** The patient's covariates, and the exports dropped for them. Nothing is preset: a guess would pass for an answer. */

import { field, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { fileNames, trimmed } from "../ui/format.js";
import { warningNotice } from "../ui/states.js";

/** @import { ReadExport, Variable } from "../api/types.js" */
/** @import { PlanExport } from "./api.js" */

/** Any other file may be DICOM, where a dose and its structure set make one plan. */
const WHOLE_EXPORT = /\.(txt|csv|tsv|dvh|xlsx?|zip)$/i;

/**
 * @param {Variable[]} covariates
 * @param {Map<string, string>} typed What was given for this patient, kept up to date in place.
 * @param {() => void} onChange
 */
export function covariateFields(covariates, typed, onChange) {
  const controls = covariates.map(({ kind, levels }) => {
    if (kind === "number") return el("input", { type: "number", step: "any" });
    const choices = (kind === "yes/no" ? ["no", "yes"] : levels).map((value) => ({ value, label: value }));
    return el("select", {}, options([{ value: "", label: "Choose…" }, ...choices]));
  });
  for (const [i, control] of controls.entries()) {
    const { name } = covariates[i];
    control.value = typed.get(name) ?? "";
    control.addEventListener("input", () => {
      typed.set(name, control.value);
      onChange();
    });
  }
  const fields = covariates.map(({ name, kind, minimum, maximum }, i) => {
    const range =
      kind === "number" && `The cohort covers ${trimmed(minimum ?? 0)} to ${trimmed(maximum ?? 0)}.`;
    return field(name, controls[i], range);
  });
  return {
    element: el("div", { class: "fields" }, fields),
    values: () => Object.fromEntries(covariates.map(({ name }, i) => [name, controls[i].value])),
    lacking: () => covariates.filter((_, i) => controls[i].value === "").map(({ name }) => name),
  };
}

/**
 * @param {File[]} files Dropped together.
 * @returns {PlanExport[]}
 */
export function asExports(files) {
  const rest = files.filter(({ name }) => !WHOLE_EXPORT.test(name));
  const whole = files.filter((file) => !rest.includes(file)).map((file) => ({ files: [file] }));
  return rest.length ? [...whole, { files: rest }] : whole;
}

/**
 * One export's row. `show` says which plans the server found in it.
 *
 * @param {PlanExport} source Changed in place by the row's controls.
 * @param {{needsFractions: boolean, onChange: () => void, onRemove: () => void}} handlers
 */
export function exportRow(source, { needsFractions, onChange, onRemove }) {
  const name = fileNames(source.files);
  const [labels, notes, structure] = [el("strong"), el("div"), el("select")];
  const fractions = el("input", { type: "number", min: 1, step: 1, value: source.fractions });
  structure.addEventListener("change", () => {
    source.structure = structure.value;
    onChange();
  });
  fractions.addEventListener("input", () => {
    source.fractions = fractions.valueAsNumber || undefined;
    onChange();
  });
  const structureField = field("Structure", structure);
  structureField.hidden = true;
  const remove = el(
    "button",
    { type: "button", class: "quiet", "aria-label": `Remove ${name}`, onclick: onRemove },
    "×",
  );
  return {
    source,
    element: el(
      "li",
      { class: "stack tight" },
      el("div", { class: "export-name" }, el("span", {}, labels, name), remove),
      el("div", { class: "inline" }, structureField, needsFractions && field("Fractions", fractions)),
      notes,
    ),
    forget: () => labels.replaceChildren(),
    /** @type {(read: ReadExport, plans: {label: string, structure: string}[]) => void} */
    show({ structures, warnings }, plans) {
      labels.textContent = plans.length ? `Plan ${plans.map(({ label }) => label).join(", ")}: ` : "";
      const choices = structures.map((value) => ({ value, label: value }));
      const unchosen = plans.length
        ? []
        : [el("option", { value: "", selected: true, disabled: true }, "Choose…")];
      structure.replaceChildren(...unchosen, ...options(choices, plans[0]?.structure));
      structureField.hidden = false;
      notes.replaceChildren(warningNotice(warnings) ?? "");
    },
  };
}
