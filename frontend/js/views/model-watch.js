/** A page may stay open for hours, while its model or a pinned one is retired, deleted, damaged or outdated. */

import { api, onRefusal } from "../api/client.js";
import { poll } from "../api/latest.js";
import { currentLocation } from "../router.js";

/** @import { Model } from "../api/types.js" */

const POLL_MS = 30_000;

/**
 * Opens the page anew when that happens, which takes the model's numbers away or flags them.
 *
 * @param {string} id
 * @param {Model[]} known Every model, as the page was drawn.
 * @param {import("../router.js").Visit} visit
 */
export function watchModels(id, known, { signal, reload }) {
  /** @param {Model[]} models */
  function standing(models) {
    const pins = currentLocation().query.getAll("pin");
    return models
      .filter((model) => model.id === id || pins.some((pin) => pin.startsWith(`${model.id}:`)))
      .map((model) => `${model.id} ${model.status} ${model.approval.state} ${model.out_of_date}`)
      .join();
  }
  let checking = false;
  async function check() {
    if (checking || document.hidden) return true;
    checking = true;
    // A missed check is made up by the next.
    const latest = await api.models().catch(() => known);
    checking = false;
    if (!signal.aborted && standing(latest) !== standing(known)) reload();
    return true;
  }
  poll(check, POLL_MS, signal);
  document.addEventListener("visibilitychange", check, { signal });
  onRefusal(({ status }) => [403, 404, 409, 500].includes(status) && check(), signal);
}
