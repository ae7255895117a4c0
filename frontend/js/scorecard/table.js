/** Every organ against every plan: its goals, its risks, and each later plan's difference from the first. */

import { GOAL_RESULTS, goalTerms, withUnit } from "../protocols/goals.js";
import { modelHref } from "../router.js";
import { el } from "../ui/dom.js";
import {
  asShown,
  DASH,
  fixed,
  limits,
  percent,
  ratio,
  signedPoints,
  trimmed,
  typeset,
} from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";
import { structureChoice } from "./matches.js";

/** @import * as T from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Notes } from "./notes.js" */

const STANDINGS = {
  published: "Published, not validated here",
  historical: "Historical, not validated here",
  local: "Published, checked here",
};
const VERDICTS = {
  lower: "Lower",
  higher: "Higher",
  inconclusive: "Cannot tell",
  extrapolated: "Not ranked",
};

/** @param {Child[]} content */
const detail = (...content) => el("span", { class: "detail" }, ...content);
/** @param {Child[]} content */
const cell = (...content) => el("td", {}, el("div", { class: "figures" }, ...content));

/** @type {(value: number, digits: number, unit: string) => string} */
function signed(value, digits, unit) {
  const size = fixed(value, digits);
  return `${Number(size) > 0 ? "+" : ""}${size} ${unit === "%" ? "points" : unit}`;
}

/**
 * The decimals of a row: those of its limit, and enough that no value is rounded onto a limit that it misses.
 *
 * @param {T.GoalRow} row
 */
function decimals({ goal: { limit, variation }, plans }) {
  const missed = plans.flatMap(({ result, value }) => (result === "pass" || value === null ? [] : [value]));
  /** @param {number} digits */
  const enough = (digits) =>
    asShown(limit, digits) === limit &&
    missed.every((value) => value === variation || ![limit, variation].includes(asShown(value, digits)));
  return [1, 2].find(enough) ?? 3;
}

/** @type {(goal: T.Goal, scored: T.GoalCell, digits: number, notes: Notes) => HTMLElement} */
function goalCell({ unit, limit, relation }, { result, value, reason }, digits, notes) {
  const margin = value !== null && (relation === "<=" ? 1 : -1) * (limit - asShown(value, digits));
  return cell(
    el("strong", {}, value === null ? DASH : withUnit(fixed(value, digits), unit)),
    el("span", { class: `result ${result}` }, GOAL_RESULTS[result], notes.mark(reason?.text)),
    margin !== false && detail(`margin ${signed(margin, digits, unit)}`),
  );
}

/** @type {(row: T.GoalRow, notes: Notes) => HTMLElement} */
function goalRow(row, notes) {
  const [{ text, goal, plans }, digits] = [row, decimals(row)];
  const [first, ...later] = plans.map(({ value }) => (value === null ? null : asShown(value, digits)));
  return el(
    "tr",
    { class: "goal" },
    el(
      "th",
      { scope: "row" },
      el("div", { class: "figures" }, typeset(text), detail(goalTerms(goal).join(", "))),
    ),
    plans.map((scored) => goalCell(goal, scored, digits, notes)),
    later.map((value) =>
      cell(value === null || first === null ? DASH : signed(value - first, digits, goal.unit)),
    ),
  );
}

/** @type {(scored: T.RiskCell, notes: Notes) => HTMLElement} */
function riskCell({ ntcp, reason, flags, relative_risk, conversion }, notes) {
  return cell(
    el("strong", {}, percent(ntcp.estimate), notes.mark(reason?.text)),
    ntcp.lower !== null && detail(limits(ntcp, percent)),
    relative_risk !== null && detail(`relative risk ${ratio(relative_risk)}`),
    conversion &&
      detail(conversion.applied ? "dose converted" : "dose as given", notes.mark(conversion.text)),
    flags.length > 0 &&
      el("span", { class: "result flagged" }, "Flagged", notes.mark(...flags.map(({ text }) => text))),
  );
}

/**
 * The change between the two risks as they are shown, in a range that is widened to hold it.
 *
 * @type {(row: T.RiskRow, later: T.RiskCell) => HTMLElement}
 */
