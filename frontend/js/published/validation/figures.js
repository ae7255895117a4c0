/** The calibration plot and the decision curve. Each series differs in dash or symbol as well as in colour. */

import { calibrationFigure, figure } from "../../plots/figure.js";
import { clamp } from "../../plots/plot.js";
import { axis, line, toPercent } from "../../plots/plotly.js";
import { counted } from "../../ui/format.js";
import { themeColour } from "../../ui/theme.js";

/** @import { PublishedValidation } from "../../api/types.js" */

export const THIS_MODEL = "This model";
export const LOCAL_MODEL = "Local model";
export const DECISION_CAPTION =
  "A model helps where it lies above both acting on every patient and acting on none, which is 0.";

/** @param {PublishedValidation} found */
const tested = ({ endpoint, patients, events, synthetic }) => ({
  patients: `Tested on ${endpoint}: ${counted(patients, "patient")}, ${counted(events, "event")}.`,
  synthetic,
});

/** @type {(found: PublishedValidation, signal: AbortSignal) => HTMLElement} */
export function publishedCalibration(found, signal) {
  const { scores, local } = found;
  const own = { name: THIS_MODEL, calibration: scores.calibration };
  const models = local ? [own, { name: LOCAL_MODEL, calibration: local.calibration }] : [own];
  return calibrationFigure(models, tested(found), signal);
}

/** @type {(found: PublishedValidation, signal: AbortSignal) => HTMLElement} */
export function decisionFigure(found, signal) {
  const { decision_curve: curve, local, synthetic } = found;
  const caption = `${tested(found).patients} ${DECISION_CAPTION}`;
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
  return figure({ title: "Net benefit at each threshold of risk", caption, synthetic }, signal, () => ({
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
