/** Models by organ and endpoint, kept up to date while any is being fitted. */

import { approvalBadge, approvalText, isFlagged } from "../access/approval.js";
import { api, isFitting } from "../api/client.js";
import { poll } from "../api/latest.js";
import { el, fill } from "../ui/dom.js";
import { count, date, modelOptions, modelTitle } from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";
import { progressText } from "./fit-progress.js";
import { cohortLink, openingHref, outOfDateBadge } from "./model-flags.js";

/** @import { Model } from "../api/types.js" */

const POLL_MS = 1500;
const ORDER = ["approved", "draft", "retired"];

/** @param {Model} model */
function status(model) {
  if (isFitting(model)) return progressText(model);
  if (model.status === "failed")
    return el("span", { class: "badge fails" }, model.cancelled ? "Cancelled" : "Failed");
  const fitted = `fitted ${date(model.created_at)}`;
  if (!isFlagged(model)) return stacked(outOfDateBadge(model) || "Ready", `draft, ${fitted}`);
  return stacked(
    [outOfDateBadge(model), " ", approvalBadge(model)],
    model.approval.at ? approvalText(model) : fitted,
  );
}

/**
 * @param {Model[]} models
 * @param {boolean} withCohort
 */
function modelTable(models, withCohort) {
  /** @param {Model} model */
  const name = (model) =>
    stacked(el("a", { href: openingHref(model), class: "title" }, modelTitle(model)), modelOptions(model));
  /** @param {Model} model */
  const cohort = (model) => [cohortLink(model), " ", syntheticBadge(model)];
  return table(
    "Models",
    [
      { heading: "Organ and endpoint", cell: name },
      withCohort && { heading: "Cohort", cell: cohort },
      { heading: "Patients", numeric: true, cell: ({ summary }) => count(summary?.patients) },
      { heading: "Events", numeric: true, cell: ({ summary }) => count(summary?.events) },
      { heading: "Status", numeric: true, cell: status },
    ],
    models.toSorted(
      (a, b) =>
        modelTitle(a).localeCompare(modelTitle(b)) ||
        ORDER.indexOf(a.approval.state) - ORDER.indexOf(b.approval.state) ||
        b.created_at.localeCompare(a.created_at),
    ),
  );
}

/**
 * @param {Model[]} models
 * @param {{cohortId?: string, signal: AbortSignal, onChange?: (models: Model[]) => void}} options
 */
export function modelList(models, { cohortId, signal, onChange }) {
  const list = el("div", {}, modelTable(models, !cohortId));
  async function refresh() {
    // A missed update is made up by the next.
    const latest = await api.models(cohortId).catch(() => null);
    if (!latest) return true;
    fill(list, modelTable(latest, !cohortId));
    onChange?.(latest);
    return latest.some(isFitting);
  }
  if (models.some(isFitting)) poll(refresh, POLL_MS, signal);
  return list;
}
