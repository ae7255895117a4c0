/** Both answers: two sentences, one picture and the plain evidence, with the statistics one click away. */

import { isPhysicist } from "../../access/session.js";
import { el, fill } from "../../ui/dom.js";
import { count, DASH, fixed, limits, typeset } from "../../ui/format.js";
import { hint } from "../../ui/layout.js";
import { populationBadge } from "../../ui/population.js";
import { emptyState, errorState, loadingState, messageOf, warningNotice } from "../../ui/states.js";
import { factList } from "../../ui/table.js";
import {
  ANSWER_NAMES,
  answerTo,
  QUESTIONS,
  TWO_ANSWERS_HINT,
  twoSentences,
  withRange,
} from "../../ui/two-answers.js";
import {
  checkFacts,
  checksHint,
  E_VALUE_HINT,
  eValueText,
  evidence,
  ownWarnings,
  signed,
} from "../../ui/verdict.js";
import { exampleConstraint, volumeAxis } from "../../ui/volume-axis.js";
import { refusedField } from "../inquiry.js";
import { looksLikeSet } from "../limits.js";
import { riskBars } from "./risk-bars.js";

/** @import { Effect, Interval, Population, ReadyModel } from "../../api/types.js" */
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

/** @type {(effect: Effect, summary: ReadyModel["summary"]) => string[]} Without those at the top of the page. */
export const answerWarnings = (effect, summary) =>
  [...ownWarnings(effect, summary), ...costs(effect, summary.dose_label)].filter(
    (text) => text !== summary.dose_response.message,
  );

/**
 * About three figures of its largest end, since a measurement may be in any unit.
 *
 * @param {Interval} change
 */
function measured(change) {
  const { estimate, lower, upper } = change;
  const size = Math.max(...[estimate, lower, upper].map((end) => Math.abs(Number(end)))) || 1;
  const write = signed(Math.min(6, Math.max(0, 2 - Math.floor(Math.log10(size)))));
  return withRange({ estimate: write(estimate), range: lower === null ? null : limits(change, write) });
}

/** @param {Effect} effect For a measurement, the change in its mean by each answer. */
const meanChanges = (effect) =>
  QUESTIONS.flatMap((question) => {
    const { meanChange } = answerTo(effect, question);
    const name = `Mean change, ${ANSWER_NAMES[question].toLowerCase()}`;
    return meanChange?.estimate == null
      ? []
      : [el("p", { class: "evidence" }, `${name}: ${measured(meanChange)}`)];
  });

/** @param {Effect} effect */
function statistics(effect) {
  const { support, replanned } = effect;
  /** @type {[string, string][]} */
  const verdicts = QUESTIONS.map((question) => {
    const { shown, reason } = answerTo(effect, question);
    const change = shown.change.estimate === DASH ? "" : `${withRange(shown.change)} points. `;
    return [ANSWER_NAMES[question], change + reason];
  });
  return [
    hint(TWO_ANSWERS_HINT, isPhysicist() && replanned?.advice && ` ${replanned.advice}`),
    factList([
      ...verdicts,
      ["Past plans that met it", count(support.patients_meeting)],
      ...checkFacts(effect),
      ["Effective sample size", `${fixed(support.effective_sample_size, 1)} patients`],
      ["Largest weight", fixed(support.max_weight, 2)],
      ["E-value", eValueText(effect)],
    ]),
    hint(`${checksHint(effect)} ${E_VALUE_HINT}`),
  ];
}

/**
 * Why past plans give no answer, and where one is to be had.
 *
 * @param {Effect} effect
 * @param {boolean} onMap
 * @param {(population: Population) => void} narrowTo
 */
function lackingSupport({ verdict, reason, supported_part: part }, onMap, narrowTo) {
  if (verdict !== "unsupported") return null;
  if (!part) return el("p", { class: "reason" }, reason, onMap && WAY_ON);
  const onclick = () => narrowTo({ subgroup: part.subgroup });
  return el(
    "div",
    { class: "notice stack tight supported-part" },
    el("p", { class: "reason" }, reason),
    el(
      "p",
      {},
      `Among the others (${typeset(part.population ?? "")}), plans like those that met it have a risk ratio of `,
      `${withRange(part.shown.ratio)}. `,
      el("button", { type: "button", class: "link small", onclick }, "Show those patients"),
    ),
  );
}

/**
 * What stands in for an answer when there is none.
 *
 * @param {InquiryState} state
 * @param {() => void} retry
 * @param {string} example
 */
function placeholder(state, retry, example) {
  const { status, text, error } = state;
  if (status === "pending") return loadingState("Working out the effect…");
  if (status !== "failed") {
    return emptyState(
      "Place a constraint",
      `Click the plot, or type one such as ${example} and press Enter.`,
    );
  }
  const field = refusedField(state);
  if (field === null) return errorState(error, retry);
  const refusal = emptyState(`No answer for this ${field}`, messageOf(error));
  if (field === "constraint" && looksLikeSet(text))
    refusal.append(hint("Your set is kept. Correct it, or clear the field to use the plot again."));
  refusal.classList.add("failed");
  refusal.setAttribute("role", "alert");
  return refusal;
}

/**
 * @param {ReadyModel} model
 * @param {Inquiry} inquiry
 * @param {(population: Population) => void} narrowTo Opens the workspace for some of the patients.
 */
export function answerPanel(model, inquiry, narrowTo) {
  const { summary } = model;
  const verdict = el("div", { class: "verdict-box", role: "status" });
  const bars = el("dl", { class: "risk-bars" });
  const grounds = el("div", { class: "stack tight" });
  const warnings = el("div");
  const details = el("div", { class: "stack tight" });
  const more = el(
    "details",
    {},
    el("summary", {}, "Ranges are 95% intervals. More statistics and checks"),
    details,
  );
  const answer = el("div", { class: "answer-body" }, verdict, bars, warnings, grounds, more);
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
      for (const part of [verdict, bars, grounds, warnings, details]) fill(part);
      return;
    }
    const onMap = state.limits.length === 1 && state.point !== null;
    const replanned = answerTo(effect, "replanning");
    panel.dataset.verdict = replanned.verdict;
    fill(verdict, replanned.badge(), " ", populationBadge(effect.population), twoSentences(effect));
    fill(bars, riskBars(effect));
    fill(
      grounds,
      meanChanges(effect),
      lackingSupport(effect, onMap, narrowTo),
      el("p", { class: "evidence" }, evidence(effect, model)),
      hint(effect.replanned?.anatomy),
    );
    fill(warnings, warningNotice(answerWarnings(effect, summary)));
    fill(details, statistics(effect));
  });
  return panel;
}
