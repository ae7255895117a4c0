/** A subgroup or a patient's covariates in a query, which is the same in the page's URL and in REST. */

/** @import { Population } from "./types.js" */

/**
 * @param {URLSearchParams} query
 * @returns {Population} Empty for the whole cohort.
 */
export function populationIn(query) {
  const [subgroup, patient] = [query.getAll("subgroup"), query.get("patient")];
  try {
    return { ...(subgroup.length > 0 && { subgroup }), ...(patient && { patient: JSON.parse(patient) }) };
  } catch {
    throw new Error("The patient in this link cannot be read. Check that the whole link was copied.");
  }
}

/**
 * Puts a population in a query, in place of any that it held.
 *
 * @param {Population} population
 * @param {URLSearchParams} [query]
 */
export function withPopulation({ subgroup = [], patient = {} }, query = new URLSearchParams()) {
  for (const name of ["subgroup", "patient"]) query.delete(name);
  for (const condition of subgroup) query.append("subgroup", condition);
  if (Object.keys(patient ?? {}).length > 0) query.set("patient", JSON.stringify(patient));
  return query;
}
