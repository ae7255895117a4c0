/** A model's surface as contours of risk. */

import { el } from "../ui/dom.js";
import { limits, percent } from "../ui/format.js";
import { strong } from "../ui/layout.js";
import { axisOfGrid } from "../ui/volume-axis.js";
import { highestOf, onlySupported } from "./field.js";
import { riskScale } from "./scales.js";

/** @import { Surface } from "../api/types.js" */

export const CONTOURS_CAPTION =
  "The average risk at exactly each dose and volume, where past plans lie. " +
  "A contour that a plan crosses is not that plan's risk.";

/** @type {(surface: Surface, i: number, j: number) => import("../ui/dom.js").Child} */
function riskAt({ ntcp, lower, upper, supported }, i, j) {
  if (!supported[i][j]) return "No past plan lies here, so there is no estimate.";
  const interval = limits({ lower: lower[i][j], upper: upper[i][j] }, percent);
  return [strong(`NTCP ${percent(ntcp[i][j])}`), ` (${interval})`, el("div", {}, "at exactly this volume")];
}

/** @type {(surface: Surface) => import("./field.js").Field} */
export function riskField(surface) {
  const { dose_gy, volume, ntcp, supported, lowest_volume: lowest, highest_volume: highest } = surface;
  return {
    title: "NTCP at exactly this volume",
    dose_gy,
    volume,
    axis: axisOfGrid(surface),
    values: ntcp,
    supported,
    region: { lowest, highest },
    scale: riskScale(highestOf(onlySupported(ntcp, supported))),
    describe: (i, j) => riskAt(surface, i, j),
  };
}
