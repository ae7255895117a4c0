/** DVHs over a plot. They are drawn on a canvas, since thousands must change their look during a drag. */

import { el } from "../ui/dom.js";
import { themeColour } from "../ui/theme.js";
import { interpolate } from "./interpolate.js";
import { clamp } from "./plot.js";

/** @import { CohortCurves } from "../api/types.js" */
/** @import { Plot, Point } from "./plot.js" */
/** @typedef {{dose_gy: number[], volume: (number | null)[]}} Curve */

/**
 * Whether a curve passes above a limit. It only sets a line's look: every count shown is the server's.
 *
 * @param {Curve} curve
 * @param {Point} limit In Gy and percent.
 */
function fails({ dose_gy, volume }, limit) {
  return 100 * (interpolate(dose_gy, volume, limit.x) ?? 0) > limit.y + 1e-7;
}

/**
 * @param {Curve} curve
 * @param {(point: Point) => Point} toPixel
 */
function pathOf({ dose_gy, volume }, toPixel) {
  const path = new Path2D();
  volume.forEach((value, i) => {
    if (value === null) return;
    const { x, y } = toPixel({ x: dose_gy[i], y: 100 * value });
    if (volume[i - 1] == null) path.moveTo(x, y);
    else path.lineTo(x, y);
  });
  return path;
}

/** @param {Plot} plot */
export function curveLayer(plot) {
  const canvas = el("canvas", { class: "curves" });
  plot.overlay.prepend(canvas);
  /** @type {{cohort: CohortCurves | null, plan: Curve | null, limit: Point | null}} */
  const state = { cohort: null, plan: null, limit: null };
  /** @type {Path2D[] | null} */
  let paths = null;
  let frame = 0;

  function paint() {
    frame = 0;
    const [geometry, context] = [plot.geometry(), canvas.getContext("2d")];
    if (!geometry || !context) return;
    canvas.width = geometry.width * devicePixelRatio;
    canvas.height = geometry.height * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.lineJoin = "round";
    const [event, noEvent, unknown, halo, ink] = ["event", "no-event", "muted", "surface", "ink"].map(
      themeColour,
    );

    /** @type {(path: Path2D, colour: string, width: number, alpha: number, dash?: number[]) => void} */
    const stroke = (path, colour, width, alpha, dash = []) => {
      Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
      context.setLineDash(dash);
      context.stroke(path);
    };
    /** @type {(curve: Curve, colour: string, width: number, dash?: number[]) => void} */
    const prominent = (curve, colour, width, dash) => {
      const path = pathOf(curve, geometry.toPixel);
      stroke(path, halo, width + 3, 0.85);
      stroke(path, colour, width, 1, dash);
    };

    const { cohort, plan, limit } = state;
    if (cohort) {
      const { dose_gy } = cohort;
      paths ??= cohort.volume.map((volume) => pathOf({ dose_gy, volume }, geometry.toPixel));
      // The more curves, the fainter each, so that the contours show through any cohort.
      const strong = clamp(5.5 / Math.sqrt(paths.length), 0.08, 0.7);
      paths.forEach((path, i) => {
        const faint =
          plan !== null || (limit !== null && !fails({ dose_gy, volume: cohort.volume[i] }, limit));
        const colour = cohort.event[i] === null ? unknown : cohort.event[i] ? event : noEvent;
        // Lines wider than a device pixel take several times as long to draw.
        stroke(
          path,
          colour,
          1 / devicePixelRatio,
          (faint ? strong / 5 : strong) * Math.sqrt(devicePixelRatio),
        );
      });
      prominent({ dose_gy, volume: cohort.mean_without_event }, noEvent, 2, [7, 4]);
      prominent({ dose_gy, volume: cohort.mean_with_event }, event, 2, [7, 4]);
    }
    if (plan) prominent(plan, ink, 3);
  }

  function repaint() {
    if (!frame) frame = requestAnimationFrame(paint);
  }

  plot.onLayout(() => {
    paths = null;
    repaint();
  });

  return {
    /** @param {Partial<typeof state>} change */
    update(change) {
      if ("cohort" in change) paths = null;
      Object.assign(state, change);
      repaint();
    },
  };
}
