/** The answer's three risks in one strip, for a screen too narrow to have the answer beside the plot. */

import { el, fill } from "../../ui/dom.js";
import { counted, typeset } from "../../ui/format.js";
import { ANSWER_NAMES, answerTo, QUESTIONS } from "../../ui/two-answers.js";
import { baselineName, constraintName } from "../../ui/verdict.js";
import { answerWarnings } from "./answer.js";

/** @import { Effect, ReadyModel, Shown } from "../../api/types.js" */
/** @import { Inquiry } from "../inquiry.js" */

/** @type {(name: string, risk: Shown, verdict?: HTMLElement) => HTMLElement} */
const figure = (name, { estimate, range }, verdict) =>
  el(
    "div",
    {},
    el("div", {}, name),
    el("div", {}, el("strong", {}, estimate), " ", verdict),
    el("div", { class: "detail" }, range),
  );

/** @type {(model: ReadyModel, effect: Effect) => HTMLElement} */
function figures(model, effect) {
  const { length } = answerWarnings(effect, model.summary);
  const answers = QUESTIONS.map((question) => {
    const { shown, badge } = answerTo(effect, question);
    return figure(ANSWER_NAMES[question], shown.after, badge());
  });
  return el(
    "div",
    { class: "brief-body" },
    el(
      "p",
      {},
      el("span", {}, el("strong", {}, constraintName(model, effect)), ` · ${typeset(effect.endpoint)}`),
      length > 0 && el("span", { class: "badge caveat" }, `${counted(length, "warning")} below`),
    ),
    figure(baselineName(effect), effect.shown.before),
    answers,
  );
}

/**
 * It repeats the full answer, which is the one that a screen reader gets.
 *
 * @type {(model: ReadyModel, inquiry: Inquiry) => HTMLElement}
 */
export function briefAnswer(model, inquiry) {
  const strip = el("div", { class: "brief", "aria-hidden": "true" });
  /** @type {Effect | null} */
  let shown = null;
  inquiry.watch(({ status, effect }) => {
    strip.dataset.status = status;
    if (effect === null) fill(strip, el("p", {}, status === "failed" && "No answer. The reason is below."));
    else if (effect !== shown) fill(strip, figures(model, effect));
    shown = effect;
  });
  return strip;
}
