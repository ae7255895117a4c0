/** QUANTEC's constraints in the workspace: on the plot, beside the answer, and all together in a table. */

import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorState, warningNotice } from "../ui/states.js";
import { intervalCell, stacked, table } from "../ui/table.js";
import { verdictBadge } from "../ui/verdict.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { publishedApi } from "./api.js";
import { publishedRate } from "./wording.js";

/** @import { Effect, QuantecEffect, ReadyModel } from "../api/types.js" */
/** @import { Mark, Marks } from "../plots/marks.js" */
/** @import { Column } from "../ui/table.js" */
/** @import { Inquiry } from "../workspace/inquiry.js" */

/** @param {QuantecEffect} row */
const claim = ({ rate, endpoint }) => `${format.typeset(endpoint)}, ${rate ?? "with no rate given"}`;

/** @type {(effect: Effect) => string} At the effect's own horizon, and for its own patients. */
const localEndpoint = (effect) =>
  format.typeset(effect.endpoint) + (effect.population ? ` for ${format.typeset(effect.population)}` : "");

/** @param {QuantecEffect[]} rows */
const doubts = (rows) => warningNotice([...new Set(rows.flatMap(({ warnings }) => warnings))]);

/** @type {(rows: QuantecEffect[], model: ReadyModel, ask: (row: QuantecEffect) => void) => Mark[]} */
function marksOf(rows, model, ask) {
  const { scale } = volumeAxis(model);
  return rows
    .filter(({ on_plane, volume, structure }) => on_plane || (volume === null && structure === model.organ))
    .map((row) => ({
      point: { x: row.dose_gy, y: scale * (row.volume ?? 0) },
      kind: "quantec",
      label: row.volume === null ? `QUANTEC ${row.constraint.split(" ")[0]}` : "QUANTEC",
      name: `QUANTEC ${format.typeset(row.constraint)}. ${claim(row)}`,
      onPick: () => ask(row),
    }));
}

/** @type {(rows: QuantecEffect[], effect: Effect) => HTMLElement | null} */
function besideAnswer(rows, effect) {
  const own = rows.filter(({ constraint }) => constraint === effect.constraint.replaceAll(" EQD2", ""));
  if (own.length === 0) return null;
  const { ntcp_constrained: risk } = effect;
  const here = risk.estimate === null ? "too little data" : format.withLimits(risk, format.percent);
  return el(
    "div",
    { class: "notice stack tight", role: "note", "aria-label": "Beside QUANTEC" },
    own.map((row) =>
      el("p", {}, el("strong", {}, "QUANTEC: "), `${claim(row)}. ${format.typeset(row.note)}`),
    ),
    el("p", {}, el("strong", {}, "Here: "), `${localEndpoint(effect)}, ${here}.`),
    hint("Both are for plans that met the constraint. The endpoints may differ."),
    doubts(own),
  );
}

/** @type {(heading: string, part: "ntcp_constrained" | "risk_ratio", show: format.Format) => Column<QuantecEffect>} */
const effectColumn = (heading, part, show) => ({
  heading,
  numeric: true,
  cell: ({ effect }) => (effect ? intervalCell(effect[part], show) : format.DASH),
});

/** @type {(rows: QuantecEffect[], withEffects: boolean, ask: (row: QuantecEffect) => void) => HTMLElement} */
const constraintTable = (rows, withEffects, ask) =>
  table(
    "QUANTEC's constraints",
    [
      {
        heading: "Constraint",
        cell: (row) =>
          el(
            "button",
            { type: "button", class: "link", onclick: () => ask(row) },
            format.typeset(row.constraint),
          ),
      },
      {
        heading: "Published endpoint",
        cell: ({ endpoint, note }) => stacked(format.typeset(endpoint), format.typeset(note)),
      },
      { heading: "Published rate", numeric: true, cell: publishedRate },
      withEffects && effectColumn("Here, in plans that met it", "ntcp_constrained", format.percent),
      withEffects && effectColumn("Risk ratio", "risk_ratio", format.ratio),
      withEffects && {
        heading: "Verdict",
        cell: ({ effect, refusal }) =>
          effect
            ? stacked(verdictBadge(effect.verdict), effect.verdict !== "benefit" && effect.reason)
            : refusal?.text,
      },
    ],
    rows,
  );

/**
 * `note` belongs beside the answer and `card` below the plot. Both stay hidden for an organ that QUANTEC lacks.
 *
 * @param {{model: ReadyModel, inquiry: Inquiry, marks: Marks, signal: AbortSignal}} workspace
 */
export function quantecPanels({ model, inquiry, marks, signal }) {
  /** @type {QuantecEffect[]} */
  let rows = [];
  const [note, list, problem] = [
    el("div", { class: "quantec-note" }),
    el("div", { class: "stack tight" }),
    el("div"),
  ];
  /** @param {QuantecEffect} row */
  const ask = ({ constraint }) => inquiry.ask(constraint);
  /** @param {QuantecEffect} row */
  function askAbove(row) {
    ask(row);
    scrollTo({ top: 0, behavior: "smooth" });
  }

  const among = () => JSON.stringify(inquiry.among());
  let listedFor = among();
  /** @param {QuantecEffect[]} [effects] */
  function showList(effects) {
    listedFor = among();
    all.hidden = effects !== undefined;
    const any = effects?.find(({ effect }) => effect)?.effect;
    fill(
      list,
      doubts(rows),
      constraintTable(effects ?? rows, effects !== undefined, askAbove),
      any &&
        hint(
          `The effects here are on ${localEndpoint(any)}, which may not be QUANTEC's endpoint. Ranges are 95% intervals.`,
        ),
    );
  }
  const all = actionButton("Show their effects here", problem, async () => {
    const asked = among();
    const effects = await publishedApi.quantecFor(model.id, inquiry.among(), true);
    if (asked === among()) showList(effects);
  });
  const onPlot = el("input", { type: "checkbox", checked: true, onchange: showMarks });
  function showMarks() {
    marks.set("quantec", onPlot.checked ? marksOf(rows, model, ask) : []);
  }
  function showNote() {
    const { status, effect } = inquiry.get();
    fill(note, status === "answered" && effect && besideAnswer(rows, effect));
  }
  inquiry.watch(() => {
    showNote();
    // Effects at one horizon must not stand under another.
    if (listedFor !== among()) showList();
  });

  const element = card(
    { title: "QUANTEC", actions: [el("label", { class: "check" }, onPlot, "On the plot"), all] },
    list,
    problem,
  );
  element.classList.add("quantec-card");
  element.hidden = true;

  async function load() {
    try {
      rows = await publishedApi.quantecFor(model.id, {}, false);
      if (signal.aborted) return;
      element.hidden = rows.length === 0;
      for (const show of [showList, showMarks, showNote]) show();
    } catch (error) {
      element.hidden = false;
      fill(list, errorState(error, load));
    }
  }
  load();
  return { note, card: element };
}
