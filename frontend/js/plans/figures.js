/** The figures of the whole-plan tabs. Each series differs in dash or symbol as well as in colour. */

import { createPlot } from "../plots/plot.js";
import { axis, line, plotText, toPercent } from "../plots/plotly.js";
import { el, fill } from "../ui/dom.js";
import { errorNotice } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";
import { axisOfGrid, onAxis } from "../ui/volume-axis.js";
import { METHOD_NAMES } from "./pieces.js";

/** @import { Performance, PlanComparison, Surface, WholePlanSummary } from "../api/types.js" */
/** @import { Figure } from "../plots/plotly.js" */

const COLOURS = ["accent", "event", "good", "ink"];
const DASHES = ["solid", "dash", "dot"];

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
 */
function figure(label, signal, build) {
  const plot = createPlot({ label, signal });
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
 * @param {number[]} x
 * @param {(number | null)[]} lower
 * @param {(number | null)[]} upper
 * @param {string} name
 */
const band = (x, lower, upper, name) => [
  line(x, lower, { width: 0 }, { showlegend: false }),
  line(x, upper, { width: 0 }, { fill: "tonexty", fillcolor: themeColour("band"), name }),
];

/**
 * The plans over the range of past plans. It has no contours, which would be read as a plan's risk.
 *
 * @param {PlanComparison} comparison
 * @param {Surface} surface
 * @param {AbortSignal} signal
 */
export function plansFigure({ plans, dose_label }, surface, signal) {
  const volumes = axisOfGrid(surface);
  /** @param {(number | null)[]} values */
  const shown = (values) => onAxis(volumes, values);
  const drawn = plans.filter(({ refusal }) => refusal === null);
  const reach = drawn.flatMap(({ dose_gy, volume }) => dose_gy.filter((_, i) => volume[i - 1] > 0));
  const top = Math.max(volumes.top, ...drawn.map(({ volume }) => volumes.scale * volume[0]));
  return figure("The plans' DVHs over the range of past plans", signal, () => ({
    data: [
      ...band(surface.dose_gy, shown(surface.lowest_volume), shown(surface.highest_volume), "Past plans"),
      ...drawn.map(({ label, dose_gy, volume }, i) => {
        const style = {
          color: themeColour(COLOURS[i % COLOURS.length]),
          dash: DASHES[i % DASHES.length],
          width: 2.5,
        };
        return line(dose_gy, shown(volume), style, { name: plotText(`Plan ${label}`) });
      }),
    ],
    layout: {
      xaxis: axis(`Dose (${dose_label})`, { range: [0, 1.05 * Math.max(...surface.dose_gy, ...reach)] }),
      yaxis: axis(`Volume (${volumes.unit})`, { range: [0, 1.02 * top] }),
      ...legend("right"),
    },
  }));
}

/**
 * @param {WholePlanSummary["functional"]} functional
 * @param {string} doseLabel
 * @param {AbortSignal} signal
 */
export function weightFigure({ dose_gy, alpha }, doseLabel, signal) {
  const [estimate, lower, upper] = /** @type {const} */ (["estimate", "lower", "upper"]).map((part) =>
    alpha.map((interval) => interval[part]),
  );
  const highest = Math.max(1, ...estimate.map(Number));
  const top = Math.min(3 * highest, Math.max(highest, ...upper.map(Number)));
  return figure("The functional model's weight on each dose", signal, () => ({
    data: [
      ...band(dose_gy, lower, upper, "95% band"),
      line(dose_gy, estimate, { color: themeColour("accent") }),
    ],
    layout: {
      xaxis: axis(`Dose (${doseLabel})`, { range: [dose_gy[0], dose_gy[dose_gy.length - 1]] }),
      yaxis: axis("Log-odds added", { range: [0, 1.05 * top] }),
    },
  }));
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
