/** Fields that stay in place while the scorecard changes around them. */

import { el, fill } from "../ui/dom.js";

/**
 * A number that is passed on only while it is valid, so that a slip does not replace the scorecard with an error.
 *
 * @param {{min?: number, max?: number, step?: number, placeholder?: string}} limits
 * @param {string | undefined} value
 * @param {(value: string) => void} onType An invalid one counts as empty.
 */
export function boundedNumber(limits, value, onType) {
  const input = el("input", { type: "number", step: "any", autocomplete: "off", value, ...limits });
  input.addEventListener("input", () => {
    input.ariaInvalid = String(!input.validity.valid);
    input.title = input.validationMessage;
    onType(input.validity.valid ? input.value : "");
  });
  return input;
}

/**
 * Shows keyed fields in `place`. A field that stays is left alone, so that typing in it goes on.
 *
 * @param {HTMLElement} place
 * @returns {(wanted: {key: string, make: () => HTMLElement, status?: string}[]) => void}
 */
export function steadyFields(place) {
  /** @type {Map<string, HTMLElement>} */
  let fields = new Map();
  return (wanted) => {
    fields = new Map(wanted.map(({ key, make }) => [key, fields.get(key) ?? make()]));
    const shown = [...fields.values()];
    for (const [i, { status }] of wanted.entries()) shown[i].dataset.status = status ?? "";
    if (shown.length === place.children.length && shown.every((each, i) => each === place.children[i]))
      return;
    const focused = /** @type {HTMLElement | null} */ (place.querySelector(":focus"));
    fill(place, shown);
    focused?.focus();
  };
}
