/** The answer: a sentence, then the figures, then the statistics one click away. */

import { ApiError } from "../api/client.js";
import { el, fill } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { populationBadge } from "../ui/population.js";
import { emptyState, errorState, loadingState, messageOf, warningNotice } from "../ui/states.js";
import { factList } from "../ui/table.js";
import {
  checkFacts,
  checksHint,
  E_VALUE_HINT,
  eValueText,
  ownWarnings,
  presentable,
  sentence,
  verdictBadge,
} from "../ui/verdict.js";
import { exampleConstraint, volumeAxis } from "../ui/volume-axis.js";

/** @import { Effect, Interval, ReadyModel } from "../api/types.js" */
/** @import { Inquiry, InquiryState } from "./inquiry.js" */

/** While replies keep coming, as in a drag, the answer stays readable. After this long with none, it fades. */
const PATIENCE_MS = 250;

/**
 * @param {Interval} interval
 * @returns {Interval}
 */
function negated({ estimate, lower, upper }) {
  /** @param {number | null} value */
  const minus = (value) => (value === null ? null : -value);
  return { estimate: minus(estimate), lower: minus(upper), upper: minus(lower) };
}

/**
 * @param {string} name
 * @param {string} value
 * @param {string} unit
 * @param {string} detail
 */
function figure(name, value, unit, detail) {
  const shownUnit = value !== format.DASH && unit !== "" && el("span", { class: "unit" }, ` ${unit}`);
  return el(
    "div",
    { "data-figure": name },
    el("dt", {}, name),
    el("dd", { class: "value" }, el("span", {}, value), shownUnit),
    el("dd", { class: "detail" }, detail),
  );
}

/**
 * @param {Effect} effect
 * @param {number} patients
 */
function figures(effect, patients) {
  const absent = effect.verdict === "unsupported" ? "too little data" : "not estimable";
  /** @type {(name: string, interval: Interval, show: format.Format, unit?: string) => Node} */
  const estimated = (name, interval, show, unit = "") =>
    figure(
      name,
      show(interval.estimate),
      unit,
      interval.estimate === null ? absent : format.limits(interval, show),
    );
  const { patients_meeting, share_meeting } = effect.support;
  // The share leaves out curves that stop short of the dose, and the count beside it must too.
  const plans = patients_meeting && share_meeting ? Math.round(patients_meeting / share_meeting) : patients;
  const share = share_meeting === null ? "not known" : `${format.percent(share_meeting)} of plans`;
  return [
    estimated("NTCP now", effect.ntcp_observed, format.percent),
    estimated("With constraint", effect.ntcp_constrained, format.percent),
    estimated("Risk ratio", effect.risk_ratio, format.ratio),
    estimated("Absolute change", effect.risk_difference, format.signedPoints, "points"),
    estimated("Patients spared", negated(effect.risk_difference), format.perHundred, "per 100"),
    figure("Past plans met it", format.count(patients_meeting), `of ${format.count(plans)}`, share),
  ];
}

/** @param {Effect} effect */
function statistics(effect) {
  const { support } = effect;
  return [
    factList([
      ...checkFacts(effect),
      ["Effective sample size", `${format.fixed(support.effective_sample_size, 1)} patients`],
      ["Largest weight", format.fixed(support.max_weight, 2)],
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
  const numbers = el("dl", { class: "figures" });
  const warnings = el("div");
  const details = el("div", { class: "stack tight" });
  const more = el(
    "details",
    {},
    el("summary", {}, "Ranges are 95% intervals. More statistics and checks"),
    details,
  );
  const answer = el("div", { class: "answer-body" }, verdict, numbers, warnings, more);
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
      for (const part of [verdict, numbers, warnings, details]) fill(part);
      return;
    }
    const safe = presentable(effect);
    panel.dataset.verdict = effect.verdict;
    fill(
      verdict,
      verdictBadge(effect.verdict),
      " ",
      populationBadge(effect.population),
      el("p", { class: "sentence" }, sentence(effect, summary.dose_label)),
      el("p", { class: "reason" }, effect.reason),
    );
    fill(numbers, figures(safe, patients));
    fill(
      warnings,
      warningNotice(ownWarnings(effect, summary).filter((text) => text !== summary.dose_response.message)),
    );
    fill(details, statistics(safe));
  });
  return panel;
}
