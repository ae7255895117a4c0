/** Models by organ and endpoint, kept up to date while any is being fitted. */

import { approvalBadge, approvalText, isFlagged } from "../access/approval.js";
import { api, isFitting } from "../api/client.js";
import { poll } from "../api/latest.js";
import { progressText } from "../fitting/fit-progress.js";
import { el, fill } from "../ui/dom.js";
import { adjustment, count, counted, date, modelOptions, modelTitle } from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";
import { cohortLink, currentModels, openingHref, outOfDateBadge, withOrgans } from "./model-flags.js";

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
 * @param {(model: Model) => string} describe
 * @param {string} [label]
 */
function modelTable(models, withCohort, describe, label = "Models") {
  /** @param {Model} model */
  const name = (model) =>
    stacked(el("a", { href: openingHref(model), class: "title" }, modelTitle(model)), describe(model));
  /** @param {Model} model */
  const cohort = (model) => [cohortLink(model), " ", syntheticBadge(model)];
  return table(
    label,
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

/** @param {Model} model */
const inBrief = (model) => [adjustment(model), withOrgans(model)].filter(Boolean).join(", ");

/**
 * One cohort's list has every fit. The list of all cohorts has the current ones, with the others folded away.
 *
 * @param {Model[]} models
 * @param {{cohortId?: string, signal: AbortSignal, onChange?: (models: Model[]) => void}} options
 */
export function modelList(models, { cohortId, signal, onChange }) {
  const [main, rest, summary] = [el("div"), el("div"), el("summary")];
  const folded = el("details", {}, summary, rest);
  /** @param {Model[]} all */
  function show(all) {
    const current = cohortId ? all : currentModels(all);
    const others = all.filter((model) => !current.includes(model));
    const fitting = others.filter(isFitting).length;
    fill(main, current.length > 0 && modelTable(current, !cohortId, cohortId ? modelOptions : inBrief));
    fill(summary, counted(others.length, "other fit"), fitting > 0 && `, ${fitting} under way`);
    fill(rest, others.length > 0 && modelTable(others, true, modelOptions, "Other fits"));
    folded.hidden = others.length === 0;
  }
  show(models);
  async function refresh() {
    // A missed update is made up by the next.
    const latest = await api.models(cohortId).catch(() => null);
    if (!latest) return true;
    show(latest);
    onChange?.(latest);
    return latest.some(isFitting);
  }
  if (models.some(isFitting)) poll(refresh, POLL_MS, signal);
  return el("div", { class: "stack" }, main, folded);
}
