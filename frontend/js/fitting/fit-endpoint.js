/** The fit form's fields for an endpoint's name, its dates and its window of visits, and their echo. */

import { field, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { count, typeset } from "../ui/format.js";
import { factList } from "../ui/table.js";

/** @import { FitPreview, FitSpec, Variable } from "../api/types.js" */
/** @import { Control } from "./fit-options.js" */

const UNITS = ["days", "weeks", "months", "years"].map((value) => ({ value, label: value }));

/** @param {Variable} variable */
export const couldBeTime = ({ kind, dates, per_visit }) =>
  dates || kind === "number" || (per_visit && kind === "category");

const LONG_SERIES = 10;
const YEARS = [1950, 2100];

/** @param {Variable} variable */
export const couldDateTreatment = ({ per_visit, dates, minimum, maximum }) =>
  !per_visit && (dates || (Number(minimum) >= YEARS[0] && Number(maximum) <= YEARS[1]));

/** @param {Variable[]} variables Those that are not one of a long numbered series, such as a DVH's points. */
export function outsideSeries(variables) {
  const stems = variables.map(({ name }) => name.replace(/\d+/g, "0"));
  return variables.filter((_, i) => stems.filter((stem) => stem === stems[i]).length < LONG_SERIES);
}

/** @type {(variables: Variable[], none?: string) => HTMLSelectElement} */
export function columnSelect(variables, none = "None") {
  const columns = variables.map(({ name }) => ({ value: name, label: name }));
  return el("select", {}, options([{ value: "", label: none }, ...columns]));
}

/** @returns {Control} */
export function nameControl() {
  const name = el("input", { type: "text", maxlength: 100, placeholder: "Hypothyroidism" });
  const unit = el("select", {}, options([{ value: "", label: "The column's, or days" }, ...UNITS]));
  return {
    elements: [
      field("Complication's name", name, "What results and reports call it."),
      field("Unit of time", unit, "For the horizon and the window of visits."),
    ],
    read: () => ({
      endpoint_name: name.value.trim() || null,
      time_unit: /** @type {FitSpec["time_unit"]} */ (unit.value || null),
    }),
  };
}

/** @type {(covariates: Variable[], all: Variable[]) => Control} */
export function datesControl(_, all) {
  const own = all.filter(({ per_visit }) => !per_visit);
  const start = columnSelect(own.filter(({ dates }) => dates));
  const [event, death] = [0, 1].map(() => columnSelect(own.filter(couldBeTime)));
  return {
    elements: [
      ...(start.length > 1
        ? [field("Time runs from", start, "The date of time 0, such as the end of treatment.")]
        : []),
      field("When it began", event, "The complication's own date or time, if it has a column."),
      field("When they died", death, "A date or time, blank for the living. Death then competes."),
    ],
    read: () => ({
      start: start.value || null,
      event_time: event.value || null,
      death_time: death.value || null,
    }),
  };
}

/** @type {(covariates: Variable[], all: Variable[]) => Control} */
export function visitsControl(_, all) {
  const byVisit = all.filter(({ per_visit }) => per_visit);
  const [after, within] = [0, 1].map(() => el("input", { type: "number", min: 0, step: "any" }));
  const persists = el("input", { type: "number", min: 1, max: 20, step: 1, required: true, value: 1 });
  const when = columnSelect(byVisit.filter(couldBeTime), "Detect");
  const elements = [
    field("Only visits after", after, "For a late effect, such as 90 days. 0 leaves out the baseline."),
    field("Only visits within", within, "For an acute effect, such as 90 days."),
    field("Visits in a row", persists, "2 asks for a grade that persists."),
    field("Each visit's time", when, "The column that says when a visit was."),
  ];
  /** @param {HTMLInputElement} input */
  const number = (input) => (input.value ? input.valueAsNumber : null);
  return {
    elements: byVisit.length ? elements : [],
    read: () => ({
      after: number(after),
      within: number(within),
      persists: persists.valueAsNumber,
      visit_time: when.value || null,
    }),
  };
}

/** @param {Pick<FitPreview, "definition" | "flow">} read The endpoint as the server read it, and who counts. */
export function endpointEcho({ definition, flow }) {
  if (!definition) return null;
  return el(
    "div",
    { class: "stack tight" },
    el("p", {}, typeset(definition)),
    factList(flow.map(({ label, patients }) => [label, count(patients)])),
  );
}
