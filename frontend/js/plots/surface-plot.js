/** The NTCP surface in three dimensions. */

import { themeColour } from "../ui/theme.js";
import { axisOfGrid, onAxis } from "../ui/volume-axis.js";
import { highestOf, onlySupported } from "./field.js";
import { interpolate } from "./interpolate.js";
import { createPlot } from "./plot.js";
import { axis, plotText, toPercent } from "./plotly.js";
import { riskScale } from "./scales.js";

/** @import { Surface } from "../api/types.js" */

function hasWebGl() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return context !== null;
}

const MESH_ROWS = 30;

/**
 * A mesh that runs from the supported region's lower edge to its upper one at each dose. Cutting the
 * region out of the square grid would leave a saw edge.
 *
 * @param {Surface} surface
 */
function mesh(surface) {
  const { dose_gy, volume, ntcp, lowest_volume, highest_volume } = surface;
  const columns = dose_gy.flatMap((dose, i) => {
    const [low, high] = [lowest_volume[i], highest_volume[i]];
    return low === null || high === null ? [] : [{ dose, low, high, risks: ntcp[i] }];
  });
  const rows = Array.from({ length: MESH_ROWS + 1 }, (_, row) =>
    columns.map(({ low, high }) => low + ((high - low) * row) / MESH_ROWS),
  );
  return {
    x: rows.map(() => columns.map(({ dose }) => dose)),
    y: rows.map((row) => onAxis(axisOfGrid(surface), row)),
    z: rows.map((row) => toPercent(row.map((at, i) => interpolate(volume, columns[i].risks, at)))),
  };
}

/**
 * @param {Surface} surface
 * @param {string} doseLabel
 */
function surfaceFigure(surface, doseLabel) {
  const ntcp = onlySupported(surface.ntcp, surface.supported);
  const { edges, colours } = riskScale(highestOf(ntcp));
  const { unit } = axisOfGrid(surface);
  const top = edges[edges.length - 1];
  /** @param {string} title */
  const sceneAxis = (title) => ({
    title: axis(title).title,
    gridcolor: themeColour("line-strong"),
    zeroline: false,
    showspikes: false,
  });
  const trace = {
    type: "surface",
    ...mesh(surface),
    cmin: 0,
    cmax: 100 * top,
    colorscale: colours().flatMap((colour, i) => [i, i + 1].map((edge) => [edges[edge] / top, colour])),
    showscale: false,
    contours: { x: { highlight: false }, y: { highlight: false } },
    lighting: { ambient: 0.85, diffuse: 0.3, specular: 0 },
    hovertemplate: `%{x:.0f} ${plotText(doseLabel)}, %{y:.3~r}${unit}<br>NTCP %{z:.1f}%<extra></extra>`,
  };
  const scene = {
    xaxis: sceneAxis(`Dose (${doseLabel})`),
    yaxis: sceneAxis(`Volume (${unit})`),
    zaxis: { ...sceneAxis("NTCP (%)"), range: [0, 100 * top] },
    aspectratio: { x: 1.2, y: 1, z: 0.65 },
    camera: { eye: { x: -1.35, y: -1.8, z: 0.85 }, center: { x: 0, y: 0, z: -0.15 } },
  };
  return { data: [trace], layout: { scene, hovermode: "closest", uirevision: "keep the camera" } };
}

/** @param {{doseLabel: string, signal: AbortSignal}} options */
export function surfacePlot({ doseLabel, signal }) {
  const margin = { l: 0, r: 0, t: 0, b: 0 };
  const plot = createPlot({ label: "NTCP over dose and volume, in three dimensions", signal, margin });
  plot.overlay.hidden = true;
  return {
    element: plot.element,
    /** @type {(surface: Surface, describe: () => import("./download/description.js").Description) => Promise<void>} */
    async show(surface, describe) {
      if (!hasWebGl()) {
        throw new Error(
          "The 3-D view needs WebGL, which this browser has off. The workspace's contours have the same numbers.",
        );
      }
      await plot.draw(() => surfaceFigure(surface, doseLabel), describe);
    },
  };
}
