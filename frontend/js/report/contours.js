/** The model card's contours, with the chosen constraints marked, and its drivers on the same dose axis. */

import { contourPlot } from "../plots/contour-plot.js";
import { driverPlot } from "../plots/driver-plot.js";
import { place } from "../plots/plot.js";
import { el, fill } from "../ui/dom.js";
import { wholePercent, withLimits } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { errorNotice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { axisOfGrid } from "../ui/volume-axis.js";
import { riskField } from "../workspace/map/map-views.js";

/** @import { Drivers, ModelCard, Surface } from "../api/types.js" */

/**
 * @param {ModelCard} card
 * @param {Surface} surface
 * @param {AbortSignal} signal
 */
export function contourFigure({ summary, constraints }, surface, signal) {
  const contours = contourPlot({ label: "Iso-probability contours", doseLabel: summary.dose_label, signal });
  const marks = el("div");
  contours.plot.overlay.append(marks);
  contours.plot.onLayout(() => {
    const geometry = contours.plot.geometry();
    if (!geometry) return;
    const placed = constraints.map(({ effect: { dose_gy, volume } }, i) => {
      if (dose_gy === null || volume === null) return false;
      const point = { x: dose_gy, y: axisOfGrid(surface).scale * volume };
      const mark = el("div", { class: "card-mark" }, String(i + 1));
      place(mark, geometry.toPixel(point));
      return geometry.contains(point) && mark;
    });
    fill(marks, placed);
  });
  const frame = el("div", { class: "plan-figure contours" }, contours.plot.element);
  const draw = () => contours.show(riskField(surface)).catch((error) => fill(frame, errorNotice(error)));
  frame.addEventListener("redraw", draw);
  draw();
  return [
    frame,
    contours.key,
    hint(
      "The cohort's average risk at exactly each dose and volume, where past plans lie. ",
      "A contour that a plan crosses is not that plan's risk.",
      constraints.length > 0 && " The numbers mark the chosen constraints.",
    ),
  ];
}

/**
 * @param {Drivers} drivers
 * @param {Surface} surface
 * @param {string} doseLabel
 * @param {AbortSignal} signal
 */
export function driverFigure(drivers, { dose_gy }, doseLabel, signal) {
  const message = el("p", {}, drivers.message);
  if (drivers.status === "no_dose_response") return message;
  const { plot, show } = driverPlot(signal, doseLabel);
  const frame = el("div", { class: "plan-figure along-dose" }, plot.element);
  const draw = () =>
    show(drivers, [dose_gy[0], dose_gy[dose_gy.length - 1]]).catch((error) =>
      fill(frame, errorNotice(error)),
    );
  frame.addEventListener("redraw", draw);
  draw();
  return [
    message,
    frame,
    hint("How much of the dose effect the volume at each dose carries, with its 95% band."),
    table(
      "Drivers",
      [
        {
          heading: "Feature",
          cell: ({ organ, label }) => (drivers.organs.length > 1 ? `${organ}: ${label}` : label),
        },
        {
          heading: "Share of the dose effect",
          numeric: true,
          cell: ({ share }) => withLimits(share, wholePercent),
        },
        {
          heading: "Chance that it leads",
          numeric: true,
          cell: ({ probability }) => wholePercent(probability),
        },
      ],
      drivers.drivers,
    ),
  ];
}
