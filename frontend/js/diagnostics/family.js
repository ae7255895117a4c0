/** What only some families report: sandwich errors, and the sampler's convergence. */

import { el } from "../ui/dom.js";
import { count, fixed, limits, perHundred } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { checkBadge } from "./outcome.js";

/** @import { ReadyModel } from "../api/types.js" */
/**
 * The OpenAPI document leaves a summary's `details` open, as each family has its own.
 *
 * @typedef {{r_hat: number, effective_sample_size: number}} Mixing
 * @typedef {Record<"deviance" | "surface" | "surface_median", Mixing> &
 *   Record<"chains" | "draws_per_chain" | "median_ntcp_gap" | "largest_ntcp_gap", number>} Convergence
 * @typedef {{term: string, estimate: number, clustered_error: number}} Coefficient
 * @typedef {{coefficients?: Coefficient[], convergence?: Convergence, levels?: Record<string, FamilyDetails>}} FamilyDetails
 */

const Z_95 = 1.959964;

/**
 * The server alone judges convergence, and says so in a warning.
 *
 * @param {ReadyModel} model
 * @param {string} [level] One level of a modifier.
 */
export function convergenceWarning({ summary }, level = "") {
  // Release 0.1.0 stored the text alone.
  const stored = `${level && `${level}: `}The sampler has not converged`;
  return summary.notices.find(({ code, fields, text }) =>
    code === "uncoded"
      ? level
        ? text.startsWith(stored)
        : text.includes(stored)
      : code === "not_converged" && (!level || fields.level === level),
  )?.text;
}

/**
 * @param {string} title
 * @param {NonNullable<FamilyDetails["coefficients"]>} coefficients
 */
function coefficientCard(title, coefficients) {
  /** @param {number | null | undefined} value */
  const number = (value) => fixed(value, 3);
  const help =
    "Log-odds, with dose and volume each scaled from 0 to 1 over its axis. The errors are sandwich errors " +
    "clustered by patient, since one patient's rows are not independent.";
  return card(
    { title },
    table(
      title,
      [
        { heading: "Term", cell: ({ term }) => term },
        { heading: "Estimate", numeric: true, cell: ({ estimate }) => number(estimate) },
        { heading: "Error", numeric: true, cell: ({ clustered_error }) => number(clustered_error) },
        {
          heading: "95% interval",
          numeric: true,
          cell: ({ estimate, clustered_error: error }) =>
            limits({ lower: estimate - Z_95 * error, upper: estimate + Z_95 * error }, number),
        },
      ],
      coefficients,
    ),
    hint(help),
  );
}

/**
 * @param {string} title
 * @param {Convergence} convergence
 * @param {string | undefined} warning
 */
function convergenceCard(title, convergence, warning) {
  const { chains, draws_per_chain, median_ntcp_gap, largest_ntcp_gap } = convergence;
  /** @type {[string, Mixing][]} */
  const rows = [
    ["Deviance", convergence.deviance],
    ["Surface, typical place", convergence.surface_median],
    ["Surface, worst place", convergence.surface],
  ];
  const agreement =
    `The chains' risks differ by ${perHundred(median_ntcp_gap)} points at a typical dose and volume, and by ` +
    `${perHundred(largest_ntcp_gap)} at the worst.`;
  const help = `${chains} chains of ${count(draws_per_chain)} draws. R-hat is 1 when they agree.`;
  return card(
    { title, actions: checkBadge(!warning, "Converged", "Not converged") },
    el("p", { class: warning && "notice warning" }, warning ?? agreement),
    table(
      title,
      [
        { heading: "Of", cell: ([name]) => name },
        { heading: "Split R-hat", numeric: true, cell: ([, { r_hat }]) => fixed(r_hat, 2) },
        { heading: "Effective draws", numeric: true, cell: ([, row]) => fixed(row.effective_sample_size, 0) },
      ],
      rows,
    ),
    hint(help),
  );
}

/** @param {ReadyModel} model */
export function familyCards(model) {
  const { details } = model.summary;
  return Object.entries(details.levels ?? { "": details }).flatMap(
    ([level, { coefficients, convergence }]) => {
      const of = level && `, ${level}`;
      return [
        coefficients && coefficientCard(`Coefficients${of}`, coefficients),
        convergence && convergenceCard(`Sampler${of}`, convergence, convergenceWarning(model, level)),
      ];
    },
  );
}
