/** What the fit form asks so that it can say what re-planning would deliver. */

import { field, options } from "../ui/controls.js";
import { el, fill, uniqueId } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { outsideSeries } from "./fit-endpoint.js";

/** @import { Cohort, FitSpec, Variable } from "../api/types.js" */

const PRACTICES = [
  { value: "", label: "Not known" },
  { value: "true", label: "Yes, it had an objective" },
  { value: "false", label: "No, it was ignored" },
];

/**
 * @param {Cohort["organs"]} organs
 * @param {HTMLSelectElement} organ
 * @param {Variable[]} variables Those with one value for each patient.
 */
export function replanningControl(organs, organ, variables) {
  const numbers = outsideSeries(variables)
    .filter(({ kind }) => kind === "number")
    .map(({ name }) => name);
  const spared = el("select", {}, options(PRACTICES));
  const columns = el(
    "datalist",
    { id: uniqueId() },
    numbers.map((value) => el("option", { value })),
  );
  const prescription = el("input", { type: "text", list: columns.id, maxlength: 200, autocomplete: "off" });
  const boxes = numbers.map((value) =>
    el("input", { type: "checkbox", value, "aria-label": `Anatomy: ${value}` }),
  );
  const anatomy = el(
    "details",
    { hidden: boxes.length === 0 },
    el("summary", {}, "Columns that describe anatomy"),
    el(
      "div",
      { class: "checks" },
      boxes.map((box) => el("label", { class: "check" }, box, box.value)),
    ),
    hint(
      "Such as the organ's overlap with the target, or its distance from it. Never a dose that the plan gave it.",
    ),
  );
  const known = hint();
  function showKnown() {
    const { with_anatomy = 0, with_prescription = 0 } = organs.find(({ name }) => name === organ.value) ?? {};
    prescription.placeholder = with_prescription ? "As the files state" : "";
    const isTold = prescription.value.trim() !== "" || boxes.some(({ checked }) => checked);
    const measured = `Structure sets give the anatomy of ${counted(with_anatomy, "patient")}.`;
    const advice =
      "With no prescription and no anatomy, the answer is only the most that re-planning could deliver.";
    fill(known, with_anatomy ? measured : organ.value && !with_prescription && !isTold && advice);
  }
  for (const control of [organ, prescription, anatomy]) control.addEventListener("input", showKnown);
  showKnown();
  return {
    element: el(
      "fieldset",
      { class: "stack tight" },
      el("legend", {}, "Re-planning"),
      el(
        "div",
        { class: "fields" },
        field("Did past plans try to spare it?", spared, "If not known, the range covers both cases."),
        field("Prescribed dose (Gy)", prescription, "Such as 70, or 70/63/56, or a column's name."),
      ),
      columns,
      anatomy,
      known,
    ),
    /** @returns {Partial<FitSpec>} */
    read: () => ({
      spared: spared.value ? spared.value === "true" : null,
      prescription_gy: prescription.value.trim() || null,
      anatomy: boxes.filter(({ checked }) => checked).map(({ value }) => value),
    }),
  };
}
