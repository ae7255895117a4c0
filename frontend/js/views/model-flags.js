/** What must follow a model's name wherever it shows. */

import { approvalBadge } from "../access/approval.js";
import { isPhysicist } from "../access/session.js";
import { cohortHref, modelHref } from "../router.js";
import { el } from "../ui/dom.js";
import { modelTitle } from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";

/** @import { Model } from "../api/types.js" */

/** @param {Model} model */
export function outOfDateBadge({ out_of_date, only_newer_data }) {
  if (only_newer_data) {
    const title = "The cohort has newer data. This model's own patients are unchanged.";
    return el("span", { class: "badge", title }, "Newer data");
  }
  const title = "The cohort has changed since this model was fitted.";
  return out_of_date && el("span", { class: "badge fails", title }, "Out of date");
}

/** @param {Model} model */
export function flaggedTitle(model) {
  const badges = [syntheticBadge(model), approvalBadge(model), outOfDateBadge(model)];
  return [modelTitle(model), ...badges.flatMap((badge) => (badge ? [" ", badge] : []))];
}

/** @param {Model} model A physicist meets its trust summary first. */
export const openingHref = ({ id }) => modelHref(id, { tab: isPhysicist() ? "trust" : "" });

/** @param {Model} model Only a physicist can open it. */
export const cohortLink = ({ cohort_id, cohort_name }) =>
  isPhysicist() ? el("a", { href: cohortHref(cohort_id) }, cohort_name) : cohort_name;

/** @param {Model} model */
export const withOrgans = ({ other_organs }) =>
  other_organs.length > 0 && `with ${other_organs.join(" and ")}`;

/**
 * One model for each organ and endpoint: the approved one, or else the newest that is ready, real and up to date.
 * No approved model is passed over, and no retired one is current.
 *
 * @template {Model} Some
 * @param {Some[]} models
 */
export function currentModels(models) {
  /** @param {Model} model */
  const rank = ({ approval, status, synthetic, out_of_date }) =>
    [approval.state !== "approved", status === "failed", status !== "ready", synthetic, out_of_date]
      .map(Number)
      .join("");
  const best = models
    .filter(({ approval }) => approval.state !== "retired")
    .sort((a, b) => rank(a).localeCompare(rank(b)) || b.created_at.localeCompare(a.created_at));
  return models.filter(
    (model) =>
      model.approval.state === "approved" ||
      model === best.find((other) => modelTitle(other) === modelTitle(model)),
  );
}
