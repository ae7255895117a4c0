/** Pinned constraints. They follow the planner from model to model, and outlast the browser's tab. */

import { horizonIn, populationIn, withPopulation } from "../api/population.js";
import { recall, remember } from "../ui/storage.js";
import { watched } from "../ui/watched.js";

/** @import { LimitData, Pin } from "../api/types.js" */
/** @import { Visit } from "../router.js" */
/** @typedef {ReturnType<typeof createPins>} Pins */

/** @type {Pin[]} These hold one patient's covariates, so they are never stored or put in a link. */
let ofPatient = [];

export function forgetPatientPins() {
  ofPatient = [];
}

/** @param {Pin} pin */
function encode(pin) {
  const among = withPopulation(pin).toString();
  return `${pin.model_id}:${pin.constraint}${among && `|${among}`}`;
}

/**
 * @param {string[]} texts
 * @returns {Pin[]}
 */
function decode(texts) {
  return [...new Set(texts)].flatMap((text) => {
    const [, model_id, constraint, among] = /^([^:]*):([^|]*)\|?(.*)$/s.exec(text) ?? [];
    const query = new URLSearchParams(among);
    try {
      return constraint ? [{ model_id, constraint, ...populationIn(query), ...horizonIn(query) }] : [];
    } catch {
      // A link cut short inside a pin's patient must not pin the whole cohort's answer.
      return [];
    }
  });
}

/** @param {Visit} visit */
export function createPins({ query, returning, signal }) {
  // People who share a workstation each have their own.
  const key = `pins.${recall("sessionStorage", "user")}`;
  const kept = () => [
    ...new URLSearchParams(recall("localStorage", key) ?? "").getAll("pin"),
    ...ofPatient.map(encode),
  ];
  // A link adds its pins. Going back must not: the older URL holds what was unpinned since.
  const linked = returning && recall("sessionStorage", "pinned") ? [] : query.getAll("pin");
  remember("sessionStorage", "pinned", "yes");
  const state = watched(decode([...kept(), ...linked]));

  /** @param {URLSearchParams} target */
  function addTo(target) {
    for (const pin of state.get()) if (!pin.patient) target.append("pin", encode(pin));
    return target;
  }
  state.watch((pins) => {
    ofPatient = pins.filter(({ patient }) => patient);
    remember("localStorage", key, addTo(new URLSearchParams()).toString());
  });
  addEventListener("storage", (event) => event.key?.endsWith(key) && state.set(decode(kept())), { signal });

  /** @param {Pin} pin */
  const has = (pin) => state.get().some((other) => encode(other) === encode(pin));

  /** Each pin's limits, once the server has read its text. */
  const limits = watched(/** @type {Map<string, LimitData[]>} */ (new Map()));

  return {
    /** @param {Pin} pin */
    limitsOf: (pin) => limits.get().get(encode(pin)) ?? [],
    watchLimits: limits.watch,
    /** @param {{pin: Pin, effect: {limits: LimitData[]}}[]} answered */
    learnLimits(answered) {
      limits.set(new Map(answered.map(({ pin, effect }) => [encode(pin), effect.limits])));
    },
    get: state.get,
    watch: state.watch,
    has,
    addTo,
    /** @param {Pin} pin */
    toggle(pin) {
      const others = state.get().filter((other) => encode(other) !== encode(pin));
      state.set(has(pin) ? others : [...others, pin]);
    },
    clear: () => state.set([]),
  };
}