function differenceCell({ plans: [first], differences }, later) {
  const pair = differences.find(({ plan, reference }) => plan === later.plan && reference === first.plan);
  if (!pair || first.ntcp.estimate === null || later.ntcp.estimate === null) return cell(DASH);
  const change = (asShown(100 * later.ntcp.estimate, 1) - asShown(100 * first.ntcp.estimate, 1)) / 100;
  const { lower, upper } = pair.difference;
  const range = lower !== null &&
    upper !== null && { lower: Math.min(lower, change), upper: Math.max(upper, change) };
  const tiny = change === 0 && (pair.verdict === "lower" || pair.verdict === "higher");
  return cell(
    el("strong", {}, tiny ? "<0.1 points" : signed(100 * change, 1, "%")),
    el("span", { class: `result ${pair.verdict}`, title: pair.reason }, VERDICTS[pair.verdict]),
    range && detail(limits(range, signedPoints)),
  );
}

/** @type {(row: T.RiskRow, notes: Notes) => HTMLElement} */
function riskRow(row, notes) {
  const { published, plans, eqd2_alpha_beta, organs } = row;
  const name = `Risk of ${typeset(row.endpoint)}`;
  const warnings = row.notices.filter(({ code }) => code !== "not_validated_here").map(({ text }) => text);
  const about = el(
    "div",
    { class: "figures" },
    el(
      "span",
      {},
      published ? name : el("a", { href: modelHref(row.model_id) }, name),
      notes.mark(...warnings),
    ),
    published && el("span", { class: "badge draft" }, STANDINGS[published.standing]),
    row.draft && el("span", { class: "badge draft" }, "Not approved"),
    syntheticBadge(row),
    published && el("span", { class: "detail screen-only" }, typeset(published.name)),
    organs.length > 1 && detail(`with ${organs.slice(1).join(", ")}`),
    eqd2_alpha_beta !== null && detail(`in EQD2, α/β ${trimmed(eqd2_alpha_beta)} Gy`),
  );
  return el(
    "tr",
    { class: "risk" },
    el("th", { scope: "row" }, about),
    plans.map((scored) => riskCell(scored, notes)),
    plans.slice(1).map((later) => differenceCell(row, later)),
  );
}

/** @type {(card: T.Scorecard, organ: T.OrganCard, notes: Notes, update: () => void) => HTMLElement} */
function organRows(card, { organ, structures, goals, risks }, notes, update) {
  const match = card.matches.find((each) => each.organ === organ);
  const matched = structures.map((position, k) => {
    const warnings = position === null ? [] : card.plans[k].structures[position].warnings;
    return el(
      "td",
      {},
      el(
        "div",
        { class: "match" },
        match && structureChoice(card, match, k, update),
        notes.mark(...warnings),
      ),
    );
  });
  const spare = card.plans.length > 1 && el("td", { colspan: card.plans.length - 1 });
  return el(
    "tbody",
    {},
    el("tr", { class: "organ" }, el("th", { scope: "rowgroup" }, organ), matched, spare),
    goals.map((row) => goalRow(row, notes)),
    risks.map((row) => riskRow(row, notes)),
  );
}

/** @type {(card: T.Scorecard, notes: Notes, update: () => void) => HTMLElement} */
export function scoreTable(card, notes, update) {
  const [first, ...later] = card.plans;
  const headings = card.plans.map(({ label, name, fractions, prescription_gy }) => {
    const course = [
      prescription_gy && `${trimmed(prescription_gy)} Gy`,
      fractions && `${fractions} fractions`,
    ];
    return el(
      "th",
      { scope: "col" },
      el("strong", {}, `Plan ${label} `),
      card.summary.safer === label &&
        el("span", { class: "badge benefit" }, later.length > 1 ? "Safest" : "Safer"),
      el("div", {}, name),
      el("div", {}, course.filter(Boolean).join(", ")),
    );
  });
  const head = el(
    "tr",
    {},
    el("th", { scope: "col" }, "Organ, goal and risk"),
    headings,
    later.map(({ label }) => el("th", { scope: "col" }, el("strong", {}, `${label} − ${first.label}`))),
  );
  return el(
    "div",
    { class: "table", role: "group", "aria-label": "Goals and risks", tabindex: 0 },
    el(
      "table",
      { class: "scores" },
      el("thead", {}, head),
      card.organs.map((organ) => organRows(card, organ, notes, update)),
    ),
  );
}
