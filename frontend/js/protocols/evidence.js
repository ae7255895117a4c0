/** What a model promised of a protocol's goals when this version was saved. */

import { withPopulation } from "../api/population.js";
import { modelHref } from "../router.js";
import { el } from "../ui/dom.js";
import { DASH, typeset, wholePercent } from "../ui/format.js";
import { card, hint, syntheticBadge } from "../ui/layout.js";
import { shownCell, table } from "../ui/table.js";
import { ANSWER_NAMES, QUESTIONS } from "../ui/two-answers.js";

/** @import { ProtocolEvidence } from "../api/types.js" */

/** @param {ProtocolEvidence} evidence */
export function evidenceCard(evidence) {
  const { model_id, organ, endpoint, cohort_name, population, constraint, subgroup, horizon, replanning } =
    evidence;
  const query = withPopulation(
    { subgroup, horizon: horizon ?? undefined },
    new URLSearchParams({ constraint }),
  );
  const rows = QUESTIONS.map((question) => ({ name: ANSWER_NAMES[question], ...evidence[question] }));
  return card(
    { title: "Evidence", actions: syntheticBadge(evidence) },
    el("p", {}, typeset(replanning.sentence)),
    table(
      "Both answers",
      [
        { heading: "Answer", cell: ({ name, at_most }) => (at_most ? `${name}, at most` : name) },
        { heading: "Risk", numeric: true, cell: ({ shown }) => shownCell(shown.after) },
        { heading: "Risk ratio", numeric: true, cell: ({ shown }) => shownCell(shown.ratio) },
        {
          heading: "Plans passing",
          numeric: true,
          cell: ({ share_meeting }) => (share_meeting === null ? DASH : wholePercent(share_meeting)),
        },
      ],
      rows,
    ),
    hint(
      "From ",
      el("a", { href: modelHref(model_id, { query }) }, `${organ}, ${typeset(endpoint)}`),
      ` in ${cohort_name}${population ? `, among ${typeset(population)}` : ""}, as it stood when this was saved. `,
      "The ranges do not allow for any search that led to these goals.",
    ),
  );
}
