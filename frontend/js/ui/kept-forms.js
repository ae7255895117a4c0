/** A cohort's half-filled forms, kept while the page is open so that a change of tab loses nothing. */

/** @type {Map<string, {revision: number, forms: Map<string, HTMLElement>}>} By cohort. */
const kept = new Map();

/**
 * The form as it was left, unless the cohort has a new revision.
 *
 * @param {{id: string, revision: number}} cohort
 * @param {string} name
 * @param {() => HTMLElement} make
 */
export function keptForm({ id, revision }, name, make) {
  const held = kept.get(id);
  const own = held?.revision === revision ? held : { revision, forms: new Map() };
  kept.set(id, own);
  if (!own.forms.has(name)) own.forms.set(name, make());
  return /** @type {HTMLElement} */ (own.forms.get(name));
}

/** @param {string} cohortId */
export const forgetForms = (cohortId) => kept.delete(cohortId);
