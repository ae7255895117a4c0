/** DVHs over a plot. They are drawn on a canvas, since thousands must change their look during a drag. */

import { el } from "../ui/dom.js";
import { themeColour } from "../ui/theme.js";
import { PERCENT_AXIS } from "../ui/volume-axis.js";
import { interpolate } from "./interpolate.js";
import { clamp } from "./plot.js";

/** @import { CohortCurves } from "../api/types.js" */
/** @import { VolumeAxis } from "../ui/volume-axis.js" */
/** @import { Plot, Point } from "./plot.js" */
/**
 * @typedef {{dose_gy: number[], volume: (number | null)[]}} Curve
 *   Its volumes are in the model's unit: a fraction or cc.
 * @typedef {{context: CanvasRenderingContext2D, toPixel: (point: Point) => Point}} Sheet
 * @typedef {{colour: string, volume: number | null, fails: boolean}} PastPlan At the limit's dose.
 */

const MEAN_DASH = [7, 4];
/** With no graphics card, as on a remote desktop, painting every curve in every frame would stall the handle. */
const REST_MS_PER_CURVE = 0.15;

/**
 * How each past plan stands to a limit. This only sets a line's look: every count shown is the server's.
 *
 * @param {CohortCurves} cohort
 * @param {Point | null} limit
 * @returns {PastPlan[]}
 */
function pastPlans({ dose_gy, volume: curves, event }, limit) {
  const [withEvent, without, unknown] = ["event", "no-event", "muted"].map(themeColour);
  return curves.map((curve, i) => {
    const volume = limit && interpolate(dose_gy, curve, limit.x);
    const colour = event[i] === null ? unknown : event[i] ? withEvent : without;
    return { colour, volume, fails: volume !== null && limit !== null && volume > limit.y + 1e-9 };
  });
}

/**
 * @param {Curve} curve
 * @param {(point: Point) => Point} toPixel
 */
function pathOf({ dose_gy, volume }, toPixel) {
  const path = new Path2D();
  volume.forEach((value, i) => {
    if (value === null) return;
    const { x, y } = toPixel({ x: dose_gy[i], y: value });
    if (volume[i - 1] == null) path.moveTo(x, y);
    else path.lineTo(x, y);
  });
  return path;
}

/**
 * @param {Sheet} sheet
 * @param {Path2D} path
 * @param {{colour: string, width: number, alpha?: number, dash?: number[]}} pen
 */
function stroke({ context }, path, { colour, width, alpha = 1, dash = [] }) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineJoin: "round" });
  context.setLineDash(dash);
  context.stroke(path);
}

/**
 * @param {Sheet} sheet
 * @param {Curve} curve
 * @param {Parameters<typeof stroke>[2]} pen
 */
function strokeWithHalo(sheet, curve, pen) {
  const path = pathOf(curve, sheet.toPixel);
  stroke(sheet, path, { colour: themeColour("surface"), width: pen.width + 3, alpha: 0.85 });
  stroke(sheet, path, pen);
}

/**
 * The more plans, the fainter each, so that the contours show through any cohort.
 *
 * @param {number} plans
 */
const boldness = (plans) => clamp(9 / Math.sqrt(plans), 0.1, 0.85);

/**
 * A tick where each past plan crosses the limit's dose: to the right after a complication, else to the left.
 *
 * @param {Sheet} sheet
 * @param {CohortCurves} cohort
 * @param {Point} limit
 */
function drawTicks(sheet, cohort, limit) {
  const bold = Math.min(1, 1.5 * boldness(cohort.event.length));
  pastPlans(cohort, limit).forEach(({ colour, volume, fails }, i) => {
    if (volume === null) return;
    const { x, y } = sheet.toPixel({ x: limit.x, y: volume });
    const side = cohort.event[i] ? 1 : -1;
    const tick = new Path2D();
    tick.moveTo(x + 3 * side, y);
    tick.lineTo(x + (fails ? 15 : 9) * side, y);
    stroke(sheet, tick, { colour, width: 1, alpha: fails ? bold : bold / 3 });
  });
}

