/** The trust summary's items: as a list, and as a strip that follows a model from tab to tab. */

import { api } from "../api/client.js";
import { modelHref } from "../router.js";
import { el, fill } from "../ui/dom.js";

/** @import { ModelTrust, ReadyModel, TrustItem } from "../api/types.js" */

/** @type {Record<TrustItem["check"], string>} */
export const CHECK_NAMES = {
  events: "Events",
  dose_response: "Dose-response",
  overlap: "Overlap",
  confounders: "Omitted confounders",
  calibration: "Calibration",
  agreement: "Agreement of checks",
  covariates: "Covariates",
  fractionation: "Fractionation",
  monitor: "New patients",
};
const STATUS_NAMES = { green: "Green", amber: "Amber", red: "Red" };

/** @param {TrustItem} item */
const statusName = ({ status, checked }) => (checked ? STATUS_NAMES[status] : "Not checked");

/** @param {TrustItem} item */
const look = ({ status, checked }) => `status ${checked ? status : "unchecked"}`;

/** @param {TrustItem["check"][]} checks */
export const checkNames = (checks) => checks.map((check) => CHECK_NAMES[check]).join(", ");

/**
 * @param {ModelTrust} trust
 * @param {Node} [pending] Stands in for the calibration's sentence while that is worked out.
 */
export function trustList({ items }, pending) {
  const rows = items.map((item) =>
    el(
      "li",
      { "data-check": item.check },
      el("span", { class: `badge ${look(item)}` }, statusName(item)),
      el("strong", {}, CHECK_NAMES[item.check]),
      el("div", {}, (item.check === "calibration" && pending) || item.message),
    ),
  );
  return el("ul", { class: "trust-list", "aria-label": "Trust summary" }, rows);
}

/** @param {ModelTrust} trust */
export function overruledNotice({ sign_off }) {
  if (!sign_off || sign_off.red_items.length === 0) return null;
  return el(
    "p",
    { class: "notice warning particular" },
    el("strong", {}, `Approved in spite of red: ${checkNames(sign_off.red_items)}. `),
    sign_off.reason === null ? "No reason was given." : `Reason: ${sign_off.reason}`,
  );
}

/**
 * It asks for no cross-validation, and has its height from the start, so that it delays and moves nothing.
 *
 * @param {ReadyModel} model
 */
export function trustStrip({ id }) {
  const chips = el("span", { class: "chips" }, "Checking…");
  /** @param {TrustItem} item */
  const chip = (item) =>
    el(
      "span",
      { class: look(item), title: item.message },
      CHECK_NAMES[item.check],
      item.status !== "green" && `: ${statusName(item).toLowerCase()}`,
    );
  api.trust(id, false).then(
    ({ items }) => {
      const redFirst = items.toSorted((a, b) => Number(b.status === "red") - Number(a.status === "red"));
      fill(chips, redFirst.map(chip));
    },
    () => fill(chips, "The checks could not be loaded."),
  );
  const link = el("a", { href: modelHref(id, { tab: "trust" }) }, "Trust summary");
  return el("div", { class: "trust-strip" }, link, chips);
}
