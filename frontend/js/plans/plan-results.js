/** One patient's plans side by side: which is safer, each one's NTCP, and its metrics. */

import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { intervalCell, stacked, table } from "../ui/table.js";
import { checksOn, foldedChecks, METHOD_NAMES } from "./pieces.js";

/** @import { Column } from "../ui/table.js" */
/** @import { ByMethod, Metric, PlanComparison, PlanDifference, PlanRisk } from "../api/types.js" */

/**
 * @param {PlanDifference} pair
 * @param {keyof ByMethod} headline
 */
function sentence({ plan, reference, difference, verdict }, headline) {
  if (verdict === "extrapolated")
    return `The cohort cannot vouch for a ranking of plans ${reference} and ${plan}.`;
  if (verdict === "inconclusive")
    return `The data cannot tell whether plan ${reference} or plan ${plan} is safer.`;
  const [safer, other] = verdict === "lower" ? [plan, reference] : [reference, plan];
  const size = Math.abs(difference[headline].estimate ?? 0);
  const points = size < 0.0005 ? "less than 0.1" : format.perHundred(size);
  return `Plan ${safer} has the lower risk for this organ: ${points} points below plan ${other}.`;
}

/**
 * @param {PlanDifference} pair
 * @param {keyof ByMethod} headline
 */
function verdictBox(pair, headline) {
  const look = {
    lower: "benefit",
    higher: "benefit",
    inconclusive: "inconclusive",
    extrapolated: "unsupported",
  };
  const words = [
    el("p", { class: "sentence" }, sentence(pair, headline)),
    el("p", { class: "reason" }, pair.reason),
  ];
  return el(
    "div",
    { "data-verdict": look[pair.verdict] },
    el("div", { class: "verdict-box", role: "status" }, words),
  );
}

/**
 * @template Row
 * @param {(keyof ByMethod)[]} methods
 * @param {(row: Row) => ByMethod} figures
 * @param {format.Format} show
 * @returns {Column<Row>[]}
 */
function methodColumns(methods, figures, show) {
  return methods.map((method) => ({
    heading: METHOD_NAMES[method],
    numeric: true,
    cell: (row) => intervalCell(figures(row)[method], show),
  }));
}

/** @param {PlanRisk} plan */
function planName({ label, plan, structure, refusal, flags, in_range }) {
  const problem = refusal
    ? "No NTCP"
    : in_range === false
      ? "Outside the cohort's range"
      : flags.length && "Flagged";
  const badge = problem ? el("span", { class: "badge fails" }, problem) : null;
  return stacked([el("strong", {}, `Plan ${label} `), badge], [plan, structure].filter(Boolean).join(" · "));
}

/** @param {PlanComparison} comparison */
export function planRisks({ plans, differences, warnings, notices, estimator }) {
  const notes = plans.flatMap(({ label, refusal, flags, warnings }) =>
    [...(refusal ? [refusal] : []), ...flags, ...warnings].map((text) => `Plan ${label}: ${text}`),
  );
  /** @param {PlanDifference} pair */
  const pairName = (pair) =>
    stacked(
      el("strong", {}, `Plan ${pair.plan} − plan ${pair.reference}`),
      differences.length > 1 && sentence(pair, estimator),
    );
  /** @type {(methods: (keyof ByMethod)[], by: string) => (HTMLElement | false)[]} */
  const tables = (methods, by) => [
    table(
      `Each plan's NTCP${by}`,
      [
        { heading: "NTCP", cell: planName },
        ...methodColumns(methods, (/** @type {PlanRisk} */ row) => row.ntcp, format.percent),
      ],
      plans,
    ),
    differences.length > 0 &&
      table(
        `Differences between plans${by}`,
        [
          { heading: "Difference (points)", cell: pairName },
          ...methodColumns(
            methods,
            (/** @type {PlanDifference} */ row) => row.difference,
            format.signedPoints,
          ),
        ],
        differences,
      ),
  ];
  const checks = checksOn(estimator);
  const unidentified = plans.some(
    ({ ntcp, refusal }) => !refusal && checks.some((m) => ntcp[m].estimate === null),
  );
  // It comes with every answer, so it stands by the figures and leaves the warnings' colour to what is unusual.
  const caveat = notices.find(({ code }) => code === "form_assumed")?.text;
  return [
    differences.length === 1 && verdictBox(differences[0], estimator),
    warningNotice([...notes, ...warnings.filter((text) => text !== caveat)]),
    ...tables([estimator], ""),
    caveat && el("p", { class: "notice" }, caveat),
    hint(
      "Ranges are 95% intervals. Differences are paired, so two plans can be ranked even where their ranges overlap.",
    ),
    foldedChecks(
      tables(checks, ", by other methods"),
      hint(
        "Each of these assumes one form of dose-response. LKB takes no account of the patient's covariates.",
        unidentified && " A dash marks a model that this cohort does not identify.",
      ),
    ),
  ];
}

/** @param {PlanComparison} comparison */
export function metricsTable({ plans, dose_label }) {
  const measured = plans.filter(({ metrics }) => metrics.length > 0);
  /** @param {Metric} metric */
  function shown({ value, unit }) {
    if (value === null) return format.DASH;
    if (unit === "fraction") return format.percent(value);
    return `${format.fixed(value, 1)} ${unit === "cc" ? "cc" : dose_label}`;
  }
  /** @type {Column<number>[]} */
  const columns = measured.map(({ label, metrics }) => ({
    heading: `Plan ${label}`,
    numeric: true,
    cell: (i) => shown(metrics[i]),
  }));
  const names = measured[0]?.metrics.map(({ name }) => name) ?? [];
  return table("Plan metrics", [{ heading: "Metric", cell: (i) => names[i] }, ...columns], [...names.keys()]);
}
