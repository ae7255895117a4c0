/** Draft, approved or retired: how it shows, and how a physicist changes it. */

import { ApiError, api } from "../api/client.js";
import { checkNames, overruledNotice } from "../trust/items.js";
import { actionButton, field, submitHandler } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { date, modelOptions, modelTitle } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { hasLogin, isPhysicist } from "./session.js";

/** @import { ApprovalInfo, Model, ModelTrust } from "../api/types.js" */

export const APPROVAL_NAMES = { draft: "Draft", approved: "Approved", retired: "Retired" };
const BADGES = { draft: "draft", approved: "meets", retired: "fails" };

/** @param {{approval: ApprovalInfo}} model With no login nearly every model is a draft, so that needs no flag. */
export const isFlagged = ({ approval }) => approval.state !== "draft" || hasLogin();

/** @param {{approval: ApprovalInfo}} model */
export function approvalBadge(model) {
  const { state } = model.approval;
  return isFlagged(model) && el("span", { class: `badge ${BADGES[state]}` }, APPROVAL_NAMES[state]);
}

/** @param {{approval: ApprovalInfo}} model Such as "approved by Physics (token), 3 Mar 2026". */
export const approvalText = ({ approval }) =>
  approval.at ? `${approval.state} by ${signers(approval)}, ${date(approval.at)}` : approval.state;

/** @param {ApprovalInfo} approval Who approved or retired it. */
export const signers = ({ state, by, first_by }) =>
  state === "approved" && first_by ? `${first_by} and ${by}` : by;

/** @param {ApprovalInfo} approval */
function secondApprover({ state, needs_two, first_by, first_at }) {
  if (!needs_two || state === "approved") return null;
  if (!first_at) return hint("Two physicists must approve it. Nothing changes until the second has.");
  const text = `First approval by ${first_by}, ${date(first_at)}. Another physicist must give the second.`;
  return el("p", { class: "notice" }, text);
}

/**
 * @param {Model} model
 * @param {string} reason
 */
async function approve(model, reason) {
  try {
    await api.approve(model.id, false, reason);
  } catch (error) {
    if (!(error instanceof ApiError && error.code === "another_approved")) throw error;
    const rival = (await api.models()).find(({ id }) => id === error.fields.model_id);
    if (!rival) throw error;
    const { needs_two, first_by } = model.approval;
    const question =
      `Another model is in use for ${modelTitle(rival)}: ${rival.cohort_name}, ${modelOptions(rival)}; ` +
      `${approvalText(rival)}.\n\n` +
      (needs_two && !first_by
        ? "Approve this one in its place? That one stays in use until the second approval."
        : "Retire it, and approve this one in its place?");
    if (confirm(question)) await api.approve(model.id, true, reason);
  }
}

/** @param {Model} model */
async function retire(model) {
  if (confirm(`Retire ${modelTitle(model)}? Planners and other tools lose it at once.`))
    await api.retire(model.id);
}

/**
 * @param {Model} model
 * @param {HTMLElement} outcome
 * @param {() => void} onChange
 */
export function retireButton(model, outcome, onChange) {
  return actionButton("Retire", outcome, () => retire(model).then(onChange));
}

/**
 * @param {Model} model
 * @param {ModelTrust} trust
 * @param {HTMLElement} outcome
 * @param {() => void} onChange
 */
function approvalForm(model, { items }, outcome, onChange) {
  const red = items.filter(({ status }) => status === "red").map(({ check }) => check);
  const reason = el("textarea", { rows: 3, maxlength: 1000, required: true });
  reason.addEventListener("input", () =>
    reason.setCustomValidity(reason.value.trim() ? "" : "Give a reason."),
  );
  const help = "It goes into the audit log and onto the model card for good, so name no patient.";
  const submit = el("button", { type: "submit" }, red.length ? "Overrule and approve" : "Approve");
  return el(
    "form",
    {
      class: "stack",
      onsubmit: submitHandler(submit, outcome, () => approve(model, reason.value).then(onChange)),
    },
    red.length > 0 && field(`Reason for overruling: ${checkNames(red)}`, reason, help),
    el("div", {}, submit),
  );
}

/**
 * @param {Model} model
 * @param {ModelTrust | null} trust Null until every item is known. Nothing can be approved before.
 * @param {() => void} onChange
 */
export function approvalCard(model, trust, onChange) {
  const meaning = {
    draft: "A draft. Planners who sign in, and other tools, get it once it is approved.",
    approved: `In use: ${approvalText(model)}.`,
    retired: `Withdrawn: ${approvalText(model)}.`,
  };
  const outcome = el("div");
  function control() {
    if (model.approval.state === "approved") return el("div", {}, retireButton(model, outcome, onChange));
    if (!model.bootstrap) return hint("It has no intervals. Fit it with resamples to approve it.");
    return trust
      ? approvalForm(model, trust, outcome, onChange)
      : hint("It can be approved once the checks are done.");
  }
  const history = el("a", { href: `#/audit?subject=${model.id}` }, "History in the audit log");
  return card(
    { title: "Approval" },
    el("p", {}, meaning[model.approval.state]),
    secondApprover(model.approval),
    trust && overruledNotice(trust),
    isPhysicist() && [control(), outcome, el("div", {}, history)],
  );
}
