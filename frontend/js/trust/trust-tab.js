/** Whether to believe a model, and the only place where the page approves one. */

import { approvalCard } from "../access/approval.js";
import { isPhysicist } from "../access/session.js";
import { api } from "../api/client.js";
import { later } from "../plans/pieces.js";
import { cohortHref, modelHref } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { card, hint } from "../ui/layout.js";
import { errorState, loadingState } from "../ui/states.js";
import { trustList } from "./items.js";
import { monitorCard } from "./monitor.js";

/** @param {import("../views/model-tabs.js").TabContext} context */
export function trustTab({ model, visit }) {
  const [list, approval] = [el("div"), el("div", {}, approvalCard(model, null, visit.reload))];

  // The quick items come first, since calibration can take a minute on a large cohort.
  async function load() {
    fill(list, loadingState("Checking the model…"));
    try {
      fill(list, trustList(await api.trust(model.id, false), loadingState("Cross-validating…")));
      if (visit.signal.aborted) return;
      const trust = await api.trust(model.id, true);
      fill(list, trustList(trust));
      fill(approval, approvalCard(model, trust, visit.reload));
    } catch (error) {
      fill(list, errorState(error, load));
    }
  }
  load();

  const actions = [
    isPhysicist() && el("a", { class: "button", href: cohortHref(model.cohort_id) }, "Fit another"),
    el(
      "a",
      { class: "button primary", href: modelHref(model.id, { query: visit.query }) },
      "Open the workspace",
    ),
  ];
  const help = "Green is no proof: these checks find what the cohort's own data can show.";
  const monitor =
    isPhysicist() &&
    model.out_of_date &&
    later(
      "Judging the new patients…",
      () => api.monitor(model.id),
      (found) => monitorCard(found, visit.signal),
    );
  return el(
    "div",
    { class: "trust" },
    el(
      "div",
      { class: "stack" },
      monitor,
      card({ title: "Can this model be trusted?", actions }, list, hint(help)),
    ),
    approval,
  );
}
