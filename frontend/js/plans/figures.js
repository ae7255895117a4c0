/** The figures of the whole-plan tabs. Each series differs in dash or symbol as well as in colour. */

import { createPlot } from "../plots/plot.js";
import { axis, line, toPercent } from "../plots/plotly.js";
import { el, fill } from "../ui/dom.js";
import { errorNotice } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";
import { METHOD_NAMES } from "./pieces.js";

/** @import { Performance } from "../api/types.js" */
/** @import { Figure } from "../plots/plotly.js" */

/** @param {"left" | "right"} side */
const legend = (side) => ({
  showlegend: true,
  legend: {
    x: side === "left" ? 0.02 : 0.98,
    xanchor: side,
    y: 0.98,
    traceorder: "normal",
    bgcolor: "rgba(0,0,0,0)",
    itemclick: false,
    itemdoubleclick: false,
  },
});

/**
 * @param {string} label
 * @param {AbortSignal} signal
 * @param {() => Figure} build
 * @param {Parameters<typeof createPlot>[0]["margin"]} [margin]
 */
export function figure(label, signal, build, margin) {
  const plot = createPlot({ label, signal, margin });
  const frame = el("div", { class: "plan-figure" }, plot.element);
  const draw = () =>
    plot
      .draw(() => {
        const { data, layout } = build();
        return { data, layout: { ...layout, dragmode: false } };
      })
      .catch((error) => fill(frame, errorNotice(error)));
  frame.addEventListener("redraw", draw);
  draw();
  return frame;
}

/**
 * @param {Performance[]} methods
 * @param {AbortSignal} signal
 */
export function calibrationFigure(methods, signal) {
  const drawn = methods.filter(({ calibration }) => calibration.length > 0);
  const groups = drawn.flatMap(({ calibration }) => calibration);
  const top =
    105 * Math.max(...groups.flatMap(({ predicted, observed }) => [predicted, observed.upper ?? 0]));
  /** @type {(performance: Performance) => Record<string, unknown>} */
  const points = ({ method, calibration }) => ({
    type: "scatter",
    mode: "markers",
    hoverinfo: "skip",
    name: METHOD_NAMES[method],
    x: toPercent(calibration.map(({ predicted }) => predicted)),
    y: toPercent(calibration.map(({ observed }) => observed.estimate)),
    marker: { color: themeColour("accent"), size: 8 },
    error_y: {
      array: calibration.map(({ observed }) => 100 * (Number(observed.upper) - Number(observed.estimate))),
      arrayminus: calibration.map(
        ({ observed }) => 100 * (Number(observed.estimate) - Number(observed.lower)),
      ),
      color: themeColour("accent"),
      thickness: 1,
      width: 0,
    },
  });
  return figure("Observed against predicted risk", signal, () => ({
    data: [
      line(
        [0, top],
        [0, top],
        { color: themeColour("line-strong"), dash: "dot", width: 1 },
        { showlegend: false },
      ),
      ...drawn.map(points),
    ],
    layout: {
      xaxis: axis("Predicted risk (%)", { range: [0, top] }),
      yaxis: axis("Observed risk (%)", { range: [0, top] }),
      ...legend("left"),
    },
  }));
}
