/** The model card's contours, with the chosen constraints marked. */

import { contourPlot } from "../plots/contour-plot.js";
import { place } from "../plots/plot.js";
import { el, fill } from "../ui/dom.js";
import { hint } from "../ui/layout.js";
import { errorNotice } from "../ui/states.js";
import { axisOfGrid } from "../ui/volume-axis.js";
import { riskField } from "../workspace/map-views.js";

/** @import { ModelCard, Surface } from "../api/types.js" */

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
      const point = { x: Number(dose_gy), y: axisOfGrid(surface).scale * Number(volume) };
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
