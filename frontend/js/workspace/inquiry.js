/** The constraint being asked about and its answer: the one state that the plot, field and panels follow. */

import { ApiError, api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { watched } from "../ui/watched.js";
import { limitAt, looksLikeSet, plottedLimits, tg263Lines } from "./limits.js";

/** @import { Effect, Population, ReadyModel } from "../api/types.js" */
/** @import { Point } from "../plots/plot.js" */
/** @import { Limit } from "./limits.js" */
/**
 * @typedef {object} InquiryState
 * @property {"empty" | "editing" | "pending" | "answered" | "failed"} status
 * @property {string} text The constraint or set last asked about.
 * @property {Limit[]} limits Its parts. Typed text has none until it is read.
 * @property {number} selected The limit that a click on the plot moves.
 * @property {Point | null} point Where that lies, if it is a limit on a volume.
 * @property {number} [horizon] Given only when it is not the fit's own.
 * @property {Effect | null} effect The newest answer. It belongs to `text` only when "answered".
 * @property {unknown} [error]
 *
 * @typedef {ReturnType<typeof createInquiry>} Inquiry
 */

/**
 * Which field the server refused. A failure of the server or the network is the fault of neither.
 *
 * @param {InquiryState} state
 * @returns {"constraint" | "horizon" | null}
 */
export function refusedField({ status, error }) {
  if (status !== "failed" || !(error instanceof ApiError && [400, 422].includes(error.status))) return null;
  return error.fields.field === "horizon" ? "horizon" : "constraint";
}

/**
 * @param {ReadyModel} model
 * @param {AbortSignal} signal
 * @param {Population} population
 */
export function createInquiry(model, signal, population) {
  const axis = volumeAxis(model);
  const state = watched(
    /** @type {InquiryState} */ ({
      status: "empty",
      text: "",
      limits: [],
      selected: 0,
      point: null,
      effect: null,
    }),
  );

  /** @param {Partial<InquiryState>} change */
  function update(change) {
    const next = { ...state.get(), ...change };
    const { limits } = next;
    const selected = limits[next.selected]?.point
      ? next.selected
      : Math.max(
          0,
          limits.findIndex(({ point }) => point),
        );
    state.set({ ...next, selected, point: limits[selected]?.metric === "V" ? limits[selected].point : null });
  }

  /** @returns {Population} Whom and what time the answers are for. */
  function among() {
    const { horizon } = state.get();
    return horizon === undefined ? population : { ...population, horizon };
  }

  let lastAnswered = "";
  const requests = latestWins({
    signal,
    send: (/** @type {string} */ text) => api.effect(model.id, text, among()),
    onReply(effect, current) {
      const text = effect.constraint;
      lastAnswered = text;
      update(
        current ? { status: "answered", text, limits: plottedLimits(effect, axis), effect } : { effect },
      );
    },
    onError: (error) => update({ status: "failed", effect: null, error }),
  });

  /**
   * @param {string} text
   * @param {Partial<InquiryState>} [known]
   */
  function ask(text, known = { limits: [] }) {
    update({ ...known, status: "pending", text });
    requests.ask(text);
  }

  /** @type {(limits: Limit[], selected: number) => void} */
  const askFor = (limits, selected) =>
    ask(limits.map(({ text }) => text).join(" and "), { limits, selected });

  /** @param {Limit} limit The server would merge it with its twin, and a handle would vanish under the hand. */
  const isThere = ({ metric, point }) =>
    state
      .get()
      .limits.some(
        (other) => other.metric === metric && other.point?.x === point?.x && other.point?.y === point?.y,
      );

  /** A handle would replace typed work that the server has not read. A lone limit that it refused is no loss. */
  function mayPlace() {
    const { status, text, limits } = state.get();
    if (status === "editing") return false;
    return limits.length > 0 || !looksLikeSet(text);
  }

  /** @param {Limit} limit */
  function add(limit) {
    const { limits } = state.get();
    if (mayPlace() && !isThere(limit)) askFor([...limits, limit], limits.length);
  }

  /** Asks again for the last constraint, as after a failure. */
  function repeat() {
    const { text } = state.get();
    if (text) ask(text, {});
    else update({ status: "empty", effect: null });
  }

  return {
    get: state.get,
    watch: state.watch,
    among,
    /** @param {string} text */
    ask: (text) => ask(text),
    mayPlace,
    add,
    repeat,
    /** Drops what was typed, and goes back to the last constraint that had an answer. */
    abandon() {
      if (state.get().limits.length === 0) update({ text: lastAnswered });
      repeat();
    },
    /** @param {number} selected */
    select: (selected) => selected !== state.get().selected && update({ selected }),
    /** @param {number} index */
    remove: (index) => askFor(state.get().limits.toSpliced(index, 1), 0),
    /** @param {Point} point For the selected handle, or for a new one where there is none. */
    moveTo(point) {
      const { limits, selected } = state.get();
      const moved = limitAt(limits[selected]?.metric ?? "V", point, axis);
      if (!limits[selected]?.point) add(moved);
      else if (!isThere(moved)) askFor(limits.with(selected, moved), selected);
    },
    /** @param {number} [horizon] None for the fit's own. */
    setHorizon(horizon) {
      requests.forget();
      update({
        horizon: horizon === model.horizon ? undefined : horizon,
        status: state.get().text ? "pending" : "empty",
      });
      repeat();
    },
    /** The user is typing, so no answer belongs to what the field says. */
    edit() {
      requests.forget();
      update({ status: "editing" });
    },
    /** The constraints as TG-263 lines, each with its organ. There are none until the server has read them. */
    lines() {
      const { status, effect } = state.get();
      return status === "answered" && effect ? tg263Lines(model, effect.limits) : [];
    },
  };
}
