/** The models that fit this patient's structures and were not used, each for the planner to choose after all. */

import { patient } from "../patient/patient.js";
import { el } from "../ui/dom.js";
import { typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { PassedOver, Scorecard } from "../api/types.js" */

const RULE =
  "For each complication, a model of your own patients goes before a published one, then one that suits the " +
  "fractionation, then the newest.";

/** @type {(card: Scorecard, update: () => void, open: boolean) => HTMLElement | false} */
export function passedOver({ passed_over }, update, open) {
  /** @param {PassedOver} model */
  function use({ id, name }) {
    function onclick() {
      patient.prefer.add(id);
      update();
    }
    return el("button", { type: "button", "aria-label": `Use ${name}`, onclick }, "Use");
  }
  function undo() {
    patient.prefer.clear();
    update();
  }
  const columns = [
    { heading: "Organ", cell: (/** @type {PassedOver} */ { organ }) => organ },
    { heading: "Model", cell: (/** @type {PassedOver} */ { name }) => typeset(name) },
    { heading: "Why not", cell: (/** @type {PassedOver} */ { reason }) => typeset(reason.text) },
    { heading: "Choose", cell: use },
  ];
  return (
    passed_over.length + patient.prefer.size > 0 &&
    el(
      "details",
      { class: "card passed-over", open },
      el("summary", {}, `Models passed over: ${passed_over.length}`),
      hint(RULE),
      passed_over.length > 0 && table("Models passed over", columns, passed_over),
      patient.prefer.size > 0 && el("button", { type: "button", onclick: undo }, "Go by the rule again"),
    )
  );
}
