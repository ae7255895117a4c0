/** The families' rank by cross-validation, with their risk ratios and fit statistics as in the paper's tables. */

import { convergenceWarning } from "../diagnostics/family.js";
import { modelHref } from "../router.js";
import { el } from "../ui/dom.js";
import { counted, DASH, fixed, ratio } from "../ui/format.js";
import { intervalCell, stacked, table } from "../ui/table.js";
import { verdictBadge } from "../ui/verdict.js";

/** @import { Effect, FamilyValidation, ModelSummary, ReadyModel } from "../api/types.js" */
/** @import { Column } from "../ui/table.js" */
/** @typedef {{value: string, label: string, model?: ReadyModel, effect?: Effect}} Row */

/** @param {Row} row */
function name({ label, model, effect }) {
  if (!model) return stacked(label, "not fitted yet");
  const query = new URLSearchParams(effect && { constraint: effect.constraint });
  const doubt =
    convergenceWarning(model) &&
    el(
      "a",
      { class: "badge fails", href: modelHref(model.id, { tab: "diagnostics", query }) },
      "Not converged",
    );
  const link = el("a", { class: "title", href: modelHref(model.id, { query }) }, label);
  return stacked([link, " ", doubt], `${model.estimator}, ${counted(model.bootstrap, "resample")}`);
}

/** @param {Row} row With no interval, "inconclusive" would read as a disagreement between families. */
function verdict({ model, effect }) {
  if (!effect) return DASH;
  const unjudged = model?.bootstrap === 0 && effect.verdict === "inconclusive";
  return unjudged ? el("span", { class: "detail" }, "needs resamples") : verdictBadge(effect.verdict);
}

/** @type {(heading: string, part: "risk_ratio" | "model_based") => Column<Row>} */
const ratioColumn = (heading, part) => ({
  heading,
  numeric: true,
  cell: ({ effect }) => (effect ? intervalCell(effect[part], ratio) : DASH),
});

/** @type {(heading: string, part: keyof ModelSummary["statistics"], digits: number) => Column<Row>} */
const statistic = (heading, part, digits) => ({
  heading,
  numeric: true,
  cell: ({ model }) => fixed(model?.summary.statistics[part], digits),
});

/**
 * @param {Row[]} rows
 * @param {FamilyValidation} [validation] Until it is known, no family is ranked.
 */
export function familyTable(rows, validation) {
  const ranking = validation?.ranking ?? [];
  /** @param {Row} row */
  const place = ({ value }) => (ranking.includes(value) ? ranking.indexOf(value) : ranking.length);
  /** @param {Row} row */
  function rank(row) {
    const scored = validation?.families.find(({ family }) => family === row.value);
    if (!scored) return DASH;
    if (scored.deviance === null) return el("div", { class: "detail prose" }, scored.message);
    return stacked(el("strong", {}, String(place(row) + 1)), `deviance ${fixed(scored.deviance, 4)}`);
  }
  return table(
    "Families compared",
    [
      { heading: "Family", cell: name },
      { heading: "Verdict", cell: verdict },
      ratioColumn("Risk ratio", "risk_ratio"),
      ratioColumn("Surface alone", "model_based"),
      statistic("Deviance", "deviance", 1),
      statistic("k", "effective_parameters", 1),
      statistic("DIC", "dic", 1),
      statistic("Brier score", "brier", 4),
      { heading: "Cross-validated rank", numeric: true, cell: rank },
    ],
    rows.toSorted((a, b) => place(a) - place(b)),
  );
}

/** @param {FamilyValidation} validation */
export function againstNoDose({ ranking, no_dose_deviance }) {
  const [place, score] = [ranking.indexOf("no_dose"), `deviance ${fixed(no_dose_deviance, 4)}`];
  return place === 0
    ? el(
        "p",
        { class: "notice warning" },
        `A model with no dose ranks first (${score}): no family predicts better.`,
      )
    : el("p", {}, `A model with no dose ranks ${place + 1} of ${ranking.length} (${score}).`);
}
