/** Where a cohort holds the endpoint, and what a model needs. Whatever is not chosen, the server finds by name. */

import { describeVariable } from "../../fitting/fit-form.js";
import { ENDPOINT_GROUPS, isUsable, optionGroups } from "../../fitting/fit-options.js";
import { field, options } from "../../ui/controls.js";
import { el, uniqueId } from "../../ui/dom.js";
import { capitalised } from "../wording.js";

/** @import { Cohort, LibraryModel, ModelOrgan, PatientInput, PublishedCheck, Variable } from "../../api/types.js" */
/** @typedef {{elements: HTMLElement[], read: () => PublishedCheck}} Fields */
/** @typedef {{label: string, column?: string, value?: string | number, typed?: HTMLInputElement}} Source */

const BY_NAME = "Find it by its name";

/** @type {(variables: Variable[]) => Fields} */
export function endpointFields(variables) {
  const usable = variables.filter(isUsable);
  const columns = el(
    "datalist",
    { id: uniqueId() },
    usable.map((each) => el("option", { value: each.name }, describeVariable(each))),
  );
  const outcome = el("input", { type: "text", required: true, list: columns.id, autocomplete: "off" });
  const help = "A yes/no column, or a condition such as GU >= 2 or GI >= 2. On visits, it counts at any.";
  const groups = optionGroups(ENDPOINT_GROUPS, variables);
  return {
    elements: [field("Endpoint", outcome, help), columns, ...groups.elements],
    read: () => ({ outcome: outcome.value.trim(), ...groups.read() }),
  };
}

/**
 * A list of sources, of which one may ask for a number or a comparison to be typed.
 *
 * @param {string} label
 * @param {Source[]} sources
 * @param {string} [help]
 */
function sourceField(label, sources, help) {
  const select = el(
    "select",
    {},
    options(sources.map((source, i) => ({ value: String(i), label: source.label }))),
  );
  const element = field(label, select, help);
  const chosen = () => sources[select.selectedIndex];
  select.addEventListener("change", () => {
    for (const { typed } of sources) typed?.remove();
    const { typed } = chosen();
    if (typed) select.after(typed);
  });
  /** @returns {Omit<Source, "label">} */
  function read() {
    const { typed } = chosen();
    if (!typed) return chosen();
    return typed.type === "number" ? { value: typed.valueAsNumber } : { column: typed.value.trim() };
  }
  return { element, read };
}

/** @type {(variables: Variable[], kinds: Variable["kind"][]) => Source[]} */
const columnsOf = (variables, kinds) =>
  variables
    .filter(({ kind, per_visit }) => kinds.includes(kind) && !per_visit)
    .map(({ name }) => ({ label: `Column ${name}`, column: name }));

/** @type {(name: string) => Source} */
const oneNumber = (name) => ({
  label: "One number for every patient…",
  typed: el("input", {
    type: "number",
    step: "any",
    required: true,
    "aria-label": `${name}, for every patient`,
  }),
});

/** @type {(input: PatientInput, variables: Variable[]) => Source[]} */
function sourcesOf({ name, kind, levels, organ }, variables) {
  const found = { label: organ ? "From the DVH, or by its name" : BY_NAME };
  if (kind === "number") return [found, oneNumber(name), ...columnsOf(variables, ["number"])];
  const same = (kind === "yes/no" ? ["yes", "no"] : levels).map((value) => ({
    label: `Every patient: ${value}`,
    value,
  }));
  if (kind === "category") return [found, ...same, ...columnsOf(variables, ["category"])];
  const typed = el("input", {
    type: "text",
    required: true,
    placeholder: "Age > 63",
    "aria-label": `${name}, as a comparison`,
  });
  return [found, { label: "A comparison…", typed }, ...same, ...columnsOf(variables, ["yes/no"])];
}

/** @type {(organ: ModelOrgan, cohort: Cohort) => {name: string, element: HTMLElement, read: () => string[]}} */
function structureField({ name, parts }, cohort) {
  const drawn = cohort.organs.map((organ) => ({ value: organ.name, label: organ.name }));
  const first = el("select", {}, options([{ value: "", label: BY_NAME }, ...drawn]));
  const others = parts
    .slice(1)
    .map(() =>
      el(
        "select",
        { hidden: true, "aria-label": `${name}, together with` },
        options([{ value: "", label: "With no other" }, ...drawn]),
      ),
    );
  first.addEventListener("change", () => {
    for (const other of others) other.hidden = !first.value;
  });
  const element = field(`Structure for ${name}`, first);
  element.append(...others);
  return {
    name,
    element,
    read: () => (first.value ? [first, ...others].map(({ value }) => value).filter(Boolean) : []),
  };
}

/** @type {(entry: LibraryModel, cohort: Cohort) => Fields} */
export function inputFields(entry, cohort) {
  const structures = entry.organs.map((organ) => structureField(organ, cohort));
  const inputs = entry.inputs.map((input) => ({
    name: input.name,
    ...sourceField(capitalised(input.name), sourcesOf(input, cohort.variables)),
  }));
  const fractions = sourceField(
    "Number of fractions",
    [{ label: "Not given" }, oneNumber("Fractions"), ...columnsOf(cohort.variables, ["number"])],
    entry.dose_scale.alpha_beta_gy === null
      ? "Optional: it checks the fraction size."
      : "Needed, to convert physical doses.",
  );
  /** @type {<Part extends "column" | "value">(part: Part) => Record<string, NonNullable<Source[Part]>>} */
  const given = (part) =>
    Object.fromEntries(
      inputs.flatMap(({ name, read }) => {
        const found = read()[part];
        return found === undefined ? [] : [[name, found]];
      }),
    );
  return {
    elements: [...structures, ...inputs, fractions].map(({ element }) => element),
    read: () => ({
      structures: Object.fromEntries(
        structures.flatMap(({ name, read }) => (read().length ? [[name, read()]] : [])),
      ),
      columns: given("column"),
      assume: given("value"),
      fractions: fractions.read().column ?? fractions.read().value,
    }),
  };
}
