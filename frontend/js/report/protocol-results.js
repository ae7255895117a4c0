/** A constraint set's joint effect, and what each constraint adds. */

import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { intervalCell, stacked, table } from "../ui/table.js";
import { effectBadge, ownWarnings, presentable } from "../ui/verdict.js";

/** @import { Contribution, Effect, ModelSummary, ProtocolEffect } from "../api/types.js" */
/** @import { Column } from "../ui/table.js" */

/** @param {Effect} effect */
function sentence({ verdict, shown, support }) {
  if (verdict === "unsupported") return "There is too little data to say what this protocol would do.";
  if (support.share_meeting === 1) return "This protocol would change nothing.";
  if (verdict === "inconclusive") return "The data cannot tell whether this protocol would lower the risk.";
  return `This protocol would lower the cohort's risk from ${shown.before.estimate} to ${shown.after.estimate}.`;
}

/**
 * @param {string} heading
 * @param {"ntcp_observed" | "ntcp_constrained" | "risk_ratio" | "doubly_robust"} part
 * @returns {Column<Effect>}
 */
export function effectColumn(heading, part) {
  const show = part.startsWith("ntcp") ? format.percent : format.ratio;
  return { heading, numeric: true, cell: (effect) => intervalCell(presentable(effect)[part], show) };
}

/** @param {Effect} effect */
export const plansMet = ({ support }) =>
  stacked(format.count(support.patients_meeting), format.percent(support.share_meeting));

/**
 * @param {Contribution[]} constraints
 * @param {boolean} withAlone
 */
function contributions(constraints, withAlone) {
  /** @type {(heading: string, show: (added: Effect) => import("../ui/dom.js").Child) => Column<Contribution>} */
  const ifAdded = (heading, show) => ({
    heading,
    numeric: true,
    cell: ({ added }) => (added ? show(added) : format.DASH),
  });
  /** @param {Contribution} row */
  const verdict = ({ added }) =>
    added
      ? [effectBadge(added), added.verdict !== "benefit" && el("div", { class: "detail" }, added.reason)]
      : format.DASH;
  return table(
    "What each constraint adds",
    [
      {
        heading: "Constraint",
        cell: ({ constraint }) => el("strong", { class: "unbroken" }, format.typeset(constraint)),
      },
      { heading: "Plans met", numeric: true, cell: ({ alone }) => plansMet(alone) },
      withAlone && {
        heading: "Ratio alone",
        numeric: true,
        cell: ({ alone }) => effectColumn("", "risk_ratio").cell(alone),
      },
      ifAdded("NTCP without it", ({ verdict, ntcp_observed }) =>
        verdict === "unsupported" ? format.DASH : format.percent(ntcp_observed.estimate),
      ),
      ifAdded("Ratio given the others", effectColumn("", "risk_ratio").cell),
      { heading: "What it adds", cell: verdict },
    ],
    constraints,
  );
}

/**
 * @param {ProtocolEffect} protocol
 * @param {ModelSummary} summary
 */
export function protocolResults({ effect, constraints }, summary) {
  const several = constraints.length > 1;
  // Without an ensemble a ratio alone would differ from the chosen constraint's, and a card gives one only.
  const withAlone = effect.estimator === "ensemble";
  // The set's own warnings stand above its table.
  const disagreements = (several ? constraints : []).flatMap(({ constraint, alone }) =>
    alone.notices
      .filter(({ code }) => code === "check_disagrees")
      .map(({ text }) => `${format.typeset(constraint)} alone: ${text}`),
  );
  const box = el(
    "div",
    { class: "verdict-box", role: "status" },
    effectBadge(effect),
    el("p", { class: "sentence" }, sentence(effect)),
    el(
      "p",
      { class: "reason" },
      `${format.constraintLabel(effect.constraint, summary.dose_label)}. ${effect.reason}`,
    ),
  );
  return [
    el("div", { "data-verdict": effect.verdict }, box),
    warningNotice(ownWarnings(effect, summary)),
    table(
      "The whole set",
      [
        effectColumn("Average as treated", "ntcp_observed"),
        effectColumn("With the protocol", "ntcp_constrained"),
        effectColumn("Risk ratio", "risk_ratio"),
        { heading: "Plans met all", numeric: true, cell: plansMet },
      ],
      [effect],
    ),
    several && contributions(constraints, withAlone),
    withAlone && warningNotice(disagreements),
    hint(
      "Ranges are 95% intervals. ",
      several && "Constraints overlap, so their ratios do not multiply to the set's. ",
    ),
  ];
}
