/** How the constraint shifts a graded or measured endpoint: the risk of each value or worse. */

import { api } from "../../api/client.js";
import { el, fill } from "../../ui/dom.js";
import { count, percent } from "../../ui/format.js";
import { card, hint } from "../../ui/layout.js";
import { shownCell, table } from "../../ui/table.js";
import { ANSWER_NAMES, answersLegend } from "../../ui/two-answers.js";
import { constraintName } from "../../ui/verdict.js";
import { companion } from "./companion.js";

/** @import { AtGrade, ByGrade, ReadyModel } from "../../api/types.js" */
/** @import { Inquiry } from "../inquiry.js" */

/** @param {AtGrade} at */
const risksAt = (at) => [at.ntcp_observed, at.replanned.ntcp, at.ntcp_constrained];

/** @type {(at: AtGrade, longest: number) => HTMLElement} */
function bars(at, longest) {
  const pair = risksAt(at).map(({ estimate }) => {
    const bar = el("span");
    bar.style.width = `${(100 * Number(estimate)) / longest}%`;
    return bar;
  });
  return el("div", { class: "grade-bars" }, pair);
}

/** @type {(model: ReadyModel, inquiry: Inquiry, signal: AbortSignal) => HTMLElement} */
export function byGradeCard(model, inquiry, signal) {
  const graded = model.scale === "graded";
  const body = el("div", { class: "stack tight" });

  /** @param {ByGrade} reply */
  function show({ effect, grades }) {
    const name = constraintName(model, effect);
    const risks = grades.flatMap(risksAt);
    const longest = Math.max(...risks.map(({ estimate }) => Number(estimate)));
    fill(
      body,
      answersLegend(effect, name, "treated", grades),
      table(
        "The risk of each value or worse",
        [
          {
            heading: graded ? "Grade" : "Value",
            cell: ({ grade }) =>
              el("span", { class: "unbroken" }, `${Number(grade.toPrecision(4))} or worse`),
          },
          { heading: "Had it", numeric: true, cell: ({ patients }) => count(patients) },
          { heading: "Shift", cell: (at) => bars(at, longest) },
          {
            heading: "As treated",
            numeric: true,
            cell: ({ ntcp_observed }) => percent(ntcp_observed.estimate),
          },
          {
            heading: ANSWER_NAMES.replanning,
            numeric: true,
            cell: (at) => shownCell(at.replanned.shown.after),
          },
          { heading: ANSWER_NAMES.past_plans, numeric: true, cell: (at) => shownCell(at.shown.after) },
        ],
        grades,
      ),
      hint(
        "Ranges are 95% intervals. ",
        grades.some(({ patients }) => patients === null) &&
          "A dash is a count that could single out a few patients.",
      ),
    );
  }
  const send = api.byGrade.bind(null, model.id);
  return card({ title: graded ? "By grade" : "By value" }, companion({ inquiry, signal, body, send, show }));
}
