/** A model's data and options in words, for its details and its card. */

import * as format from "./format.js";

/** @import { FitSpec, ModelSummary } from "../api/types.js" */

/** @type {(spec: FitSpec, summary: ModelSummary, endpoint: string) => [string, string][]} */
export function dataFacts(spec, summary, endpoint) {
  const { patients, events, censored, observed_risk, dose_range_gy, dose_label, definition, flow } = summary;
  const method = spec.competing || spec.death_time ? "Aalen-Johansen" : "Kaplan-Meier";
  const steps = flow.map((step) => `${step.label}: ${format.count(step.patients)}`).join(". ");
  /** @type {[string, string][]} A model of release 0.1.0 was stored without them. */
  const told = [
    ["Definition", format.typeset(definition)],
    ["Who was counted", steps],
  ];
  const lost = spec.time ? ` by ${method}, with ${format.count(censored)} lost to follow-up` : "";
  return [
    ["Organ", spec.organ],
    ["Endpoint", format.typeset(endpoint)],
    ...told.filter(([, text]) => text),
    ["Fitted on", `${format.counted(patients, "patient")}, ${format.counted(events, "event")}`],
    ["Observed risk", format.percent(observed_risk) + lost],
    ["Doses", `${dose_range_gy.map(format.trimmed).join(" to ")} ${dose_label}`],
  ];
}

/** @type {(spec: FitSpec) => [string, string][]} */
export const optionFacts = (spec) => [
  ["Adjusted for", spec.covariates.join(", ") || "nothing"],
  ["For re-planning", format.replanningOptions(spec).join(", ") || "nothing was given"],
  ["Family", spec.family],
  ["Answers from", spec.estimator === "ensemble" ? "the ensemble" : "the surface"],
  ["Options", format.unusualOptions({ ...spec, bootstrap: 1000, seed: 0 }).join(", ") || "the defaults"],
  ["Bootstrap", `${format.counted(spec.bootstrap, "resample")}, seed ${spec.seed}`],
];
