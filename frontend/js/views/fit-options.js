/** The fit form's advanced section. A new family or option is a row of its table. */

import { field, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";

/** @import { Cohort, FitSpec, Model } from "../api/types.js" */

/** The first is the default. */
export const FAMILIES = [
  {
    value: "smooth",
    label: "Smooth",
    hint: "Flexible, and risk never falls as dose or volume rises. Recommended.",
  },
  { value: "linear", label: "Linear", hint: "A plane on the logit scale. Stable, but can miss a threshold." },
  { value: "polynomial", label: "Polynomial", hint: "Adds squared terms. Its risk may fall as dose rises." },
];

/** @typedef {{element: Node, read: () => unknown}} Control */

/** @returns {Control} */
function familyControl() {
  const hint = el("span", {}, FAMILIES[0].hint);
  const select = el("select", {}, options(FAMILIES));
  select.addEventListener("change", () => {
    hint.textContent = FAMILIES[select.selectedIndex].hint;
  });
  return { element: field("Model family", select, hint), read: () => select.value };
}

/**
 * @param {string} label
 * @param {number} value
 * @param {string} hint
 * @returns {Control}
 */
function wholeNumberControl(label, value, hint) {
  const input = el("input", { type: "number", min: 0, step: 1, required: true, value });
  return { element: field(label, input, hint), read: () => input.valueAsNumber };
}

/** @type {{name: keyof FitSpec, control: (cohort: Cohort) => Control}[]} Named as in `POST /models`. */
export const ADVANCED_OPTIONS = [
  { name: "family", control: familyControl },
  {
    name: "bootstrap",
    control: () => wholeNumberControl("Bootstrap resamples", 1000, "0 gives no intervals."),
  },
  { name: "seed", control: () => wholeNumberControl("Seed", 0, "The same seed gives the same numbers.") },
];

/**
 * The request that would fit a model again.
 *
 * @param {Model} model
 * @returns {Partial<FitSpec>}
 */
export function specOf(model) {
  const { organ, outcome, covariates } = model;
  return {
    organ,
    outcome,
    covariates,
    ...Object.fromEntries(ADVANCED_OPTIONS.map(({ name }) => [name, model[name]])),
  };
}
