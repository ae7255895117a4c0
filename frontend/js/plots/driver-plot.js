/** How much of the dose effect the volume at each dose carries. Its side margins are those of the contours. */

import { themeColour } from "../ui/theme.js";
import { createPlot, MARGIN } from "./plot.js";
import { axis, line } from "./plotly.js";

/** @import { Drivers } from "../api/types.js" */

export const DRIVERS_CAPTION =
  "How much of the dose effect the volume at each dose carries, with its 95% band.";

/**
 * @param {AbortSignal} signal
 * @param {string} doseLabel
 * @param {boolean} withAxis Without one, it is a strip under the contours, and shares theirs.
 */
export function driverPlot(signal, doseLabel, withAxis) {
  const margin = { ...MARGIN, t: 1, b: withAxis ? MARGIN.b : 2 };
  const plot = createPlot({ label: "The share of the dose effect along the dose axis", signal, margin });
  return {
    plot,
    /** @type {(drivers: Drivers, doses: number[]) => Promise<void>} */
    show({ dose_gy, along_dose, message }, doses) {
      const [estimate, lower, upper] = /** @type {const} */ (["estimate", "lower", "upper"]).map((part) =>
        along_dose.map((interval) => interval[part]),
      );
      const peak = Math.max(...estimate.map(Number));
      const highest = Math.max(peak, ...upper.map(Number));
      const across = { range: [...doses], fixedrange: true };
      /** @param {boolean} forDownload */
      const figure = (forDownload) => ({
        data: [
          line(dose_gy, lower, { width: 0 }),
          line(dose_gy, upper, { width: 0 }, { fill: "tonexty", fillcolor: themeColour("band") }),
          line(dose_gy, estimate, { color: themeColour("accent"), width: 2 }),
        ],
        layout: {
          xaxis:
            withAxis || forDownload
              ? axis(`Dose (${doseLabel})`, across)
              : axis("", { ...across, showticklabels: false, ticks: "" }),
          yaxis: axis("Share of the dose effect per Gy", {
            // In a low strip, the band is cut off where it would flatten the line.
            range: [0, 1.1 * (forDownload ? highest : Math.min(2 * peak, highest))],
            fixedrange: true,
            tickformat: ".1~%",
            visible: forDownload,
          }),
        },
      });
      return plot.draw(figure, () => ({
        title: "Risk drivers",
        caption: `${DRIVERS_CAPTION} It is for the whole cohort. ${message}`,
      }));
    },
  };
}
