/** The planner's workspace: one model's plot, constraint and answer, with the finder and the pinned table. */

import { modelHref, navigate } from "../router.js";
import { el, fill } from "../ui/dom.js";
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
 * The URL's query holds `constraint`, `view`, `dvhs` and any number of `pin`.
 *
 * @param {TabContext} context
 */
export function workspaceTab({ model, models, visit }) {
  const { query, signal } = visit;
  remember("localStorage", "model", model.id);

  const inquiry = createInquiry(model, signal);
  const pins = createPins(visit);
  const plan = createPlan(model, models, pins, signal);
  const map = mapCard({ model, inquiry, plan, query, signal });

  function writeUrl() {
    const { text } = inquiry.get();
    const { view, dvhs } = map.display.get();
    const next = new URLSearchParams({ ...(text && { constraint: text }), view, dvhs: dvhs ? "on" : "off" });
    pins.addTo(next);
    visit.setQuery(next);
  }
  for (const part of [inquiry, pins, map.display]) part.watch(writeUrl);

  /** @param {Pin} pin */
  function show({ model_id, constraint }) {
    if (model_id !== model.id)
      return navigate(modelHref(model_id, { query: new URLSearchParams({ constraint }) }));
    inquiry.ask(constraint);
    scrollTo({ top: 0, behavior: "smooth" });
  }

  const finder = finderCard({ model, pins, show, signal });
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
    constraintField(model, inquiry, pins),
    answerPanel(model, inquiry),
    profilePanel(model, inquiry, signal),
  );
  const first = query.get("constraint") ?? model.summary.starting_constraint;
  if (first) inquiry.ask(first);

  return el("div", { class: "workspace" }, map.element, side, comparison, newPlan, finder);
}
