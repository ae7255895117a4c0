/** A model's siblings: the same cohort and options in each family, kept up to date while any is being fitted. */

import { api, isFitting, isReady } from "../api/client.js";
import { poll } from "../api/latest.js";
import { FAMILIES, specOf } from "../fitting/fit-options.js";
import { watched } from "../ui/watched.js";

/** @import { Model, ReadyModel } from "../api/types.js" */
/** @typedef {ReturnType<typeof createSiblings>} Siblings */

const POLL_MS = 700;

/** @param {Model} model Neither the resamples nor the estimator changes the surface. */
const sharedOptions = (model) =>
  JSON.stringify([
    model.cohort_revision,
    { ...specOf(model), family: null, bootstrap: null, estimator: null },
  ]);

/** @param {Model} model */
const rank = (model) => (isReady(model) ? 2 : Number(isFitting(model)));

/**
 * @param {ReadyModel} model
 * @param {Model[]} cohortModels Newest first.
 * @returns {(Model | undefined)[]} In the order of FAMILIES.
 */
function choose(model, cohortModels) {
  // The cohort may have gained a revision since the page was opened.
  const wanted = sharedOptions(cohortModels.find(({ id }) => id === model.id) ?? model);
  const alike = cohortModels.filter((other) => sharedOptions(other) === wanted);
  alike.sort((a, b) => rank(b) - rank(a) || (isReady(a) ? b.bootstrap - a.bootstrap : 0));
  return FAMILIES.map(({ value }) => [model, ...alike].find(({ family }) => family === value));
}

/**
 * @param {ReadyModel} model
 * @param {Model[]} cohortModels
 * @param {AbortSignal} signal
 */
export function createSiblings(model, cohortModels, signal) {
  const state = watched(choose(model, cohortModels));
  const anyFitting = () => state.get().some((sibling) => sibling && isFitting(sibling));
  let asked = 0;
  async function refresh() {
    const turn = ++asked;
    const latest = await api.models(model.cohort_id);
    if (turn === asked && !signal.aborted) state.set(choose(model, latest));
  }
  // A missed update is made up by the next.
  poll(
    async () =>
      !anyFitting() ||
      refresh().then(
        () => true,
        () => true,
      ),
    POLL_MS,
    signal,
  );

  return {
    get: state.get,
    watch: state.watch,
    /** @type {(family: Model["family"], bootstrap: number) => Promise<void>} */
    async fit(family, bootstrap) {
      if (model.out_of_date)
        throw new Error("The cohort has changed. Fit this model on the current data first.");
      await api.fit(model.cohort_id, { ...specOf(model), family, bootstrap, estimator: null });
      await refresh();
    },
    /** @param {string} id */
    cancel: (id) => api.cancelFit(id).then(refresh),
  };
}
