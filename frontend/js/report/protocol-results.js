/** A constraint set's joint effect, and what each constraint adds. */

import { el } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { shownCell, stacked, table } from "../ui/table.js";
import { answerColumns, answerTo, TWO_ANSWERS_HINT, twoSentences } from "../ui/two-answers.js";
import { effectBadge, ownWarnings } from "../ui/verdict.js";

/** @import { Contribution, Effect, ModelSummary, ProtocolEffect } from "../api/types.js" */
/** @import { Column } from "../ui/table.js" */

/** @param {Effect} effect */
const plansMet = ({ support }) =>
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
        cell: ({ alone }) => shownCell(alone.shown.ratio),
      },
      ifAdded("NTCP without it", ({ verdict, ntcp_observed }) =>
        verdict === "unsupported" ? format.DASH : format.percent(ntcp_observed.estimate),
      ),
      ifAdded("Ratio given the others", ({ shown }) => shownCell(shown.ratio)),
      { heading: "What it adds", cell: verdict },
      ifAdded("Re-planned, given the others", (added) =>
        shownCell(answerTo(added, "replanning").shown.ratio),
      ),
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
  const replanned = answerTo(effect, "replanning");
  const box = el(
    "div",
    { class: "verdict-box", role: "status" },
    replanned.badge(),
    twoSentences(effect),
    el(
      "p",
      { class: "reason" },
      effect.verdict !== "benefit" && `${effect.reason} `,
      effect.replanned?.anatomy,
    ),
  );
  return [
    el("div", { "data-verdict": replanned.verdict }, box),
    warningNotice(ownWarnings(effect, summary)),
    table(
      "The whole set",
      answerColumns((/** @type {Effect} */ each) => each),
      [effect],
    ),
    several && contributions(constraints, withAlone),
    withAlone && warningNotice(disagreements),
    hint(
      `${TWO_ANSWERS_HINT} Ranges are 95% intervals. `,
      several &&
        "All but the last column of the constraints are for plans like those that met them. " +
          "Constraints overlap, so their ratios do not multiply to the set's. ",
    ),
  ];
}
