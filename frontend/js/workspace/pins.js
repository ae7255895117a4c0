/** Pinned constraints. They follow the planner from model to model within one browser tab. */

import { populationIn, withPopulation } from "../api/population.js";
import { recall, remember } from "../ui/storage.js";
import { watched } from "../ui/watched.js";

/** @import { Pin } from "../api/types.js" */
/** @import { Visit } from "../router.js" */
/** @typedef {ReturnType<typeof createPins>} Pins */

/** @param {Pin} pin */
function encode(pin) {
  const among = withPopulation(pin).toString();
  return `${pin.model_id}:${pin.constraint}${among && `|${among}`}`;
}

/**
 * @param {URLSearchParams} query
 * @returns {Pin[]}
 */
function pinsIn(query) {
  return [...new Set(query.getAll("pin"))].flatMap((text) => {
    const [, model_id, constraint, among] = /^([^:]*):([^|]*)\|?(.*)$/s.exec(text) ?? [];
    try {
      return constraint ? [{ model_id, constraint, ...populationIn(new URLSearchParams(among)) }] : [];
    } catch {
      // A link cut short inside a pin's patient must not pin the whole cohort's answer.
      return [];
    }
  });
}

/** @param {Visit} visit */
export function createPins({ query, returning }) {
  const kept = recall("sessionStorage", "pins");
  // A link's pins replace the tab's own. Going back must not: the older URL lacks what was pinned since.
  const fromLink = kept === null || (query.has("pin") && !returning);
  const state = watched(pinsIn(fromLink ? query : new URLSearchParams(kept)));

  /** @param {URLSearchParams} target */
  function addTo(target) {
    for (const pin of state.get()) target.append("pin", encode(pin));
    return target;
  }
  state.watch(() => remember("sessionStorage", "pins", addTo(new URLSearchParams()).toString()));

  /** @param {Pin} pin */
  const has = (pin) => state.get().some((other) => encode(other) === encode(pin));

  return {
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
