/** The planner's workspace: one model's plot, constraint and answer, with the finder and the pinned table. */

import { isPhysicist } from "../access/session.js";
import { horizonIn, withPopulation } from "../api/population.js";
import { saveAsProtocolButton } from "../protocols/editor.js";
import { patientsNeeded } from "../published/patients-needed.js";
import { quantecPanels } from "../published/quantec.js";
import { modelHref, navigate } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { forAudience, populationControl } from "../ui/population.js";
import { remember } from "../ui/storage.js";
import { QUESTIONS } from "../ui/two-answers.js";
import { watched } from "../ui/watched.js";
import { answerPanel } from "./answer/answer.js";
import { byGradeCard } from "./answer/by-grade.js";
import { organsCard } from "./answer/organs.js";
import { horizonControl, overTimeCard } from "./answer/over-time.js";
import { comparisonCard } from "./comparison.js";
import { constraintField } from "./constraint-field.js";
import { finderPanel } from "./finder.js";
import { createInquiry } from "./inquiry.js";
import { addButtons, limitList } from "./limit-list.js";
import { mapCard } from "./map/map-card.js";
import { markPins } from "./map/pin-marks.js";
import { createPins } from "./pins.js";
import { createPlan } from "./plan.js";
import { planCard } from "./plan-card.js";
import { profilePanel } from "./profile.js";

/** @import { Pin } from "../api/types.js" */
/** @import { Audience } from "../ui/population.js" */
/** @import { TabContext } from "../views/model-tabs.js" */

/**
 * A way to a tool that lies below the first screen, or is folded away while it is empty.
 *
 * @param {HTMLElement} target
 * @param {string} label
 */
function shortcutTo(target, label) {
  target.tabIndex = -1;
  function onclick() {
    target.hidden = false;
    target.focus({ preventScroll: true });
    target.scrollIntoView({ behavior: "smooth", block: "nearest" });
  }
  return el("button", { type: "button", class: "link", onclick }, label);
}

/**
 * The URL's query holds `constraint`, `horizon`, `view`, `by`, `dvhs`, `patient` and any number of `subgroup` and `pin`.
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
  const isTimed = model.summary.horizon_range !== null;
  if (isTimed) inquiry.setHorizon(horizonIn(query).horizon);
  const pins = createPins(visit);
  const plan = createPlan(model, models, pins, signal);
  const question = watched(QUESTIONS.find((each) => each === query.get("by")) ?? QUESTIONS[0]);
  const map = mapCard({ model, audience, inquiry, question, plan, query, signal });

  function currentQuery() {
    const { text } = inquiry.get();
    const { view, dvhs } = map.display.get();
    const next = new URLSearchParams({ ...(text && { constraint: text }), view, dvhs: dvhs ? "on" : "off" });
    if (question.get() !== QUESTIONS[0]) next.set("by", question.get());
    return pins.addTo(withPopulation(inquiry.among(), next));
  }
  for (const part of [inquiry, pins, question, map.display]) part.watch(() => visit.setQuery(currentQuery()));
  const among = populationControl(model, audience, currentQuery);

  /** @param {Pin} pin */
  function show(pin) {
    const { model_id, constraint } = pin;
    const [theirs, ours] = [pin, population].map((each) =>
      String(withPopulation({ ...each, horizon: undefined })),
    );
    if (model_id !== model.id || theirs !== ours)
      return navigate(
        modelHref(model_id, { query: withPopulation(pin, new URLSearchParams({ constraint })) }),
      );
    if (pin.horizon !== inquiry.get().horizon) inquiry.setHorizon(pin.horizon);
    inquiry.ask(constraint);
    scrollTo({ top: 0, behavior: "smooth" });
  }

  const { marks } = map;
  markPins({ model, inquiry, marks, pins, plan, show, signal });
  const finder = finderPanel({ model, inquiry, question, marks, pins, show, signal });
  const quantec = quantecPanels({ model, inquiry, marks, signal });
  const overTime = isTimed && overTimeCard(model, inquiry, signal);
  const byGrade = model.scale !== "binary" && byGradeCard(model, inquiry, signal);
  const organs = model.other_organs.length > 0 && organsCard(model, inquiry, map.loadDrivers);
  const comparison = el("div", { class: "below" }, comparisonCard({ models, pins, plan, show, signal }));
  const newPlan = planCard(plan);
  const toPins = shortcutTo(comparison, "");
  pins.watch(({ length }) => {
    fill(toPins, `Pinned (${length})`);
    for (const part of [toPins, comparison]) part.hidden = length === 0;
  });
  const profile = profilePanel(model, inquiry, question, signal);
  const shortcuts = el("div", { class: "jumps" }, finder.toggle, shortcutTo(newPlan, "Check a plan"), toPins);

  const side = el(
    "section",
    { class: "card side", "aria-label": "Constraint and answer" },
    shortcuts,
    constraintField(model, inquiry, pins),
    addButtons(model, inquiry, map.cohortCurves),
    overTime && horizonControl(model, inquiry, shortcutTo(overTime, "Over time")),
    among.link,
    quantec.note,
    answerPanel(model, inquiry, among.choose),
    profile.reversal,
    patientsNeeded(model, inquiry),
    limitList(model, inquiry, signal),
    isPhysicist() && saveAsProtocolButton(model.id, inquiry),
    profile.element,
  );
  const first = query.get("constraint") ?? model.summary.starting_constraint;
  if (first) inquiry.ask(first);

  const main = el(
    "div",
    { class: "stack main" },
    finder.element,
    map.element,
    overTime,
    byGrade,
    organs,
    newPlan,
  );
  return el("div", { class: "workspace" }, among.banner, main, side, comparison, quantec.card);
}
