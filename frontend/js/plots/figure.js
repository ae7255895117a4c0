/** A still figure with a legend, and the calibration plot. Each series differs in dash or symbol as well as in colour. */

import { el, fill } from "../ui/dom.js";
import { errorNotice } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";
import { createPlot } from "./plot.js";
import { axis, line, toPercent } from "./plotly.js";

/** @import { Scores } from "../api/types.js" */
/** @import { Description } from "./download/description.js" */
/** @import { Figure } from "./plotly.js" */
/** @typedef {{name: string, calibration: Scores["calibration"]}} Calibrated */

/** The legend lies above the axes, where it covers no point. */
const MARGIN = { l: 54, r: 16, t: 34, b: 44 };
const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false };
const STYLES = [
  { colour: "accent", symbol: "circle" },
  { colour: "event", symbol: "diamond-open" },
];

/** @type {(description: Description, signal: AbortSignal, build: () => Figure) => HTMLElement} */
export function figure(description, signal, build) {
  const plot = createPlot({ label: description.title, signal, margin: MARGIN });
  const frame = el("div", { class: "plan-figure" }, plot.element);
  const draw = () =>
    plot
      .draw(
        () => {
          const { data, layout } = build();
          return { data, layout: { ...layout, dragmode: false, showlegend: true, legend: { ...LEGEND } } };
        },
        () => description,
      )
      .catch((error) => fill(frame, errorNotice(error)));
  frame.addEventListener("redraw", draw);
  draw();
  return frame;
}

/** @type {(model: Calibrated, index: number) => Record<string, unknown>} */
function groupPoints({ name, calibration }, index) {
  const { colour, symbol } = STYLES[index % STYLES.length];
  /** @param {"lower" | "upper"} end */
  const bars = (end) =>
    calibration.map(
      ({ observed }) =>
        100 * Math.abs(Number(observed[end] ?? observed.estimate) - Number(observed.estimate)),
    );
  return {
    type: "scatter",
    mode: "markers",
    hoverinfo: "skip",
    name,
    x: toPercent(calibration.map(({ predicted }) => predicted)),
    y: toPercent(calibration.map(({ observed }) => observed.estimate)),
    marker: { color: themeColour(colour), size: 8, symbol },
    error_y: {
      array: bars("upper"),
      arrayminus: bars("lower"),
      color: themeColour(colour),
      thickness: 1,
      width: 0,
    },
  };
}

export const CALIBRATION_CAPTION =
  "Each point is a group of patients with like risks, with its 95% interval. Below the dotted line, the model predicts too much.";

/**
 * @param {Calibrated[]} models
 * @param {{patients: string, synthetic: boolean}} tested Whose outcomes these are, as a sentence.
 * @param {AbortSignal} signal
 */
export function calibrationFigure(models, { patients, synthetic }, signal) {
  const drawn = models.filter(({ calibration }) => calibration.length > 0);
  const risks = drawn
    .flatMap(({ calibration }) => calibration)
    .flatMap(({ predicted, observed }) => [predicted, observed.upper ?? observed.estimate ?? 0]);
  const top = 105 * Math.max(0.01, ...risks);
  const caption = `${patients} ${CALIBRATION_CAPTION}`;
  return figure({ title: "Observed against predicted risk", caption, synthetic }, signal, () => ({
    data: [
      ...drawn.map(groupPoints),
      line([0, top], [0, top], { color: themeColour("muted"), dash: "dot", width: 1 }, { name: "Perfect" }),
    ],
    layout: {
      xaxis: axis("Predicted risk (%)", { range: [0, top] }),
      yaxis: axis("Observed risk (%)", { range: [0, top] }),
    },
  }));
}
