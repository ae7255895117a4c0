import { isPhysicist } from "../access/session.js";
import { api, isReady } from "../api/client.js";
import { modelHref } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { modelTitle } from "../ui/format.js";
import { card, page } from "../ui/layout.js";
import { emptyState } from "../ui/states.js";
import { recall } from "../ui/storage.js";
import { flaggedTitle } from "./model-flags.js";
import { modelList } from "./model-list.js";

/** @import { Model, ReadyModel } from "../api/types.js" */

/**
 * The model last used, or else the first by name, with real cohorts before synthetic ones and approved models before
 * drafts. Never a retired one.
 *
 * @param {Model[]} models
 * @returns {ReadyModel | undefined}
 */
export function likeliest(models) {
  const ready = models.filter(isReady).filter(({ approval }) => approval.state !== "retired");
  /** @param {Model} model */
  const rank = (model) =>
    4 * Number(model.synthetic) + 2 * Number(model.approval.state === "draft") + Number(model.out_of_date);
  ready.sort((a, b) => rank(a) - rank(b) || modelTitle(a).localeCompare(modelTitle(b)));
  return ready.find(({ id }) => id === recall("localStorage", "model")) ?? ready[0];
}

/** @param {ReadyModel} model */
function shortcut(model) {
  return el(
    "section",
    { class: "card shortcut", "aria-label": "Start here" },
    el(
      "div",
      {},
      el("h2", {}, flaggedTitle(model)),
      el("p", {}, "Drag a dose-volume constraint over this organ's contours and watch the risk move."),
    ),
    el("a", { class: "button primary large", href: modelHref(model.id) }, "Open the workspace"),
  );
}

/** What to do on a server with no model. */
export async function firstStep() {
  if (!isPhysicist()) {
    const advice =
      "Planners work with approved models. Ask a physicist to approve one for the organ that you need.";
    return { title: "No model is approved yet", advice, action: null };
  }
  const [href, label, advice] =
    (await api.cohorts()).length > 0
      ? ["#/cohorts", "Fit a model", "Choose a cohort, then an organ and an endpoint."]
      : [
          "#/upload",
          "Upload a cohort",
          "Upload a cohort's DVHs and outcomes. To try synthetic data first, run isorisk serve --demo.",
        ];
  return {
    title: "No model has been fitted yet",
    advice,
    action: el("a", { class: "button primary", href }, label),
  };
}

/** @param {import("../router.js").Visit} visit */
export async function homeView({ signal, setTitle }) {
  const models = await api.models();
  setTitle("Models");
  const heading = {
    title: "Models",
    lead: "What a dose-volume constraint would do to the risk of a complication, learnt from past plans.",
  };
  const upload = el("a", { class: "button", href: "#/upload" }, "Upload a cohort");
  const fit = el("a", { class: "button", href: "#/cohorts" }, "Fit a model");

  if (models.length === 0) {
    const { title, advice, action } = await firstStep();
    return page(heading, el("div", { class: "card" }, emptyState(title, advice, action)));
  }

  const start = el("div");
  /** @param {Model[]} latest */
  function onChange(latest) {
    const model = likeliest(latest);
    if (model && !start.hasChildNodes()) fill(start, shortcut(model));
  }
  onChange(models);
  const list = card(
    { title: isPhysicist() ? "Current models" : "Approved models" },
    modelList(models, { signal, onChange }),
  );
  return page({ ...heading, actions: isPhysicist() && [upload, fit] }, start, list);
}
