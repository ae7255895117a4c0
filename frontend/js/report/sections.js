/** The model card's sections that are words and tables. */

import { signers } from "../access/approval.js";
import { decimals } from "../plans/pieces.js";
import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { dataFacts, optionFacts } from "../ui/model-facts.js";
import { warningNotice } from "../ui/states.js";
import { factList, intervalCell, table } from "../ui/table.js";
import { answerColumns, TWO_ANSWERS_HINT } from "../ui/two-answers.js";
import { ownWarnings } from "../ui/verdict.js";

/** @import { Effect, ModelCard, Positivity } from "../api/types.js" */

/** @type {(effect: Effect, card: {horizon: number | null}) => string} How it differs from the rest of the card. */
const among = ({ population, horizon, endpoint }, card) =>
  format.typeset(
    (population ? ` for ${population}` : "") + (horizon === card.horizon ? "" : `, ${endpoint}`),
  );

/** @param {ModelCard} card */
export function cohortFacts({ cohort_name, spec, summary, endpoint }) {
  const left = summary.exclusions.map(({ count, reason }) =>
    el("div", {}, `${format.count(count)} with ${reason}`),
  );
  return factList([
    ["Cohort", cohort_name],
    ...dataFacts(spec, summary, endpoint),
    ["Left out", left.length ? left : "nobody"],
  ]);
}

/** @param {ModelCard} card */
export const specification = ({ spec }) => factList(optionFacts(spec));

/** @param {ModelCard} card */
export function chosenConstraints({ constraints, summary }) {
  if (constraints.length === 0) return el("p", {}, "None was chosen.");
  const effects = constraints.map(({ effect }) => effect);
  /** @param {Effect} effect */
  const name = (effect) =>
    format.constraintLabel(effect.constraint, summary.dose_label) + among(effect, summary);
  const notes = effects.flatMap((effect) =>
    [...(effect.verdict === "benefit" ? [] : [effect.reason]), ...ownWarnings(effect, summary)].map((text) =>
      el("li", {}, `${name(effect)}: ${text}`),
    ),
  );
  return [
    table(
      "Chosen constraints",
      [
        { heading: "No.", cell: (effect) => String(effects.indexOf(effect) + 1) },
        {
          heading: "Constraint",
          cell: (effect) => [
            el(
              "strong",
              { class: "unbroken" },
              format.constraintLabel(effect.constraint, summary.dose_label),
            ),
            among(effect, summary),
          ],
        },
        ...answerColumns((/** @type {Effect} */ effect) => effect),
      ],
      effects,
    ),
    notes.length > 0 && el("ul", {}, notes),
    hint(TWO_ANSWERS_HINT, ` ${[...new Set(effects.map(({ replanned }) => replanned?.anatomy))].join(" ")}`),
    hint("Ranges are 95% intervals. Each row is one constraint on its own: their benefits do not add up."),
  ];
}

/** @param {Positivity} weighted */
function imbalance({ balance }) {
  if (balance.length === 0) return format.DASH;
  const worst = /** @type {const} */ (["before", "after"]).map((when) =>
    Math.max(...balance.map((row) => Math.abs(row[when]))),
  );
  return worst.map(decimals(2)).join(" → ");
}

/** @param {ModelCard} card */
export function diagnostics({ summary, ordering, constraints }) {
  const odds = summary.odds_ratios.map(({ label, odds_ratio, withheld }) =>
    el("div", {}, `${label}: ${withheld ?? format.withLimits(odds_ratio, format.ratio)}`),
  );
  /** @type {(heading: string, part: "effective_sample_size" | "max_weight") => import("../ui/table.js").Column<Positivity>} */
  const support = (heading, part) => ({
    heading,
    numeric: true,
    cell: ({ effect }) => format.fixed(effect.support[part], 1),
  });
  return [
    factList([
      ["Dose-response", summary.dose_response.message],
      ["Ordering", ordering.message],
      ["Odds ratios", odds.length ? odds : "no covariates"],
    ]),
    constraints.length > 0 &&
      table(
        "The weights behind each constraint",
        [
          {
            heading: "Positivity",
            cell: ({ effect }) => format.typeset(effect.constraint) + among(effect, summary),
          },
          {
            heading: "Weights from",
            cell: ({ by_donors, exposure_model }) => (by_donors ? "donors" : exposure_model),
          },
          support("Effective patients", "effective_sample_size"),
          support("Largest weight", "max_weight"),
          { heading: "Worst imbalance (SD), before → after", numeric: true, cell: imbalance },
          {
            heading: "Check: doubly robust ratio",
            numeric: true,
            cell: ({ effect }) => intervalCell(effect.doubly_robust, format.ratio),
          },
        ],
        constraints,
      ),
  ];
}

/** @param {ModelCard} card */
export function approval({ approval: given }) {
  const [{ state, at }, by] = [given, signers(given)];
  const signed = `${by ? ` by ${by}` : ""}${at ? ` on ${format.date(at)}` : ""}`;
  const words = {
    draft: "Draft: this model has not been approved for planning.",
    approved: `Approved${signed}.`,
    retired: `Retired${signed}: do not plan by this model.`,
  };
  return el("p", { class: state === "approved" ? "notice" : "notice error" }, el("strong", {}, words[state]));
}

/**
 * @param {ModelCard} card
 * @param {boolean} outOfDate
 */
export function cautions({ summary, whole_plan }, outOfDate) {
  const { shown, message } = summary.dose_response;
  const all = new Set([...(shown ? [] : [message]), ...summary.warnings, ...whole_plan.warnings]);
  return warningNotice(
    outOfDate ? ["The cohort has changed since this model was fitted.", ...all] : [...all],
  );
}

/** @param {ModelCard} card */
export function provenance({ model_id, version, data_hash, fitted_at, issued_at }) {
  const line = (/** @type {string} */ name) => el("span", {}, name);
  const signature = (/** @type {string} */ role) =>
    el("div", { class: "signature" }, [role, "Signature", "Date"].map(line));
  return [
    factList([
      ["Software", `isorisk ${version}`],
      ["Model ID", model_id],
      ["Data hash (SHA-256)", data_hash],
      ["Fitted", format.date(fitted_at)],
      ["Issued", format.date(issued_at)],
    ]),
    el(
      "p",
      {},
      "For research and evaluation. Not CE-marked or FDA-cleared: clinical use needs the institution's own commissioning.",
    ),
    signature("Prepared by"),
    signature("Approved by"),
  ];
}
