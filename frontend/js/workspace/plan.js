/** A new patient's plan, checked against the pinned constraints. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { watched } from "../ui/watched.js";

/** @import { PlanQuestion } from "../api/client.js" */
/** @import { Pin, PlanCheck, ReadyModel } from "../api/types.js" */
/** @import { Pins } from "./pins.js" */
/**
 * @typedef {object} PlanState
 * @property {File[]} files Empty when no plan is open.
 * @property {{questions: PlanQuestion[], check: PlanCheck} | null} result Null while it is being checked.
 * @property {unknown} [error]
 *
 * @typedef {ReturnType<typeof createPlan>} Plan
 */

/**
 * Outlives one workspace, so that the plan follows the planner to another organ. It is in memory only: never
 * in the URL or the browser's storage.
 */
const opened = {
  files: /** @type {File[]} */ ([]),
  structures: /** @type {Map<string, number>} */ (new Map()),
};

/** A plan is checked against limits on one volume. A set or a mean dose among them would have all refused. */
const ONE_VOLUME = /^V[^;]*$/i;

/**
 * @param {ReadyModel} model
 * @param {ReadyModel[]} models
 * @param {Pins} pins
 * @param {AbortSignal} signal
 */
export function createPlan(model, models, pins, signal) {
  const state = watched(/** @type {PlanState} */ ({ files: [], result: null }));
  const requests = latestWins({
    signal,
    send: (/** @type {PlanQuestion[]} */ questions) => api.checkPlan(opened.files, questions),
    onReply: (check, current, questions) =>
      current && state.set({ files: opened.files, result: { questions, check } }),
    onError: (error) => state.set({ files: opened.files, result: null, error }),
  });

  function check() {
    requests.forget();
    state.set({ files: opened.files, result: null });
    if (opened.files.length === 0) return;
    const rows = [
      { model_id: model.id, constraint: null },
      ...pins.get().filter(({ constraint }) => ONE_VOLUME.test(constraint)),
    ];
    requests.ask(
      rows.flatMap((row) => {
        const organ = models.find(({ id }) => id === row.model_id)?.organ;
        return organ === undefined
          ? []
          : [{ model_id: row.model_id, constraint: row.constraint, structure: opened.structures.get(organ) }];
      }),
    );
  }
  pins.watch(check);

  return {
    get: state.get,
    watch: state.watch,
    check,

    /** @param {File[]} files None closes the plan. */
    open(files) {
      opened.files = files;
      opened.structures.clear();
      check();
    },

    /**
     * Overrides the match by name.
     *
     * @param {string} organ
     * @param {number} structure
     */
    choose(organ, structure) {
      opened.structures.set(organ, structure);
      check();
    },

    /** @param {Pin} pin */
    rowFor({ model_id, constraint }) {
      const { result } = state.get();
      const index = result?.questions.findIndex(
        (row) => row.model_id === model_id && row.constraint === constraint,
      );
      return result?.check.rows[index ?? -1];
    },

    /** This organ's curve, in the model's unit of volume, unless it cannot be put on the model's axes. */
    curveOnPlot() {
      const check = state.get().result?.check;
      const row = check?.rows[0];
      if (!check || !row?.comparable || row.curve === null) return null;
      const curve = check.structures[row.curve];
      const whole = row.volume_unit === "cc" ? Number(curve.volume_cc) : 1;
      return { ...curve, volume: curve.volume.map((fraction) => whole * fraction) };
    },
  };
}
