/** A timed model's horizon, and its incidence over time as treated and under the constraint. */

import { api } from "../../api/client.js";
import { keyOf, subjectOf } from "../../plots/download/description.js";
import { createPlot } from "../../plots/plot.js";
import { axis, line, toPercent } from "../../plots/plotly.js";
import { el, fill, uniqueId } from "../../ui/dom.js";
import { count, percent, trimmed } from "../../ui/format.js";
import { card, hint } from "../../ui/layout.js";
import { warningNotice } from "../../ui/states.js";
import { shownCell, table } from "../../ui/table.js";
import { themeColour } from "../../ui/theme.js";
import { ANSWER_NAMES, answersLegend } from "../../ui/two-answers.js";
import { baselineName, constraintName, timeUnit } from "../../ui/verdict.js";
import { refusedField } from "../inquiry.js";
import { companion } from "./companion.js";

/** @import { AtTime, Interval, OverTime, ReadyModel } from "../../api/types.js" */
/** @import { Child } from "../../ui/dom.js" */
/** @import { Inquiry } from "../inquiry.js" */

const MOST_COLUMNS = 4;

/**
 * @param {ReadyModel} model
 * @param {Inquiry} inquiry
 * @param {Child} shortcut To the curves.
 */
export function horizonControl(model, inquiry, shortcut) {
  const [first, last] = model.summary.horizon_range ?? [];
  if (first === undefined || last === undefined) return null;
  const input = el("input", { id: uniqueId(), type: "number", step: "any", min: 0 });
  input.addEventListener("change", () =>
    inquiry.setHorizon(input.value === "" ? undefined : input.valueAsNumber),
  );
  /** @type {number | null | undefined} */
  let shown;
  inquiry.watch((state) => {
    const next = state.horizon ?? model.horizon;
    input.ariaInvalid = String(refusedField(state) === "horizon");
    if (next !== shown || input.value === "") input.value = String(next);
    shown = next;
  });
  const range = `${trimmed(Math.ceil(100 * first) / 100)} to ${trimmed(Math.floor(100 * last) / 100)}`;
  return el(
    "div",
    { class: "horizon" },
    el("label", { for: input.id }, "Horizon"),
    input,
    el("span", { class: "detail" }, `${timeUnit(model)}, ${range}`),
    shortcut,
  );
}

/** @param {AtTime[]} times The layout that shades those which are extrapolated. */
function extrapolatedSpan(times) {
  const first = times.findIndex(({ extrapolated }) => extrapolated);
  if (first < 0) return {};
  const [from, to] = [times[first - 1]?.time ?? 0, times[times.length - 1].time];
  const span = { type: "rect", x0: from, x1: to, yref: "paper", y0: 0, y1: 1, layer: "below" };
  const label = { text: "extrapolated", x: to, yref: "paper", y: 0, xanchor: "right", yanchor: "bottom" };
  return {
    shapes: [{ ...span, fillcolor: themeColour("caution-soft"), line: { width: 0 } }],
    annotations: [{ ...label, showarrow: false, font: { color: themeColour("caution") } }],
  };
}

/**
 * @param {OverTime} reply
 * @param {ReadyModel} model
 */
function figure({ times, horizon }, model) {
  const x = times.map(({ time }) => time);
  /** @type {(risks: Interval[], part: "estimate" | "lower" | "upper") => (number | null)[]} */
  const y = (risks, part) => toPercent(risks.map((each) => each[part]));
  /** @type {(risks: Interval[], band: string) => object[]} */
  const band = (risks, colour) => [
    line(x, y(risks, "lower"), { width: 0 }),
    line(x, y(risks, "upper"), { width: 0 }, { fill: "tonexty", fillcolor: themeColour(colour) }),
  ];
  const treated = times.map((at) => at.ntcp_observed);
  const replanned = times.map((at) => at.replanned.ntcp);
  const likeMet = times.map((at) => at.ntcp_constrained);
  const all = [...treated, ...replanned, ...likeMet];
  const top = 1.1 * Math.max(1, ...[...y(all, "upper"), ...y(all, "estimate")].map(Number));
  return {
    data: [
      ...band(treated, "grid"),
      ...band(replanned, "band"),
      line([horizon, horizon], [0, top], { color: themeColour("muted"), width: 1, dash: "dot" }),
      line(x, y(treated, "estimate"), { color: themeColour("ink"), width: 2, dash: "dash" }),
      line(x, y(replanned, "estimate"), { color: themeColour("accent"), width: 2.5 }),
      line(x, y(likeMet, "estimate"), { color: themeColour("good"), width: 2, dash: "dot" }),
    ],
    layout: {
      xaxis: axis(`Time (${timeUnit(model)})`, { range: [0, 1.02 * Math.max(...x)], fixedrange: true }),
      yaxis: axis("Have had it (%)", { range: [0, top], fixedrange: true, nticks: 6 }),
      ...extrapolatedSpan(times),
    },
  };
}

