/** The fit form's advanced section. A new family or option is a row of its tables. */

import { field, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { hint } from "../ui/layout.js";
import {
  columnSelect,
  couldBeTime,
  datesControl,
  nameControl,
  outsideSeries,
  visitsControl,
} from "./fit-endpoint.js";

/** @import { FitSpec, Model, Variable } from "../api/types.js" */

/** @type {{value: FitSpec["family"], label: string, hint: string, sampled?: true}[]} The first is the default. */
export const FAMILIES = [
  {
    value: "smooth",
    label: "Smooth",
    hint: "Flexible, and risk never falls as dose or volume rises. Recommended.",
  },
  { value: "linear", label: "Linear", hint: "A plane on the logit scale. Stable, but can miss a threshold." },
  { value: "polynomial", label: "Polynomial", hint: "Adds squared terms. Its risk may fall as dose rises." },
  {
    value: "additive",
    label: "Additive",
    hint: "The paper's sampler: steps in dose plus steps in volume. Takes minutes.",
    sampled: true,
  },
  {
    value: "bivariable",
    label: "Bivariable",
    hint: "The paper's sampler: steps in dose and volume together. Takes minutes.",
    sampled: true,
  },
];

export const TRUNCATIONS = [
  { value: "", label: "None" },
  ...[99, 95, 90].map((at) => ({ value: String(at / 100), label: `At the ${at}th percentile` })),
];

/** @typedef {{elements: HTMLElement[], read: () => Partial<FitSpec>}} Control */

/** @returns {Control} */
function familyControl() {
  const help = el("span", {}, FAMILIES[0].hint);
  const choices = FAMILIES.map(({ value, label, sampled }) => ({
    value,
    label: sampled ? `${label} (takes minutes)` : label,
  }));
  const select = el("select", {}, options(choices));
  const chosen = () => FAMILIES[select.selectedIndex];
  select.addEventListener("change", () => {
    help.textContent = chosen().hint;
  });
  return { elements: [field("Model family", select, help)], read: () => ({ family: chosen().value }) };
}

/** @type {(name: "bootstrap" | "seed", label: string, value: number, hint: string) => () => Control} */
const wholeNumberControl = (name, label, value, help) => () => {
  const input = el("input", { type: "number", min: 0, step: 1, required: true, value });
  return { elements: [field(label, input, help)], read: () => ({ [name]: input.valueAsNumber }) };
};

/** @returns {Control} */
function estimatorControl() {
  const choices = [
    { value: "", label: "Default for the family" },
    { value: "ensemble", label: "Ensemble" },
    { value: "surface", label: "Surface" },
  ];
  const select = el("select", {}, options(choices));
  const help = "What gives the answers: by default the ensemble for Smooth, and the surface for the rest.";
  const read = () => ({ estimator: /** @type {FitSpec["estimator"]} */ (select.value || null) });
  return { elements: [field("Estimator", select, help)], read };
}

/** @returns {Control} */
function axisControl() {
  const choices = [
    { value: "relative", label: "Relative (%)" },
    { value: "absolute", label: "Absolute (cc)" },
  ];
  const select = el("select", {}, options(choices));
  const help = "Absolute is for limits such as V45Gy ≤ 195cc, and needs each patient's volume.";
  const read = () => ({ volume_axis: /** @type {FitSpec["volume_axis"]} */ (select.value) });
  return { elements: [field("Volume axis", select, help)], read };
}

/**
 * The ways in which a column could say that a patient died: yes, or one of a few values or status codes.
 *
 * @param {Variable} variable
 */
function deathChoices({ name, kind, levels, minimum, maximum }) {
  if (kind === "yes/no") return [name];
  const isCode =
    Number.isInteger(minimum) && Number.isInteger(maximum) && Number(maximum) - Number(minimum) < 5;
  const codes = isCode
    ? Array.from({ length: Number(maximum) - Number(minimum) + 1 }, (_, i) => Number(minimum) + i)
    : [];
  const values = kind === "category" ? levels : codes;
  return values.length > 6 ? [] : values.map((value) => `${name} == ${value}`);
}

/** @type {(variables: Variable[], all: Variable[]) => Control} */
function followUpControl(_, all) {
  const time = columnSelect(all.filter(couldBeTime));
  time.name = "time";
  const horizon = el("input", { type: "number", min: 0, step: "any", required: true, disabled: true });
  const deaths = all
    .filter(isUsable)
    .flatMap(deathChoices)
    .map((value) => ({ value, label: value.replace(" == ", " is ") }));
  const competing = el("select", { disabled: true }, options([{ value: "", label: "None" }, ...deaths]));
  time.addEventListener("change", () => {
    for (const control of [horizon, competing]) control.disabled = time.value === "";
  });
  return {
    elements: [
      field(
        "Follow-up time",
        time,
        "Each visit's time or date; or that of the complication, else the last visit.",
      ),
      field("Horizon", horizon, "The complication counts up to this time, in the unit of time."),
      field(
        "Death",
        competing,
        "Who died first, at that time. With no deaths given, the risk is that of a patient who lives.",
      ),
    ],
    read: () =>
      time.value
        ? { time: time.value, horizon: horizon.valueAsNumber, competing: competing.value || null }
        : {},
  };
}

/** @type {(variables: Variable[]) => Control} */
function modifierControl(variables) {
  const candidates = variables.filter(({ kind, levels }) => kind !== "category" || levels.length === 2);
  const modifier = columnSelect(candidates);
  const directions = [
    { value: "auto", label: "Find it from the data" },
    { value: "rising", label: "Risk rises with it" },
    { value: "falling", label: "Risk falls with it" },
  ];
  const direction = el("select", { disabled: true }, options(directions));
  modifier.addEventListener("change", () => {
    direction.disabled = candidates.find(({ name }) => name === modifier.value)?.kind !== "number";
  });
  return {
    elements: [
      field("Effect modifier", modifier, "A covariate that changes how dose acts. It is also adjusted for."),
      field("Direction", direction, "For a modifier that is a number, which needs the smooth family."),
    ],
    read: () => ({
      modifier: modifier.value || null,
      ...(!direction.disabled && {
        modifier_direction: /** @type {FitSpec["modifier_direction"]} */ (direction.value),
      }),
    }),
  };
}

/** @type {(variables: Variable[]) => Control} */
function splineControl(variables) {
  const boxes = outsideSeries(variables)
    .filter(({ kind }) => kind === "number")
    .map(({ name }) => el("input", { type: "checkbox", value: name, "aria-label": `Spline in ${name}` }));
  const element = el(
    "fieldset",
    { class: "whole-row", hidden: boxes.length === 0 },
    el("legend", {}, "Splines"),
    el(
      "div",
      { class: "checks" },
      boxes.map((box) => el("label", { class: "check" }, box, box.value)),
    ),
    hint("Adjusts for a number by a curve in place of a line. Each wants about 30 events."),
  );
  return {
    elements: [element],
    read: () => ({ splines: boxes.filter(({ checked }) => checked).map(({ value }) => value) }),
  };
}

/** @returns {Control} */
function whereControl() {
  const where = el("input", { type: "text", maxlength: 2000 });
  const help = "One schedule, site or era, such as “Fractions >= 30” or “RT start >= 2018-01-01”.";
  const element = field("Only patients with", where, help);
  element.classList.add("whole-row");
  return { elements: [element], read: () => ({ where: where.value.trim() || null }) };
}

/** @returns {Control} */
function weightControl() {
  const methods = [
    { value: "", label: "In the model" },
    { value: "marginal", label: "By weighting (marginal)" },
  ];
  const [method, truncate] = [methods, TRUNCATIONS].map((choices) => el("select", {}, options(choices)));
  return {
    elements: [
      field("Adjustment", method, "Weighting checks the contours. It has no subgroups and no modifier."),
      field("Weight truncation", truncate, "Capping the largest weights is steadier, but adjusts less."),
    ],
    read: () => ({ marginal: method.value === "marginal", truncate: Number(truncate.value) || null }),
  };
}

/**
 * Each control gets the columns that could be covariates, and all columns.
 *
 * @typedef {{title: string, controls: ((variables: Variable[], all: Variable[]) => Control)[]}} Group
 */

/** @type {Group[]} Those of the endpoint, which a validation takes too. */
export const ENDPOINT_GROUPS = [
  { title: "Name and unit", controls: [nameControl] },
  { title: "Follow-up", controls: [followUpControl, datesControl] },
  { title: "Visits", controls: [visitsControl] },
];

/** @type {Group[]} */
export const ADVANCED_GROUPS = [
  ...ENDPOINT_GROUPS,
  { title: "Patients", controls: [whereControl] },
  {
    title: "Model",
    controls: [
      familyControl,
      estimatorControl,
      axisControl,
      wholeNumberControl("bootstrap", "Bootstrap resamples", 1000, "0 gives no intervals."),
      wholeNumberControl("seed", "Seed", 0, "The same seed gives the same numbers."),
    ],
  },
  { title: "Covariates", controls: [splineControl, modifierControl, weightControl] },
];

/** @param {Variable} variable */
export const isUsable = ({ kind, dates }) => kind === "number" || !(kind === "text" || dates);

/** @type {(groups: Group[], all: Variable[]) => Control} A group with nothing to ask of this cohort is hidden. */
export function optionGroups(groups, all) {
  const perPatient = all.filter((each) => isUsable(each) && !each.per_visit);
  const made = groups.map(({ controls }) => controls.map((make) => make(perPatient, all)));
  return {
    elements: groups.map(({ title }, i) => {
      const fields = made[i].flatMap(({ elements }) => elements);
      return el(
        "div",
        { class: "option-group", hidden: fields.length === 0 },
        el("h3", {}, title),
        el("div", { class: "fields" }, fields),
      );
    }),
    read: () => Object.assign({}, ...made.flat().map(({ read }) => read())),
  };
}

/** @type {(keyof FitSpec)[]} */
const SPEC_FIELDS = [
  "organ",
  "outcome",
  "covariates",
  "family",
  "bootstrap",
  "seed",
  "time",
  "horizon",
  "volume_axis",
  "splines",
  "modifier",
  "modifier_direction",
  "marginal",
  "truncate",
  "estimator",
  "competing",
  "scale",
  "other_organs",
  "anatomy",
  "prescription_gy",
  "spared",
  "endpoint_name",
  "time_unit",
  "start",
  "event_time",
  "death_time",
  "visit_time",
  "after",
  "within",
  "persists",
  "where",
  "missing",
];

/**
 * The request that would fit a model again.
 *
 * @param {Model} model
 * @returns {Partial<FitSpec>}
 */
export const specOf = (model) => Object.fromEntries(SPEC_FIELDS.map((name) => [name, model[name]]));