/**
 * @param {Sheet} sheet
 * @param {CohortCurves} cohort
 */
function drawBands({ context, toPixel }, { dose_gy, bands }) {
  for (const { event, lower, upper } of bands ?? []) {
    /** @param {(number | null)[]} edge */
    const points = (edge) => edge.flatMap((y, i) => (y === null ? [] : [toPixel({ x: dose_gy[i], y })]));
    const band = new Path2D();
    for (const { x, y } of [...points(upper), ...points(lower).reverse()]) band.lineTo(x, y);
    Object.assign(context, { fillStyle: themeColour(event ? "event" : "no-event"), globalAlpha: 0.22 });
    context.fill(band);
  }
}

/**
 * @param {Sheet} sheet
 * @param {CohortCurves} cohort
 * @param {Path2D[]} paths
 * @param {Point | null} limit
 */
function drawCurves(sheet, cohort, paths, limit) {
  // Lines wider than a device pixel take several times as long to draw.
  const width = 1 / devicePixelRatio;
  const room = Math.sqrt((devicePixelRatio * sheet.context.canvas.clientWidth) / 1200);
  const bold = Math.min(1, boldness(paths.length) * room);
  const plans = pastPlans(cohort, limit);
  drawBands(sheet, cohort);
  // Complications go on top, or the many without would bury them.
  for (const onTop of [false, true]) {
    plans.forEach(({ colour, fails }, i) => {
      if (Boolean(cohort.event[i]) !== onTop) return;
      stroke(sheet, paths[i], { colour, width, alpha: fails || !limit ? bold : bold / 4 });
    });
  }
  const { dose_gy, mean_with_event, mean_without_event } = cohort;
  const pen = { width: 2, dash: MEAN_DASH };
  strokeWithHalo(sheet, { dose_gy, volume: mean_without_event }, { ...pen, colour: themeColour("no-event") });
  strokeWithHalo(sheet, { dose_gy, volume: mean_with_event }, { ...pen, colour: themeColour("event") });
}

/**
 * The cohort shows as whole curves, or else as ticks at the limit's dose. A new plan goes on top.
 *
 * @param {Plot} plot
 * @param {VolumeAxis} [axis] The limit is in its units.
 */
export function curveLayer(plot, { scale } = PERCENT_AXIS) {
  const canvas = el("canvas", { class: "curves" });
  plot.overlay.prepend(canvas);
  /** @type {{cohort: CohortCurves | null, whole: boolean, plan: Curve | null, limit: Point | null}} */
  const state = { cohort: null, whole: false, plan: null, limit: null };
  /** @type {Path2D[] | null} */
  let paths = null;
  let frame = 0;
  let timer = 0;

  function paint() {
    clearTimeout(timer);
    [frame, timer] = [0, 0];
    const [geometry, context] = [plot.geometry(), canvas.getContext("2d")];
    if (!geometry || !context) return;
    canvas.width = geometry.width * devicePixelRatio;
    canvas.height = geometry.height * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    /** @type {Sheet} */
    const sheet = { context, toPixel: ({ x, y }) => geometry.toPixel({ x, y: scale * y }) };
    const { cohort, whole, plan } = state;
    const limit = state.limit && { x: state.limit.x, y: state.limit.y / scale };
    if (cohort && whole) {
      paths ??= cohort.volume.map((volume) => pathOf({ dose_gy: cohort.dose_gy, volume }, sheet.toPixel));
      drawCurves(sheet, cohort, paths, limit);
    } else if (cohort && limit) drawTicks(sheet, cohort, limit);
    if (plan) strokeWithHalo(sheet, plan, { colour: themeColour("ink"), width: 3 });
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
      if (Object.entries(change).every(([name, value]) => Reflect.get(state, name) === value)) return;
      if ("cohort" in change) paths = null;
      Object.assign(state, change);
      if (!("limit" in change && state.whole && paths)) repaint();
      else if (!timer) timer = setTimeout(repaint, REST_MS_PER_CURVE * paths.length);
    },
  };
}
