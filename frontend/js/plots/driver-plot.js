/** How much of the dose effect the volume at each dose carries. Its side margins are those of the contours. */

import { themeColour } from "../ui/theme.js";
import { createPlot, MARGIN } from "./plot.js";
import { axis, line } from "./plotly.js";

/** @import { Drivers } from "../api/types.js" */

/**
 * @param {AbortSignal} signal
 * @param {string} [doseLabel] With it the plot has a dose axis of its own.
 */
export function driverPlot(signal, doseLabel) {
  const margin = { ...MARGIN, t: 1, b: doseLabel ? MARGIN.b : 2 };
  const plot = createPlot({ label: "The share of the dose effect along the dose axis", signal, margin });
  return {
    plot,
    /** @type {(drivers: Drivers, doses: number[]) => Promise<void>} */
    show({ dose_gy, along_dose }, doses) {
      const [estimate, lower, upper] = /** @type {const} */ (["estimate", "lower", "upper"]).map((part) =>
        along_dose.map((interval) => interval[part]),
      );
      const peak = Math.max(...estimate.map(Number));
      // The band is cut off where it would flatten the line.
      const top = 1.1 * Math.min(2 * peak, Math.max(peak, ...upper.map(Number)));
      const ticks = doseLabel ? {} : { showticklabels: false, ticks: "" };
      return plot.draw(() => ({
        data: [
          line(dose_gy, lower, { width: 0 }),
          line(dose_gy, upper, { width: 0 }, { fill: "tonexty", fillcolor: themeColour("band") }),
          line(dose_gy, estimate, { color: themeColour("accent"), width: 2 }),
        ],
        layout: {
          xaxis: axis(doseLabel ? `Dose (${doseLabel})` : "", {
            range: [...doses],
            fixedrange: true,
            ...ticks,
          }),
          yaxis: { range: [0, top], fixedrange: true, visible: false },
        },
      }));
    },
  };
}
