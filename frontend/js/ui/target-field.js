/** A target's prescribed dose, as the files give it and for correction. The review and the scorecard both show it. */

import { field } from "./controls.js";
import { el } from "./dom.js";
import { trimmed } from "./format.js";

/** @import { TargetGroup } from "../api/types.js" */

const SOURCES = {
  plan: "the RT Plan",
  name: "its name",
  dose: "its own D95%",
  chosen: "your choice",
};

/**
 * @param {Omit<TargetGroup, "patients">} target
 * @param {Map<string, number | null>} chosen By name, the corrected dose, or null for no target. It is kept up to date.
 * @param {(typing: boolean) => void} onChange
 */
export function targetField({ name, doses_gy, sources }, chosen, onChange) {
  const ends = [...new Set([doses_gy[0], doses_gy.at(-1)])].flatMap((dose) => (dose ? [trimmed(dose)] : []));
  const found = `Taken as ${ends.join(" to ")} Gy, from ${sources.map((each) => SOURCES[each]).join(" or ")}.`;
  const dose = el("input", {
    type: "number",
    min: 0,
    step: "any",
    autocomplete: "off",
    value: chosen.get(name),
    placeholder: ends.join(" to "),
    disabled: chosen.get(name) === null,
  });
  const none = el("input", {
    type: "checkbox",
    checked: dose.disabled,
    "aria-label": `${name} is not a target`,
  });
  /** @param {boolean} typing */
  function read(typing) {
    dose.disabled = none.checked;
    if (none.checked) chosen.set(name, null);
    else if (dose.value) chosen.set(name, dose.valueAsNumber);
    else chosen.delete(name);
    onChange(typing);
  }
  dose.addEventListener("input", () => read(true));
  none.addEventListener("change", () => read(false));
  const help = sources.includes("chosen") ? null : ends.length ? found : "No dose is known.";
  return el(
    "div",
    {},
    field(`Dose to ${name} (Gy)`, dose, help),
    el("label", { class: "check" }, none, "Not a target"),
  );
}
