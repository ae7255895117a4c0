/** On an inconclusive answer: how many more patients would settle it. */

import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { publishedApi } from "./api.js";

/** @import { Effect, PatientsNeeded, ReadyModel } from "../api/types.js" */
/** @import { Inquiry } from "../workspace/inquiry.js" */

/** @param {PatientsNeeded} needed */
const answer = ({ message, patients, more_patients, more_for_even_chance, assumption }) =>
  el(
    "div",
    { class: "notice stack tight" },
    el("p", {}, message),
    more_patients !== null &&
      hint(
        `That is on top of the ${count(patients)} here, and ${count(more_for_even_chance)} more would give an even chance. ${assumption}`,
      ),
  );

/** @type {(model: ReadyModel, inquiry: Inquiry) => HTMLElement} It asks on a click, so a drag costs no requests. */
export function patientsNeeded(model, inquiry) {
  const place = el("div", { class: "patients-needed", "aria-live": "polite" });
  /** @type {Effect | null} */
  let shown = null;
  inquiry.watch(({ status, effect }) => {
    const open = status === "answered" && effect?.reason_code === "includes_no_change" ? effect : null;
    if (open === shown) return;
    shown = open;
    fill(place);
    if (!open) return;
    const problem = el("div");
    const button = actionButton("How many more patients would settle it?", problem, async () => {
      const needed = await publishedApi.patientsNeeded(model.id, inquiry.among(), open.constraint);
      if (shown === open) fill(place, answer(needed));
    });
    button.className = "link small";
    fill(place, button, problem);
  });
  return place;
}
