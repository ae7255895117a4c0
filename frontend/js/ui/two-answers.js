/** A constraint's two answers, in one shape, so that every view names and orders them alike. */

import { segmented } from "./controls.js";
import { el } from "./dom.js";
import { DASH, percent, typeset, wholePercent } from "./format.js";
import { legendEntry } from "./layout.js";
import { shownCell } from "./table.js";
import { baselineName, changesNothing, effectBadge, verdictBadge } from "./verdict.js";

/** @import { Effect, Interval, EffectQuestion, Shown, ShownRisks } from "../api/types.js" */
/** @import { Column } from "./table.js" */
/**
 * @typedef {object} Answer
 * @property {EffectQuestion} question
 * @property {Effect["verdict"] | "no-change"} verdict
 * @property {() => HTMLElement} badge
 * @property {string} reason
 * @property {Interval} ntcp
 * @property {Interval} difference
 * @property {Interval | null} meanChange
 * @property {ShownRisks} shown
 * @property {string | null} plans How many plans pass, or met it.
 *
 * @typedef {ReturnType<typeof import("./watched.js").watched<EffectQuestion>>} ChosenQuestion Which answer the plots show.
 */

/** @type {Record<EffectQuestion, string>} */
export const ANSWER_NAMES = { replanning: "Re-planned", past_plans: "Like plans that met it" };

export const TWO_ANSWERS_HINT =
  "“Re-planned” pushes each failing plan until it passes, as far as its anatomy allows: that is what adopting the limit delivers. " +
  "“Like plans that met it” gives every patient such a plan, though those plans often had an easier anatomy.";

/** @type {(effect: Effect) => Answer} */
function pastPlans(effect) {
  const { share_meeting } = effect.support;
  return {
    question: "past_plans",
    verdict: changesNothing(effect) ? "no-change" : effect.verdict,
    badge: () => effectBadge(effect),
    reason: effect.reason,
    ntcp: effect.ntcp_constrained,
    difference: effect.risk_difference,
    meanChange: effect.mean_change,
    shown: effect.shown,
    plans: share_meeting === null ? null : `${percent(share_meeting)} met it`,
  };
}

/** @type {(effect: Effect) => Answer} */
function replanning(effect) {
  const { replanned } = effect;
  if (!replanned) throw new Error("This effect has no answer for re-planning.");
  const { verdict, at_most, share_meeting } = replanned;
  function badge() {
    if (changesNothing(effect)) return effectBadge(effect);
    const isBound = at_most && verdict !== "unsupported";
    return isBound ? el("span", { class: "badge verdict inconclusive" }, "At most") : verdictBadge(verdict);
  }
  return {
    question: "replanning",
    verdict: changesNothing(effect) ? "no-change" : verdict,
    badge,
    reason: replanned.reason,
    ntcp: replanned.ntcp,
    difference: replanned.risk_difference,
    meanChange: replanned.mean_change,
    shown: replanned.shown,
    plans:
      share_meeting === null ? null : `${at_most ? "up to " : ""}${wholePercent(share_meeting)} would pass`,
  };
}

/** @type {(effect: Effect, question: EffectQuestion) => Answer} */
export const answerTo = (effect, question) => (question === "replanning" ? replanning : pastPlans)(effect);

/** @type {EffectQuestion[]} What adopting the limit delivers comes first. */
export const QUESTIONS = ["replanning", "past_plans"];

/** @param {Shown} figure */
export const withRange = ({ estimate, range }) => (range === null ? estimate : `${estimate} (${range})`);

/** @param {Effect} effect */
export function twoSentences({ sentences }) {
  return [
    el("p", { class: "sentence" }, typeset(sentences?.replanning ?? "")),
    el("p", { class: "sentence-beside" }, typeset(sentences?.past_plans ?? "")),
  ];
}

/**
 * A table's columns for the risk as treated and for each answer.
 *
 * @template Row
 * @param {(row: Row) => Effect} effectOf
 * @returns {Column<Row>[]}
 */
export function answerColumns(effectOf) {
  /** @param {Answer} answer */
  const cell = ({ badge, shown, plans }) => [
    el("div", {}, badge(), shown.after.estimate !== DASH && ` ${withRange(shown.after)}`),
    shown.ratio.estimate !== DASH && el("div", { class: "detail" }, `ratio ${withRange(shown.ratio)}`),
    el("div", { class: "detail" }, plans),
  ];
  return [
    { heading: "Average as treated", numeric: true, cell: (row) => shownCell(effectOf(row).shown.before) },
    ...QUESTIONS.map((question) => ({
      heading: ANSWER_NAMES[question],
      numeric: true,
      cell: (/** @type {Row} */ row) => cell(answerTo(effectOf(row), question)),
    })),
  ];
}

/**
 * The choice of which answer a plot shows. Several controls may follow one choice.
 *
 * @param {string} label
 * @param {ChosenQuestion} chosen
 */
export function questionControl(label, chosen) {
  const choices = QUESTIONS.map((value) => ({ value, label: ANSWER_NAMES[value] }));
  const control = segmented(label, choices, chosen.get(), (value) =>
    chosen.set(/** @type {EffectQuestion} */ (value)),
  );
  control.classList.add("question");
  chosen.watch((question) => {
    for (const radio of control.querySelectorAll("input")) radio.checked = radio.value === question;
  });
  return control;
}

/**
 * The key to a plot of the risk as treated and by each answer.
 *
 * @param {Effect} effect
 * @param {string} name The constraint's.
 * @param {string} treated The class of the swatch for the risk as treated.
 * @param {{ntcp_constrained: Interval, replanned: {ntcp: Interval}}[]} levels Each time or grade has its own support.
 */
export function answersLegend(effect, name, treated, levels) {
  const answers = QUESTIONS.map((question) => {
    const replanned = question === "replanning";
    const risks = levels.map((level) => (replanned ? level.replanned.ntcp : level.ntcp_constrained));
    const bound = replanned && effect.replanned?.at_most ? ", at best" : "";
    return risks.every(({ estimate }) => estimate === null)
      ? el("span", {}, `${ANSWER_NAMES[question]}: too little data`)
      : legendEntry(replanned ? "constrained" : "like-met", ANSWER_NAMES[question] + bound);
  });
  return el(
    "div",
    { class: "legend" },
    el("strong", {}, name),
    legendEntry(treated, `${baselineName(effect)}, as treated`),
    answers,
  );
}
