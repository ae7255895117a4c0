/** Draft, approved or retired: how it shows, and how a physicist changes it. */

import { ApiError, api } from "../api/client.js";
import { actionButton } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { date, modelOptions, modelTitle } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { hasLogin, isPhysicist } from "./session.js";

/** @import { ApprovalInfo, Model } from "../api/types.js" */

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
export const approvalText = ({ approval: { state, by, at } }) =>
  at ? `${state} by ${by}, ${date(at)}` : state;

/** @param {Model} model */
async function approve(model) {
  try {
    await api.approve(model.id, false);
  } catch (error) {
    if (!(error instanceof ApiError && error.code === "another_approved")) throw error;
    const rival = (await api.models()).find(({ id }) => id === error.fields.model_id);
    if (!rival) throw error;
    const question =
      `Another model is in use for ${modelTitle(rival)}: ${rival.cohort_name}, ${modelOptions(rival)}; ` +
      `${approvalText(rival)}.\n\nRetire it, and approve this one in its place?`;
    if (confirm(question)) await api.approve(model.id, true);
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
export function approvalButton(model, outcome, onChange) {
  const approved = model.approval.state === "approved";
  const change = () => (approved ? retire(model) : approve(model)).then(onChange);
  return actionButton(approved ? "Retire" : "Approve", outcome, change);
}

/**
 * @param {Model} model
 * @param {() => void} onChange
 */
export function approvalCard(model, onChange) {
  const meaning = {
    draft: "A draft. Planners who sign in, and other tools, get it once it is approved.",
    approved: `In use: ${approvalText(model)}.`,
    retired: `Withdrawn: ${approvalText(model)}.`,
  };
  const outcome = el("div");
  const history = el("a", { href: `#/audit?subject=${model.id}` }, "History in the audit log");
  const control = model.bootstrap
    ? approvalButton(model, outcome, onChange)
    : hint("It has no intervals. Fit it with resamples to approve it.");
  return card(
    { title: "Approval" },
    el("p", {}, meaning[model.approval.state]),
    isPhysicist() && el("div", { class: "actions" }, control, history),
    outcome,
  );
}
