/** The current patient's plans, checked against the pinned constraints. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { scorecardsCourse } from "../patient/course.js";
import { choicesFor, patient, setFiles } from "../patient/patient.js";
import { chooseStructure, structureFor } from "../patient/structures.js";
import { watched } from "../ui/watched.js";

/** @import { Pin, PlanCheck, PlanQuestion, ReadyModel } from "../api/types.js" */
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
 * @param {ReadyModel} model
 * @param {ReadyModel[]} models
 * @param {Pins} pins
 * @param {AbortSignal} signal
 */
export function createPlan(model, models, pins, signal) {
  const state = watched(/** @type {PlanState} */ ({ files: [], result: null }));
  /** @param {PlanQuestion[]} rows */
  function send(rows) {
    const fractions = Number(choicesFor(patient.drawn).fractions || patient.course.fractions) || undefined;
    return api.checkPlan(patient.files, { rows, plan: patient.drawn, fractions, course: scorecardsCourse() });
  }
  const requests = latestWins({
    signal,
    send,
    onReply: (check, current, questions) =>
      current && state.set({ files: patient.files, result: { questions, check } }),
    onError: (error) => state.set({ files: patient.files, result: null, error }),
  });

  function check() {
    requests.forget();
    state.set({ files: patient.files, result: null });
    if (patient.files.length === 0) return;
    /** @type {(model_id: string, organ: string, constraint: string | null) => PlanQuestion} */
    const row = (model_id, organ, constraint) => ({
      model_id,
      constraint,
      ...structureFor(organ, patient.drawn),
    });
    const pinned = models.flatMap(({ id, organ }) =>
      pins
        .get()
        .filter(({ model_id }) => model_id === id)
        .flatMap(pins.limitsOf)
        .map((limit) => row(id, limit.organ ?? organ, limit.text)),
    );
    requests.ask([row(model.id, model.organ, null), ...pinned]);
  }
  pins.watchLimits(check);

  return {
    get: state.get,
    watch: state.watch,
    check,

    /** @param {File[]} files */
    open(files) {
      setFiles(files);
      if (!signal.aborted) check();
    },

    /**
     * Overrides the match by name.
     *
     * @param {string} organ
     * @param {number} structure
     */
    choose(organ, structure) {
      chooseStructure(organ, patient.drawn, structure);
      check();
    },

    /** @param {string} label The scorecard's. */
    draw(label) {
      patient.drawn = label;
      check();
    },

    /** Which plan is drawn, where there are several. */
    name: () =>
      Object.keys(state.get().result?.check.plans ?? {}).length > 1 ? `Plan ${patient.drawn}` : "Plan",

    /** @param {string[]} constraints On this model's organ. */
    against: (constraints) =>
      send(
        constraints.map((constraint) => ({
          ...state.get().result?.questions[0],
          model_id: model.id,
          constraint,
        })),
      ),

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
