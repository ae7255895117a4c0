/** A subgroup or a patient in the page's URL. A patient's covariates stay in memory, and a key stands for them. */

import { patient as current, keyOf } from "../patient/patient.js";

/** @import { Population } from "./types.js" */

/**
 * @param {URLSearchParams} query
 * @returns {Population} Empty for the whole cohort.
 */
export function populationIn(query) {
  const [subgroup, key] = [query.getAll("subgroup"), query.get("patient")];
  const patient = key && current.described.get(key);
  if (key && !patient)
    throw new Error("This link's patient is no longer open. A link never holds covariates.");
  return { ...(subgroup.length > 0 && { subgroup }), ...(patient && { patient }) };
}

/**
 * @param {URLSearchParams} query
 * @returns {Population} Empty for the fit's own horizon.
 */
export function horizonIn(query) {
  const horizon = Number(query.get("horizon") || Number.NaN);
  return Number.isFinite(horizon) ? { horizon } : {};
}

/**
 * Puts a population in a query, in place of any that it held.
 *
 * @param {Population} population
 * @param {URLSearchParams} [query]
 */
export function withPopulation({ subgroup = [], patient = {}, horizon }, query = new URLSearchParams()) {
  for (const name of ["subgroup", "patient"]) query.delete(name);
  for (const condition of subgroup) query.append("subgroup", condition);
  if (Object.keys(patient ?? {}).length > 0) query.set("patient", keyOf(patient) ?? "closed");
  if (horizon != null) query.set("horizon", String(horizon));
  return query;
}
