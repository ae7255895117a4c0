/** The first screen: the two things that isorisk does, side by side. */

import { api } from "../api/client.js";
import { patient } from "../patient/patient.js";
import { contourSketch } from "../plots/contour-sketch.js";
import { modelHref } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { hint, syntheticBadge } from "../ui/layout.js";
import { errorNotice } from "../ui/states.js";
import { firstStep, likeliest } from "./home.js";
import { flaggedTitle } from "./model-flags.js";

/** @import { View } from "../router.js" */

async function wayIn() {
  const models = await api.models();
  const model = likeliest(models);
  const list = el("a", { href: "#/models" }, "All models");
  if (model) {
    const open = el("a", { class: "button primary", href: modelHref(model.id) }, "Open the workspace");
    return [el("p", {}, "Start with ", flaggedTitle(model)), el("div", { class: "actions" }, open, list)];
  }
  if (models.length > 0) return [el("p", {}, "No model is ready for use. ", list)];
  const { title, advice, action } = await firstStep();
  return [
    el("p", {}, el("strong", {}, `${title}. `), advice),
    action && el("div", { class: "actions" }, action),
  ];
}

/** @param {AbortSignal} signal */
function limitsDoor(signal) {
  const next = el("div", { class: "stack tight way-in" });
  wayIn().then(
    (parts) => fill(next, parts),
    (error) => fill(next, errorNotice(error)),
  );
  return el(
    "section",
    { class: "stack limits-door", "aria-label": "What a limit would change" },
    el(
      "div",
      {},
      el("h2", {}, "What a limit would change"),
      el(
        "p",
        { class: "lead" },
        "Drag a dose-volume limit over contours of risk, learnt from your past plans.",
      ),
    ),
    el(
      "div",
      { class: "card stack" },
      el(
        "div",
        {},
        contourSketch(signal),
        hint(
          syntheticBadge({ synthetic: true }),
          " An example, and no model's result. Each contour joins points of equal risk.",
        ),
      ),
      next,
    ),
  );
}

/** @type {(scorecard: View) => View} While no patient is open, the scorecard shares the screen with the contours. */
export const firstScreen = (scorecard) => async (visit) => {
  const view = await scorecard(visit);
  return patient.files.length > 0
    ? view
    : el("div", { class: "first-screen" }, view, limitsDoor(visit.signal));
};
