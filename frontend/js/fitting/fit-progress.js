/** A model that is not ready: its progress with a way to cancel, or why it stopped. */

import { retireButton } from "../access/approval.js";
import { isPhysicist } from "../access/session.js";
import { api, isFitting } from "../api/client.js";
import { poll } from "../api/latest.js";
import { cohortHref, homeButton, navigate } from "../router.js";
import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { wholePercent } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { emptyState, errorNotice } from "../ui/states.js";

/** @import { Model } from "../api/types.js" */
/** @import { Visit } from "../router.js" */

const POLL_MS = 400;

/** @param {Model} model */
export function progressText({ status, progress }) {
  return status === "queued" ? "Waiting to start" : `Fitting, ${wholePercent(progress)}`;
}

/** @type {(model: Model, outcome: HTMLElement, visit: Visit) => HTMLButtonElement} On the data it was asked for. */
const refitButton = (model, outcome, visit) =>
  actionButton("Fit again", outcome, () => api.refit(model.id).then(visit.reload), "primary");

/**
 * @param {Model} model
 * @param {Visit} visit
 */
function stopped(model, visit) {
  if (!isPhysicist()) return emptyState("This model is out of use", String(model.error), homeButton());
  const outcome = el("div");
  async function remove() {
    await api.deleteModel(model.id);
    navigate(cohortHref(model.cohort_id));
  }
  const again = refitButton(model, outcome, visit);
  const discard =
    model.approval.state === "approved"
      ? retireButton(model, outcome, visit.reload)
      : actionButton("Discard", outcome, remove);
  const change = el("a", { class: "button", href: cohortHref(model.cohort_id) }, "Choose other settings");
  const failure = model.summary ? "The model must be fitted again" : "The fit failed";
  return card(
    { title: model.cancelled ? "The fit was cancelled" : failure },
    !model.cancelled && errorNotice(model.error ?? "The server gave no reason. See its log."),
    el("div", { class: "actions" }, again, change, discard),
    outcome,
  );
}

/**
 * @param {Model} model
 * @param {Visit} visit
 */
export function fitProgress(model, visit) {
  if (!isFitting(model)) return stopped(model, visit);
  const bar = el("progress", { max: 1, value: model.progress, "aria-label": "Progress of the fit" });
  const text = el("p", {}, progressText(model));
  const [outcome, trouble] = [el("div"), el("div")];
  const cancel = actionButton("Cancel fit", outcome, () => api.cancelFit(model.id).then(visit.reload));

  async function refresh() {
    try {
      const latest = await api.model(model.id);
      bar.value = latest.progress;
      text.textContent = progressText(latest);
      fill(trouble);
      if (!isFitting(latest)) visit.reload();
    } catch (error) {
      // Polling goes on: a restarted server resumes its fits.
      if (!trouble.hasChildNodes()) fill(trouble, errorNotice(error));
    }
    return true;
  }
  poll(refresh, POLL_MS, visit.signal);

  const help = "The model opens when the fit is done. You can leave this page: the fit carries on.";
  return card(
    { title: "Fitting the model", actions: isPhysicist() && cancel },
    text,
    bar,
    hint(help),
    outcome,
    trouble,
  );
}
