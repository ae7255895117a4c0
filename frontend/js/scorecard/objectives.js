/** What the models would ask of the optimiser, and the scripts that add it to a planning system. */

import { download } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { typeset } from "../ui/format.js";
import { hint, syntheticBadge } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";

/** @import { Objectives, ObjectiveScript, Scorecard, ScoredPlan } from "../api/types.js" */

const SYSTEMS = { raystation: "RayStation script", eclipse: "Eclipse script" };

/** @param {Objectives} objectives */
function asItIs({ use, geud_now_gy, mean_now_gy, mean_weight, points }) {
  const doses = (mean_weight ? [geud_now_gy, mean_now_gy] : [geud_now_gy]).map(
    (dose) => `${dose.toFixed(1)}\u00a0Gy`,
  );
  const values = use === "geud" ? doses : points.map(({ volume_now }) => `${(100 * volume_now).toFixed(1)}%`);
  return values.map((text) => el("div", {}, text));
}

/** @param {ObjectiveScript} script */
function saveButton({ system, content, file_name }) {
  const onclick = () => download(new Blob([content], { type: "text/plain" }), file_name);
  return el("button", { type: "button", onclick }, SYSTEMS[system]);
}

/** @param {ScoredPlan} plan */
const ofPlan = ({ label, objectives, scripts }) =>
  el(
    "div",
    { class: "stack tight", role: "group", "aria-label": `Objectives for plan ${label}` },
    el(
      "div",
      { class: "card-head" },
      el("h3", {}, `Plan ${label}`),
      el("div", { class: "actions" }, scripts.map(saveButton)),
    ),
    table(
      `Objectives of plan ${label}`,
      [
        {
          heading: "Structure",
          cell: (each) => stacked([each.structure, " ", syntheticBadge(each)], typeset(each.endpoint)),
        },
        {
          heading: "Objective",
          cell: ({ shown }) => shown.map((text) => el("div", { class: "objective" }, typeset(text))),
        },
        { heading: "Now", numeric: true, cell: asItIs },
        {
          heading: "How far to trust it",
          cell: ({ text, warnings }) => el("span", { class: "detail" }, [text, ...warnings].join(" ")),
        },
      ],
      objectives,
    ),
  );

/** @type {(card: Scorecard, open: boolean) => HTMLElement | false} */
export function objectivesCard({ plans }, open) {
  const having = plans.filter(({ objectives }) => objectives.length > 0);
  return (
    having.length > 0 &&
    el(
      "details",
      { class: "card objectives", open },
      el("summary", {}, "Objectives for the optimiser"),
      el(
        "div",
        { class: "stack" },
        having.map(ofPlan),
        hint(
          "Doses are physical, for the whole course. A script adds the objectives to the open plan, reports any ",
          "structure that it lacks, and adds nothing twice. ",
          having[0].scripts[0].warnings.join(" "),
        ),
      ),
    )
  );
}
