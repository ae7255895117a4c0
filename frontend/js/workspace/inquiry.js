/** The constraint being asked about and its answer: the one state that the plot, field and panels follow. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { PERCENT_AXIS, volumeAxis } from "../ui/volume-axis.js";
import { watched } from "../ui/watched.js";

/** @import { Effect, Population, ReadyModel } from "../api/types.js" */
/** @import { Point } from "../plots/plot.js" */
/** @import { VolumeAxis } from "../ui/volume-axis.js" */
/**
 * @typedef {object} InquiryState
 * @property {"empty" | "editing" | "pending" | "answered" | "failed"} status
 * @property {string} text The constraint last asked about.
 * @property {Point | null} point Where it lies, in the plot's units. Typed text has none until it is read.
 * @property {Effect | null} effect The newest answer. It belongs to `text` only when "answered".
 * @property {unknown} [error]
 *
 * @typedef {ReturnType<typeof createInquiry>} Inquiry
 */

/** @param {number} value */
const exact = (value) => Number(value.toPrecision(10));

/** @param {Point} point */
export const constraintAt = ({ x, y }, { unit } = PERCENT_AXIS) => `V${exact(x)}Gy <= ${exact(y)}${unit}`;

/** @type {(effect: Effect, axis: VolumeAxis) => Point | null} */
export function pointOf({ dose_gy, volume }, { scale }) {
  return dose_gy === null || volume === null ? null : { x: dose_gy, y: exact(scale * volume) };
}

/**
 * @param {ReadyModel} model
 * @param {AbortSignal} signal
 * @param {Population} [population]
 */
export function createInquiry(model, signal, population) {
  const axis = volumeAxis(model);
  const state = watched(
    /** @type {InquiryState} */ ({ status: "empty", text: "", point: null, effect: null }),
  );

  const requests = latestWins({
    signal,
    send: (/** @type {string} */ text) => api.effect(model.id, text, population),
    onReply(effect, current) {
      if (current)
        state.set({ status: "answered", text: effect.constraint, point: pointOf(effect, axis), effect });
      else state.set({ ...state.get(), effect });
    },
    onError: (error) => state.set({ ...state.get(), status: "failed", effect: null, error }),
  });

  /**
   * @param {string} text
   * @param {Point | null} [point]
   */
  function ask(text, point = null) {
    state.set({ status: "pending", text, point, effect: state.get().effect });
    requests.ask(text);
  }

  return {
    get: state.get,
    watch: state.watch,
    ask,
    /** @param {Point} point */
    moveTo: (point) => ask(constraintAt(point, axis), point),
    /** Asks again for the last constraint, as after a failure or an abandoned edit. */
    repeat() {
      const { text, point } = state.get();
      if (text) ask(text, point);
      else state.set({ status: "empty", text, point: null, effect: null });
    },
    /** The user is typing, so no answer belongs to what the field says. */
    edit() {
      requests.forget();
      state.set({ ...state.get(), status: "editing" });
    },
  };
}
