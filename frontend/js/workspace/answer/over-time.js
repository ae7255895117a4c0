/** A timed model's horizon, and its incidence over time as treated and under the constraint. */

import { api } from "../../api/client.js";
import { createPlot } from "../../plots/plot.js";
import { axis, line, toPercent } from "../../plots/plotly.js";
import { el, fill, uniqueId } from "../../ui/dom.js";
import { count, percent, trimmed } from "../../ui/format.js";
import { card, hint } from "../../ui/layout.js";
import { intervalCell, table } from "../../ui/table.js";
import { themeColour } from "../../ui/theme.js";
import { baselineName, constraintName, timeUnit } from "../../ui/verdict.js";
import { companion } from "./companion.js";

/** @import { AtTime, OverTime, ReadyModel } from "../../api/types.js" */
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
  inquiry.watch(({ horizon }) => {
    const next = horizon ?? model.horizon;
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

/**
 * @param {OverTime} reply
 * @param {ReadyModel} model
 */
function figure({ times, horizon }, model) {
  const x = times.map(({ time }) => time);
  /** @type {(risk: "ntcp_observed" | "ntcp_constrained", part: "estimate" | "lower" | "upper") => (number | null)[]} */
  const y = (risk, part) => toPercent(times.map((each) => each[risk][part]));
  /** @type {(risk: "ntcp_observed" | "ntcp_constrained", band: string) => object[]} */
  const band = (risk, colour) => [
    line(x, y(risk, "lower"), { width: 0 }),
    line(x, y(risk, "upper"), { width: 0 }, { fill: "tonexty", fillcolor: themeColour(colour) }),
  ];
  const risks = /** @type {const} */ (["ntcp_observed", "ntcp_constrained"]);
  const top =
    1.1 * Math.max(1, ...risks.flatMap((risk) => [...y(risk, "upper"), ...y(risk, "estimate")].map(Number)));
  return {
    data: [
      ...band("ntcp_observed", "grid"),
      ...band("ntcp_constrained", "band"),
      line([horizon, horizon], [0, top], { color: themeColour("muted"), width: 1, dash: "dot" }),
      line(x, y("ntcp_observed", "estimate"), { color: themeColour("ink"), width: 2, dash: "dash" }),
      line(x, y("ntcp_constrained", "estimate"), { color: themeColour("accent"), width: 2.5 }),
    ],
    layout: {
      xaxis: axis(`Time (${timeUnit(model)})`, { range: [0, 1.02 * Math.max(...x)], fixedrange: true }),
      yaxis: axis("Have had it (%)", { range: [0, top], fixedrange: true, nticks: 6 }),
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
    ["With constraint", ({ ntcp_constrained }) => intervalCell(ntcp_constrained, percent)],
  ];
  const columns = times
    .filter(({ time }) => time === horizon || isRound(time))
    .map((at) => ({
      heading: trimmed(at.time),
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
  const plot = createPlot({ label: "Incidence over time, as treated and with the constraint", signal });
  const [legend, below] = [el("div", { class: "legend" }), el("div", { class: "stack tight" })];
  const body = el(
    "div",
    { class: "stack tight" },
    legend,
    el("div", { class: "stage incidence" }, plot.element),
    below,
  );
  /** @type {(kind: string, text: string) => Node} */
  const entry = (kind, text) => el("span", {}, el("span", { class: `swatch ${kind}` }), text);

  /** @param {OverTime} reply */
  function show(reply) {
    const { effect, times } = reply;
    const name = constraintName(model, effect);
    fill(
      legend,
      entry("mean", `${baselineName(effect)}, as treated`),
      effect.verdict === "unsupported" ? `Too little data for ${name}` : entry("constrained", `With ${name}`),
    );
    fill(
      below,
      atRiskTable(reply, model),
      hint(
        "Bands and ranges are 95% intervals, and the dotted line is the horizon. At risk means still followed and free of it. ",
        model.competing || model.death_time
          ? "A patient who dies first never has it. "
          : "The risk is that of a patient who lives. ",
        times.some(({ at_risk }) => at_risk === null) &&
          "A dash is a count that could single out a few patients.",
      ),
    );
    return plot.draw(() => figure(reply, model));
  }
  const send = api.overTime.bind(null, model.id);
  return card({ title: "Over time" }, companion({ inquiry, signal, body, send, show }));
}
