/** The fit form's choice of further organs for one model. */

import { el } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { hint } from "../ui/layout.js";

/** @import { Cohort } from "../api/types.js" */

const MOST_OTHERS = 7;

/**
 * @param {Cohort["organs"]} organs
 * @param {HTMLSelectElement} first The organ that keeps the contours.
 */
export function otherOrgansControl(organs, first) {
  const boxes = organs.map(({ name }) => el("input", { type: "checkbox", value: name }));
  const labels = organs.map(({ name, patients }, i) =>
    el(
      "label",
      { class: "check" },
      boxes[i],
      name,
      el("span", { class: "detail" }, counted(patients, "patient")),
    ),
  );
  const element = el(
    "fieldset",
    {},
    el("legend", {}, "Other organs"),
    el("div", { class: "checks" }, labels),
    hint(
      `Tick up to ${MOST_OTHERS} whose dose could also cause the complication. `,
      "The contours stay the first organ's. Patients who lack one of the curves are left out.",
    ),
  );
  const read = () => boxes.filter(({ checked }) => checked).map(({ value }) => value);

  function update() {
    element.hidden = organs.length < 2 || first.value === "";
    for (const [i, box] of boxes.entries()) {
      labels[i].hidden = box.value === first.value;
      box.checked &&= !labels[i].hidden;
    }
    for (const box of boxes) box.disabled = !box.checked && read().length >= MOST_OTHERS;
  }
  for (const control of [first, element]) control.addEventListener("change", update);
  update();
  return { element, read };
}
