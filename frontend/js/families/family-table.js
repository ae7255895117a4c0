/** The families' risk ratios and fit statistics, as in the paper's tables. */

import { convergenceWarning } from "../diagnostics/family.js";
import { modelHref } from "../router.js";
import { el } from "../ui/dom.js";
import { counted, DASH, fixed, ratio } from "../ui/format.js";
import { intervalCell, stacked, table } from "../ui/table.js";
import { presentable, verdictBadge } from "../ui/verdict.js";

/** @import { Effect, ModelSummary, ReadyModel } from "../api/types.js" */
/** @import { Column } from "../ui/table.js" */
/** @typedef {{label: string, model?: ReadyModel, effect?: Effect}} Row */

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
  return stacked([link, " ", doubt], counted(model.bootstrap, "resample"));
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
  cell: ({ effect }) => (effect ? intervalCell(presentable(effect)[part], ratio) : DASH),
});

/** @param {Row[]} rows */
export function familyTable(rows) {
  /** @type {(heading: string, part: keyof ModelSummary["statistics"], digits: number, ranked?: boolean) => Column<Row>} */
  function statistic(heading, part, digits, ranked = false) {
    const values = rows.flatMap(({ model }) => (model ? [model.summary.statistics[part]] : []));
    /** @param {Row} row */
    function cell({ model }) {
      const value = model?.summary.statistics[part];
      const lowest = ranked && values.length > 1 && value === Math.min(...values);
      return lowest ? el("strong", {}, fixed(value, digits)) : fixed(value, digits);
    }
    return { heading, numeric: true, cell };
  }
  return table(
    "Families compared",
    [
      { heading: "Family", cell: name },
      { heading: "Verdict", cell: verdict },
      ratioColumn("Risk ratio", "risk_ratio"),
      ratioColumn("Model alone", "model_based"),
      statistic("Deviance", "deviance", 1),
      statistic("k", "effective_parameters", 1),
      statistic("DIC", "dic", 1, true),
      statistic("Brier score", "brier", 4, true),
    ],
    rows,
  );
}
