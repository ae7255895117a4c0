/** The frames that every page is built from. */

import { el } from "./dom.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {{title: Child, lead?: Child, actions?: Child}} heading
 * @param {Child[]} content
 */
export function page({ title, lead, actions }, ...content) {
  const words = el("div", {}, el("h1", {}, title), lead ? el("p", { class: "lead" }, lead) : null);
  const head = el("div", { class: "page-head" }, words, el("div", { class: "actions" }, actions));
  return el("div", { class: "page stack" }, head, ...content);
}

/**
 * @param {{title: string, actions?: Child}} heading
 * @param {Child[]} content
 */
export function card({ title, actions }, ...content) {
  const tools = actions ? el("div", { class: "actions" }, actions) : null;
  const head = el("div", { class: "card-head" }, el("h2", {}, title), tools);
  return el("section", { class: "card stack", "aria-label": title }, head, ...content);
}

/** @param {string} text */
export const strong = (text) => el("strong", {}, text);

/** @param {Child[]} text Small print under what it explains. */
export const hint = (...text) => el("p", { class: "hint" }, ...text);

/**
 * The label that follows simulated data wherever it shows.
 *
 * @param {{synthetic: boolean}} source A cohort or a model.
 */
export function syntheticBadge({ synthetic }) {
  const title = "Simulated patients. Do not plan treatment by these numbers.";
  return synthetic && el("span", { class: "badge synthetic", title }, "Synthetic data");
}

/** @type {(kind: string, text: string) => HTMLElement} A line of a plot's key. `kind` is its class in legends.css. */
export const legendEntry = (kind, text) => el("span", {}, el("span", { class: `swatch ${kind}` }), text);
