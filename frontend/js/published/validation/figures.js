/** The calibration plot and the decision curve. Each series differs in dash or symbol as well as in colour. */

import { figure as planFigure } from "../../plans/figures.js";
import { clamp } from "../../plots/plot.js";
import { axis, line, toPercent } from "../../plots/plotly.js";
import { themeColour } from "../../ui/theme.js";

/** @import { PublishedValidation, Scores } from "../../api/types.js" */
/** @import { Figure } from "../../plots/plotly.js" */

export const THIS_MODEL = "This model";
export const LOCAL_MODEL = "Local model";

/** The legend lies above the axes, where it covers no point. */
const FRAME = { l: 54, r: 16, t: 34, b: 44 };
const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false };

/** @type {(label: string, signal: AbortSignal, build: () => Figure) => HTMLElement} */
function figure(label, signal, build) {
  const withLegend = () => {
    const { data, layout } = build();
    return { data, layout: { ...layout, showlegend: true, legend: { ...LEGEND } } };
  };
  return planFigure(label, signal, withLegend, FRAME);
}

/** @type {(scores: Scores, name: string, colour: string, symbol: string) => Record<string, unknown>} */
const groupPoints = ({ calibration }, name, colour, symbol) => ({
  type: "scatter",
  mode: "markers",
  hoverinfo: "skip",
  name,
  x: toPercent(calibration.map(({ predicted }) => predicted)),
  y: toPercent(calibration.map(({ observed }) => observed.estimate)),
  marker: { color: themeColour(colour), size: 8, symbol },
  error_y: {
    array: calibration.map(
      ({ observed: { estimate, upper } }) => 100 * (Number(upper ?? estimate) - Number(estimate)),
    ),
    arrayminus: calibration.map(
      ({ observed: { estimate, lower } }) => 100 * (Number(estimate) - Number(lower ?? estimate)),
    ),
    color: themeColour(colour),
    thickness: 1,
    width: 0,
  },
});

/** @type {(found: PublishedValidation, signal: AbortSignal) => HTMLElement} */
export function calibrationFigure({ scores, local }, signal) {
  const groups = [...scores.calibration, ...(local?.calibration ?? [])];
  const top =
    105 *
    Math.max(
      0.01,
      ...groups.flatMap(({ predicted, observed }) => [predicted, observed.upper ?? observed.estimate ?? 0]),
    );
  return figure("Observed against predicted risk", signal, () => ({
    data: [
      groupPoints(scores, THIS_MODEL, "accent", "circle"),
      ...(local ? [groupPoints(local, LOCAL_MODEL, "event", "diamond-open")] : []),
      line([0, top], [0, top], { color: themeColour("muted"), dash: "dot", width: 1 }, { name: "Perfect" }),
    ],
    layout: {
      xaxis: axis("Predicted risk (%)", { range: [0, top] }),
      yaxis: axis("Observed risk (%)", { range: [0, top] }),
    },
  }));
}

/** @type {(found: PublishedValidation, signal: AbortSignal) => HTMLElement} */
export function decisionFigure({ decision_curve: curve, local }, signal) {
  const thresholds = curve.map(({ threshold }) => 100 * threshold);
  const top = 110 * Math.max(0.01, ...curve.flatMap((at) => [at.published, at.local ?? 0, at.act_on_all]));
  const lowest = 110 * Math.min(...curve.flatMap((at) => [at.published, at.local ?? 0]));
  const last = Math.max(...thresholds);
  /** @type {(part: "published" | "local" | "act_on_all", name: string, colour: string, style: object) => Record<string, unknown>} */
  const series = (part, name, colour, style) =>
    line(
      thresholds,
      toPercent(curve.map((at) => at[part])),
      { color: themeColour(colour), ...style },
      { name },
    );
  return figure("Net benefit at each threshold of risk", signal, () => ({
    data: [
      series("published", THIS_MODEL, "accent", { width: 2.5 }),
      ...(local ? [series("local", LOCAL_MODEL, "event", { width: 2, dash: "dash" })] : []),
      series("act_on_all", "Act on all", "muted", { width: 1, dash: "dot" }),
      line([0, last], [0, 0], { color: themeColour("muted"), width: 1 }, { showlegend: false }),
    ],
    layout: {
      xaxis: axis("Risk at which you would act (%)", { range: [0, last] }),
      yaxis: axis("Net benefit (per 100 patients)", { range: [clamp(lowest, -top, -0.2 * top), top] }),
    },
  }));
}
