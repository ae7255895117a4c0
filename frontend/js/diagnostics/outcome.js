/** How a check came out, and an effect in brief. */

import { el } from "../ui/dom.js";
import { percent, ratio, withLimits } from "../ui/format.js";
import { populationBadge } from "../ui/population.js";
import { warningNotice } from "../ui/states.js";
import { factList } from "../ui/table.js";
import { eValueText, ownWarnings, verdictBadge } from "../ui/verdict.js";

/** @import { Effect, ModelSummary } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */

/** @type {(passed: boolean, good: string, bad: string) => HTMLElement} */
export const checkBadge = (passed, good, bad) =>
  el("span", { class: `badge ${passed ? "meets" : "fails"}` }, passed ? good : bad);

/**
 * @param {Effect} effect
 * @param {ModelSummary} summary
 * @param {Child} heading What was asked, so that the numbers never stand beside another question.
 * @param {[string, Child][]} more
 */
export function effectInBrief(effect, summary, heading, more) {
  return el(
    "div",
    { class: "stack tight" },
    el("p", {}, verdictBadge(effect.verdict), " ", heading, " ", populationBadge(effect.population)),
    el("p", { class: "reason" }, effect.reason),
    factList([
      ["Cohort's average", withLimits(effect.ntcp_observed, percent)],
      ["NTCP after", withLimits(effect.ntcp_constrained, percent)],
      ["Risk ratio", withLimits(effect.risk_ratio, ratio)],
      ["E-value", eValueText(effect)],
      ...more,
    ]),
    warningNotice(ownWarnings(effect, summary).filter((text) => text !== summary.dose_response.message)),
  );
}
