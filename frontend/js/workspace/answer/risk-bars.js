/** The picture of both answers: the risk as treated, re-planned, and in plans like those that met the limit. */

import { el } from "../../ui/dom.js";
import { DASH } from "../../ui/format.js";
import { ANSWER_NAMES, answerTo, QUESTIONS, withRange } from "../../ui/two-answers.js";
import { baselineName } from "../../ui/verdict.js";

/** @import { Effect, Interval, Shown } from "../../api/types.js" */
/** @import { Child } from "../../ui/dom.js" */

/** The bars' full length, over the risk as treated. It holds still while a handle is dragged. */
const HEADROOM = 1.35;

/** @param {Effect} effect */
export function riskBars(effect) {
  const today = Number(effect.ntcp_observed.estimate);
  const top = Math.min(1, HEADROOM * today) || 1;
  /** @type {(kind: string, from: number, to: number) => HTMLElement} */
  function stretch(kind, from, to) {
    const [left, right] = [from, to].map((risk) => 100 * Math.min(1, risk / top));
    const element = el("span", { class: kind });
    Object.assign(element.style, { left: `${left}%`, width: `${right - left}%` });
    return element;
  }
  /** @type {(kind: string, name: Child, risk: Interval, shown: Shown, detail?: Child) => HTMLElement} */
  const row = (kind, name, { estimate, lower, upper }, shown, detail) =>
    el(
      "div",
      { "data-answer": kind },
      el("dt", {}, name),
      el(
        "dd",
        { class: "value" },
        el("strong", {}, shown.estimate),
        shown.range !== null && el("span", { class: "detail" }, ` (${shown.range})`),
      ),
      el(
        "dd",
        { class: "track", "aria-hidden": "true" },
        estimate !== null && stretch("bar", 0, estimate),
        lower !== null && upper !== null && stretch("whisker", lower, upper),
        stretch("today", today, today),
      ),
      detail && el("dd", { class: "detail about" }, detail),
    );
  const answers = QUESTIONS.map((question) => {
    const { ntcp, shown, plans } = answerTo(effect, question);
    const ratio = shown.ratio.estimate === DASH ? "Too little data" : `Risk ratio ${withRange(shown.ratio)}`;
    return row(question, ANSWER_NAMES[question], ntcp, shown.after, [
      el("span", {}, ratio),
      el("span", {}, plans),
    ]);
  });
  return [row("as_treated", baselineName(effect), effect.ntcp_observed, effect.shown.before), ...answers];
}
