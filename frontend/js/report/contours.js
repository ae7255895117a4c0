/** The model card's contours, with the chosen constraints marked, and its drivers on the same dose axis. */

import { contourPlot } from "../plots/contour-plot.js";
import { dot } from "../plots/download/drawing.js";
import { DRIVERS_CAPTION, driverPlot } from "../plots/driver-plot.js";
import { place } from "../plots/plot.js";
import { CONTOURS_CAPTION, riskField } from "../plots/risk-field.js";
import { el, fill } from "../ui/dom.js";
import { typeset, wholePercent, withLimits } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { errorNotice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { axisOfGrid } from "../ui/volume-axis.js";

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
  const limits = constraints.flatMap(({ effect: { dose_gy, volume, constraint } }, i) => {
    if (dose_gy === null || volume === null) return [];
    const point = { x: dose_gy, y: axisOfGrid(surface).scale * volume };
    return [{ point, number: String(i + 1), text: typeset(constraint) }];
  });
  /** @param {import("../plots/plot.js").Geometry} geometry */
  const inView = ({ contains, toPixel }) =>
    limits.filter(({ point }) => contains(point)).map((limit) => ({ ...limit, at: toPixel(limit.point) }));
  contours.plot.onLayout(() => {
    const geometry = contours.plot.geometry();
    if (!geometry) return;
    const placed = inView(geometry).map(({ at, number }) => {
      const mark = el("div", { class: "card-mark" }, number);
      place(mark, at);
      return mark;
    });
    fill(marks, placed);
  });
  contours.plot.onDownload((geometry) => {
    const tags = inView(geometry);
    return { tags, symbols: tags.map(({ at, number }) => dot(at, { radius: 9, text: number })) };
  });
  const caption = CONTOURS_CAPTION + (limits.length > 0 ? " The numbers mark the chosen constraints." : "");
  const frame = el("div", { class: "plan-figure contours" }, contours.plot.element);
  const draw = () =>
    contours
      .show(riskField(surface), () => ({ title: "Risk contours", caption }))
      .catch((error) => fill(frame, errorNotice(error)));
  frame.addEventListener("redraw", draw);
  draw();
  return [frame, contours.key, hint(caption)];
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
  const { plot, show } = driverPlot(signal, doseLabel, true);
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
    hint(DRIVERS_CAPTION),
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
