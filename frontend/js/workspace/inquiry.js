/** The constraint being asked about and its answer: the one state that the plot, field and panels follow. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { watched } from "../ui/watched.js";

/** @import { Effect, ReadyModel } from "../api/types.js" */
/** @import { Point } from "../plots/plot.js" */
/**
 * @typedef {object} InquiryState
 * @property {"empty" | "editing" | "pending" | "answered" | "failed"} status
 * @property {string} text The constraint last asked about.
 * @property {Point | null} point Where it lies, in Gy and percent. Typed text has none until it is read.
 * @property {Effect | null} effect The newest answer. It belongs to `text` only when "answered".
 * @property {unknown} [error]
 *
 * @typedef {ReturnType<typeof createInquiry>} Inquiry
 */

/** @param {number} value */
const exact = (value) => Number(value.toPrecision(10));

/** @param {Point} point */
export const constraintAt = ({ x, y }) => `V${exact(x)}Gy <= ${exact(y)}%`;

/** @param {Effect} effect */
function pointOf({ dose_gy, volume }) {
  return dose_gy === null || volume === null ? null : { x: dose_gy, y: exact(100 * volume) };
}

/**
 * @param {ReadyModel} model
 * @param {AbortSignal} signal
 */
export function createInquiry(model, signal) {
  const state = watched(
    /** @type {InquiryState} */ ({ status: "empty", text: "", point: null, effect: null }),
  );

  const requests = latestWins({
    signal,
    send: (/** @type {string} */ text) => api.effect(model.id, text),
    onReply(effect, current) {
      if (current) state.set({ status: "answered", text: effect.constraint, point: pointOf(effect), effect });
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
    moveTo: (point) => ask(constraintAt(point), point),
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
