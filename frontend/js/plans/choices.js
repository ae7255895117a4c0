/** What was chosen for one model's report. It is in the URL, and outlives a visit to a tab that rewrites the URL. */

import { currentLocation } from "../router.js";
import { recall, remember } from "../ui/storage.js";

/** @import { TabContext } from "../views/model-tabs.js" */
/** @import { OtherCohort } from "../api/types.js" */

const NAMES = /** @type {const} */ (["external", "external_organ", "external_outcome"]);

/** @param {Pick<TabContext, "model" | "visit">} context */
export function modelChoices({ model, visit }) {
  const key = `choices.${model.id}`;
  const chosen = new URLSearchParams(recall("sessionStorage", key) ?? "");
  for (const name of NAMES) {
    const linked = visit.query.get(name);
    if (linked !== null && !(visit.returning && chosen.has(name))) chosen.set(name, linked);
  }
  remember("sessionStorage", key, chosen.toString());

  /** @param {URLSearchParams} query */
  function addTo(query) {
    for (const [name, value] of chosen) {
      if (value) query.set(name, value);
      else query.delete(name);
    }
    return query;
  }

  /** @param {Partial<Record<(typeof NAMES)[number], string>>} values */
  function set(values) {
    for (const [name, value] of Object.entries(values)) chosen.set(name, value);
    remember("sessionStorage", key, chosen.toString());
    visit.setQuery(addTo(currentLocation().query));
  }

  return {
    addTo,
    set,
    /** @returns {OtherCohort | undefined} */
    external() {
      const [cohort_id, organ, outcome] = NAMES.map((name) => chosen.get(name) || undefined);
      return cohort_id ? { cohort_id, organ, outcome } : undefined;
    },
  };
}
