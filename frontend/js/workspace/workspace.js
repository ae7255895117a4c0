/** The planner's workspace: one model's plot, constraint and answer, with the finder and the pinned table. */

import { withPopulation } from "../api/population.js";
import { modelHref, navigate } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { forAudience, populationControl } from "../ui/population.js";
import { remember } from "../ui/storage.js";
import { answerPanel } from "./answer.js";
import { comparisonCard } from "./comparison.js";
import { constraintField } from "./constraint-field.js";
import { finderCard } from "./finder.js";
import { createInquiry } from "./inquiry.js";
import { mapCard } from "./map-card.js";
import { createPins } from "./pins.js";
import { createPlan } from "./plan.js";
import { planCard } from "./plan-card.js";
import { profilePanel } from "./profile.js";

/** @import { Pin } from "../api/types.js" */
/** @import { Audience } from "../ui/population.js" */
/** @import { TabContext } from "../views/model-tabs.js" */

/**
 * A way to a tool that lies below the first screen.
 *
 * @param {HTMLElement} target
 * @param {string} label
 */
function shortcutTo(target, label) {
  target.tabIndex = -1;
  function onclick() {
    target.focus({ preventScroll: true });
    target.scrollIntoView({ behavior: "smooth", block: "nearest" });
  }
  return el("button", { type: "button", class: "link", onclick }, label);
}

/**
 * The URL's query holds `constraint`, `view`, `dvhs`, `slices`, `patient` and any number of `subgroup` and `pin`.
 *
 * @param {TabContext} context
 */
export const workspaceTab = (context) => forAudience(context, (audience) => workspace(context, audience));

/**
 * @param {TabContext} context
 * @param {Audience} audience
 */
function workspace({ model, models, visit }, audience) {
  const { population } = audience;
  const { query, signal } = visit;
  remember("localStorage", "model", model.id);

  const inquiry = createInquiry(model, signal, population);
  const pins = createPins(visit);
  const plan = createPlan(model, models, pins, signal);
  const map = mapCard({ model, audience, inquiry, plan, query, signal });

  function currentQuery() {
    const { text } = inquiry.get();
    const { view, dvhs, slices } = map.display.get();
    const next = new URLSearchParams({ ...(text && { constraint: text }), view, dvhs: dvhs ? "on" : "off" });
    if (slices) next.set("slices", "on");
    return pins.addTo(withPopulation(population, next));
  }
  for (const part of [inquiry, pins, map.display]) part.watch(() => visit.setQuery(currentQuery()));
  const among = populationControl(model, audience, currentQuery);

  /** @param {Pin} pin */
  function show(pin) {
    const { model_id, constraint } = pin;
    if (model_id !== model.id || String(withPopulation(pin)) !== String(withPopulation(population)))
      return navigate(
        modelHref(model_id, { query: withPopulation(pin, new URLSearchParams({ constraint })) }),
      );
    inquiry.ask(constraint);
    scrollTo({ top: 0, behavior: "smooth" });
  }

  const finder = finderCard({ model, population, pins, show, signal });
  const comparison = el("div", { class: "below" }, comparisonCard({ models, pins, plan, show, signal }));
  const newPlan = planCard(plan);
  const toPins = shortcutTo(comparison, "");
  pins.watch(({ length }) => fill(toPins, `Pinned (${length})`));
  const shortcuts = el(
    "div",
    { class: "jumps" },
    shortcutTo(finder, "Find one"),
    shortcutTo(newPlan, "Check a plan"),
    toPins,
  );

  const side = el(
    "section",
    { class: "card side", "aria-label": "Constraint and answer" },
    shortcuts,
    constraintField(model, inquiry, pins, population),
    among.link,
    answerPanel(model, inquiry, audience.patients),
    profilePanel(model, inquiry, signal, population),
  );
  const first = query.get("constraint") ?? model.summary.starting_constraint;
  if (first) inquiry.ask(first);

  return el("div", { class: "workspace" }, among.banner, map.element, side, comparison, newPlan, finder);
}