/**
 * A few evenly spaced times, and the horizon.
 *
 * @param {OverTime} reply
 * @param {ReadyModel} model
 */
function atRiskTable({ times, horizon, effect }, model) {
  const step = [1, 2, 4, 5, 10].find((size) => times.length / size <= MOST_COLUMNS + 1) ?? 10;
  const regular = times.filter(({ time }) => time !== horizon).map(({ time }) => time);
  const every = step * Math.min(...regular.slice(1).map((time, i) => time - regular[i]));
  const isRound = (/** @type {number} */ time) => Math.abs(time / every - Math.round(time / every)) < 1e-6;
  /** @type {[string, (at: AtTime) => Child][]} */
  const rows = [
    ["Number at risk", ({ at_risk }) => count(at_risk)],
    [baselineName(effect), ({ ntcp_observed }) => percent(ntcp_observed.estimate)],
    [ANSWER_NAMES.replanning, ({ replanned }) => shownCell(replanned.shown.after)],
    [ANSWER_NAMES.past_plans, ({ shown }) => shownCell(shown.after)],
  ];
  const columns = times
    .filter(({ time }) => time === horizon || isRound(time))
    .map((at) => ({
      heading: trimmed(at.time) + (at.extrapolated ? " (extrapolated)" : ""),
      numeric: true,
      cell: (/** @type {(typeof rows)[number]} */ [, show]) => show(at),
    }));
  return table(
    "Risk and numbers at risk",
    [{ heading: `Time (${timeUnit(model)})`, cell: ([name]) => name }, ...columns],
    rows,
  );
}

/** @type {(model: ReadyModel, inquiry: Inquiry, signal: AbortSignal) => HTMLElement} */
export function overTimeCard(model, inquiry, signal) {
  const plot = createPlot({ label: "Incidence over time, as treated and by each answer", signal });
  const [legend, below] = [el("div"), el("div", { class: "stack tight" })];
  const body = el(
    "div",
    { class: "stack tight" },
    legend,
    el("div", { class: "stage incidence" }, plot.element),
    below,
  );

  /** @param {OverTime} reply */
  function show(reply) {
    const { effect, times, note } = reply;
    const name = constraintName(model, effect);
    const key = answersLegend(effect, name, "mean", times);
    const reading =
      "Bands and ranges are 95% intervals, and the upright line is the horizon. A curve ends where too few are left. " +
      (model.competing || model.death_time
        ? "A patient who dies first never has it. "
        : "The risk is that of a patient who lives. ");
    fill(legend, key);
    fill(
      below,
      atRiskTable(reply, model),
      warningNotice(note ? [note] : []),
      hint(
        reading,
        "At risk means still followed and free of it. ",
        times.some(({ at_risk }) => at_risk === null) &&
          "A dash is a count that could single out a few patients.",
      ),
    );
    const describe = () => ({
      ...subjectOf(model, reply),
      title: `Incidence over time with ${name}`,
      key: keyOf(key),
      caption: reading + (note ?? ""),
    });
    return plot.draw(() => figure(reply, model), describe);
  }
  const send = api.overTime.bind(null, model.id);
  return card({ title: "Over time" }, companion({ inquiry, signal, body, send, show }));
}
