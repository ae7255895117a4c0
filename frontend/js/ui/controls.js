/** Form controls with their labels. */

import { el, fill, uniqueId } from "./dom.js";
import { errorNotice } from "./states.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
  control.id ||= uniqueId();
  const note = hint ? el("p", { class: "hint", id: uniqueId() }, hint) : null;
  if (note) control.setAttribute("aria-describedby", note.id);
  return el("div", { class: "field" }, el("label", { for: control.id }, label), control, note);
}

/**
 * @param {{value: string, label: string}[]} choices
 * @param {string} [chosen]
 */
export function options(choices, chosen) {
  return choices.map(({ value, label }) => el("option", { value, selected: value === chosen }, label));
}

/**
 * One choice out of a few, all in view.
 *
 * @param {string} label
 * @param {{value: string, label: string}[]} choices
 * @param {string} chosen
 * @param {(value: string) => void} onChange
 */
export function segmented(label, choices, chosen, onChange) {
  const name = uniqueId();
  const buttons = choices.map(({ value, label }) => {
    const radio = { type: "radio", name, value, checked: value === chosen, onchange: () => onChange(value) };
    return el("label", {}, el("input", radio), el("span", {}, label));
  });
  return el("div", { class: "segmented", role: "radiogroup", "aria-label": label }, buttons);
}

/**
 * Runs what a button does, once at a time, and shows a failure in `outcome`.
 *
 * @param {HTMLButtonElement} button
 * @param {HTMLElement} outcome
 * @param {() => Promise<unknown>} action
 */
export async function act(button, outcome, action) {
  if (button.disabled) return;
  button.disabled = true;
  fill(outcome);
  try {
    await action();
  } catch (error) {
    fill(outcome, errorNotice(error));
  } finally {
    button.disabled = false;
  }
}

/**
 * A button whose action may take a while or fail.
 *
 * @param {string} label
 * @param {HTMLElement} outcome Where a failure is shown.
 * @param {() => Promise<unknown>} action
 * @param {"primary" | "danger" | "quiet"} [kind]
 */
export function actionButton(label, outcome, action, kind) {
  const button = el("button", { type: "button", class: kind }, label);
  button.addEventListener("click", () => act(button, outcome, action));
  return button;
}

/**
 * A button that asks before it deletes.
 *
 * @param {string} label
 * @param {string} question
 * @param {() => Promise<unknown>} remove
 */
export function deleteButton(label, question, remove) {
  const outcome = el("div");
  const button = actionButton(label, outcome, async () => confirm(question) && remove(), "danger");
  return el("div", { class: "stack tight" }, el("div", {}, button), outcome);
}

/**
 * Hands a file to the browser to save.
 *
 * @param {Blob} content
 * @param {string} name
 */
export function download(content, name) {
  const href = URL.createObjectURL(content);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @type {(...action: Parameters<typeof act>) => (event: Event) => void} */
export function submitHandler(...action) {
  return (event) => {
    event.preventDefault();
    act(...action);
  };
}
