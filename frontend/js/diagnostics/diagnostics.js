/** The checks that tell a physicist whether to believe a model. */

import { el } from "../ui/dom.js";
import { forAudience, populationControl } from "../ui/population.js";
import { familyCards } from "./family.js";
import { doseResponseCard, orderingCard } from "./monotonicity.js";
import { positivityCard } from "./positivity.js";
import { tiltCard } from "./tilt.js";

/** @param {import("../views/model-tabs.js").TabContext} context */
export function diagnosticsTab(context) {
  const { model, visit } = context;
  return forAudience(context, (audience) => {
    const among = populationControl(model, audience, () => visit.query);
    const ofModel = [doseResponseCard(model), orderingCard(model, visit.signal), ...familyCards(model)];
    const ofQuestions = [
      among.banner,
      positivityCard(context, audience, among.link),
      tiltCard(context, audience),
    ];
    return el(
      "div",
      { class: "diagnostics" },
      el("div", { class: "stack" }, ofModel),
      el("div", { class: "stack" }, ofQuestions),
    );
  });
}
