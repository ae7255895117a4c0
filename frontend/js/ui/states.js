/** Empty, loading and error states, and notices. Each says what to do next. */

import { el } from "./dom.js";

/** @import { Child } from "./dom.js" */

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {string} text */
export function loadingState(text) {
  return el("div", { class: "state loading", role: "status" }, el("span", { class: "spinner" }), text);
}

/**
 * @param {string} title
 * @param {string} advice
 * @param {Child[]} actions
 */
export function emptyState(title, advice, ...actions) {
  return el(
    "div",
    { class: "state" },
    el("strong", {}, title),
    el("p", {}, advice),
    actions.length > 0 && el("div", { class: "actions" }, ...actions),
  );
}

/** @type {(title: string, advice: string) => HTMLElement} An empty state that an upload would fill. */
export const uploadState = (title, advice) =>
  emptyState(title, advice, el("a", { class: "button", href: "#/upload" }, "Upload a cohort"));

/**
 * @param {unknown} error
 * @param {() => unknown} retry
 * @param {Child[]} actions
 */
export function errorState(error, retry, ...actions) {
  const again = el("button", { type: "button", onclick: () => retry() }, "Try again");
  const state = emptyState("This could not be shown", messageOf(error), again, ...actions);
  state.classList.add("failed");
  state.setAttribute("role", "alert");
  return state;
}

/**
 * A refusal, beside the form that caused it.
 *
 * @param {unknown} error
 */
export function errorNotice(error) {
  return el("p", { class: "notice error", role: "alert" }, messageOf(error));
}

/**
 * Warnings in full view; a long list shows its first few.
 *
 * @param {Child[]} warnings
 */
export function warningNotice(warnings) {
  if (warnings.length === 0) return null;
  const items = warnings.map((warning) => el("li", {}, warning));
  const rest = items.length > 4 ? items.splice(3) : [];
  return el(
    "div",
    { class: "notice warning" },
    el("ul", { "aria-label": "Warnings" }, items),
    rest.length > 0 &&
      el("details", {}, el("summary", {}, `${rest.length} more warnings`), el("ul", {}, rest)),
  );
}
