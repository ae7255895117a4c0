/** The answer: a sentence, 100 people and the plain evidence, then the figures, with the statistics one click away. */

import { ApiError } from "../../api/client.js";
import { el, fill } from "../../ui/dom.js";
import { fixed } from "../../ui/format.js";
import { hint } from "../../ui/layout.js";
import { populationBadge } from "../../ui/population.js";
import { emptyState, errorState, loadingState, messageOf, warningNotice } from "../../ui/states.js";
import { factList } from "../../ui/table.js";
import {
  changesNothing,
  checkFacts,
  checksHint,
  E_VALUE_HINT,
  effectBadge,
  eValueText,
  evidence,
  ownWarnings,
  presentable,
  sentence,
} from "../../ui/verdict.js";
import { exampleConstraint, volumeAxis } from "../../ui/volume-axis.js";
import { figures } from "./figures.js";
import { hundredPeople } from "./people.js";

/** @import { Effect, ReadyModel } from "../../api/types.js" */
/** @import { Inquiry, InquiryState } from "../inquiry.js" */

/** While replies keep coming, as in a drag, the answer stays readable. After this long with none, it fades. */
const PATIENCE_MS = 250;
const WAY_ON = " The benefit map colours the limits that have an answer.";

/**
 * Dose pushed into another organ is the planner's real cost, so it stands with the answer.
 *
 * @param {Effect} effect
 * @param {string} doseLabel
 */
const costs = ({ other_organs }, doseLabel) =>
  other_organs
    .filter(({ change_gy }) => Number(change_gy.lower) > 0)
    .map(
      ({ organ, change_gy }) =>
        `Plans that met this gave ${organ} ${fixed(change_gy.estimate, 1)} ${doseLabel} more mean dose. The answer does not count that.`,
    );

/** @param {Effect} effect */
function statistics(effect) {
  const { support } = effect;
  return [
    factList([
      ...checkFacts(effect),
      ["Effective sample size", `${fixed(support.effective_sample_size, 1)} patients`],
      ["Largest weight", fixed(support.max_weight, 2)],
      ["E-value", eValueText(effect)],
    ]),
    hint(`${checksHint(effect)} ${E_VALUE_HINT}`),
  ];
}

/**
 * What stands in for an answer when there is none.
 *
 * @param {InquiryState} state
 * @param {() => void} retry
 * @param {string} example
 */
function placeholder({ status, error }, retry, example) {
  if (status === "pending") return loadingState("Working out the effect…");
  if (status !== "failed") {
    return emptyState(
      "Place a constraint",
      `Click the plot, or type one such as ${example} and press Enter.`,
    );
  }
  if (!(error instanceof ApiError && [400, 422].includes(error.status))) return errorState(error, retry);
  const refusal = emptyState("No answer for this constraint", messageOf(error));
  refusal.classList.add("failed");
  refusal.setAttribute("role", "alert");
  return refusal;
}

/**
 * @param {ReadyModel} model
 * @param {Inquiry} inquiry
 * @param {number} [patients] How many the answers rest on.
 */
export function answerPanel(model, inquiry, patients = model.summary.patients) {
  const { summary } = model;
  const verdict = el("div", { class: "verdict-box", role: "status" });
  const people = hundredPeople();
  const counts = el("p", { class: "evidence" });
  const numbers = el("dl", { class: "figures" });
  const warnings = el("div");
  const details = el("div", { class: "stack tight" });
  const more = el(
    "details",
    {},
    el("summary", {}, "Ranges are 95% intervals. More statistics and checks"),
    details,
  );
  const answer = el(
    "div",
    { class: "answer-body" },
    verdict,
    warnings,
    people.element,
    counts,
    numbers,
    more,
  );
  const outdated = el("span", { class: "outdated", hidden: true });
  const standIn = el("div");
  const panel = el("div", { class: "answer" }, outdated, answer, standIn);

  /** @type {Effect | null} */
  let shown = null;
  let timer = 0;
  /** @param {InquiryState} state */
  function markAge({ status, effect }) {
    if (status !== "pending" || effect !== shown) {
      clearTimeout(timer);
      timer = 0;
      outdated.hidden = status !== "editing" || effect === null;
    }
    if (status === "pending" && effect !== null && !timer) {
      timer = setTimeout(() => outdated.removeAttribute("hidden"), PATIENCE_MS);
    }
    outdated.textContent =
      status === "editing" ? "Previous answer. Press Enter" : "Previous answer. Updating…";
  }

  inquiry.watch((state) => {
    const { status, effect } = state;
    panel.dataset.status = status;
    verdict.setAttribute("aria-busy", String(status !== "answered"));
    markAge(state);
    answer.hidden = effect === null;
    fill(
      standIn,
      effect === null && placeholder(state, inquiry.repeat, exampleConstraint(volumeAxis(model))),
    );
    if (effect === shown) return;
    shown = effect;
    if (effect === null) {
      for (const part of [verdict, counts, numbers, warnings, details]) fill(part);
      return;
    }
    const safe = presentable(effect);
    const onMap = state.limits.length === 1 && state.point !== null;
    panel.dataset.verdict = changesNothing(effect) ? "no-change" : effect.verdict;
    fill(
      verdict,
      effectBadge(effect),
      " ",
      populationBadge(effect.population),
      el("p", { class: "sentence" }, sentence(effect, model)),
      el("p", { class: "reason" }, effect.reason, effect.verdict === "unsupported" && onMap && WAY_ON),
    );
    people.show(safe);
    fill(counts, evidence(effect, model));
    fill(numbers, figures(safe, patients));
    const own = ownWarnings(effect, summary).filter((text) => text !== summary.dose_response.message);
    fill(warnings, warningNotice([...own, ...costs(safe, summary.dose_label)]));
    fill(details, statistics(safe));
  });
  return panel;
}
