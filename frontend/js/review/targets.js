/** The targets that the organs' distances were measured to. */

import { el } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { targetField } from "../ui/target-field.js";

/** @param {import("./draft.js").Editing} editing */
export function targetsCard({ review, draft, changed }) {
  const fields = review.targets.map((target) =>
    el(
      "div",
      {},
      targetField(target, draft.targets, changed),
      hint(`In ${counted(target.patients, "structure set")}.`),
    ),
  );
  return (
    fields.length > 0 &&
    card(
      { title: "Targets" },
      el("div", { class: "fields" }, fields),
      hint(
        "Only each organ's distances to these are kept: no contour and no coordinate. A dose typed here is for every patient with that target.",
      ),
    )
  );
}
