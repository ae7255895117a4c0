/** DVHs over a plot. They are drawn on a canvas, since thousands of ticks must move during a drag. */

import { el, svg } from "../ui/dom.js";
import { themeColour } from "../ui/theme.js";
import { PERCENT_AXIS } from "../ui/volume-axis.js";
import { interpolate } from "./interpolate.js";
import { clamp } from "./plot.js";

/** @import { CohortCurves, ReplannedCurves } from "../api/types.js" */
/** @import { VolumeAxis } from "../ui/volume-axis.js" */
/** @import { Plot, Point } from "./plot.js" */
/**
 * @typedef {{dose_gy: number[], volume: (number | null)[]}} Curve
 *   Its volumes are in the model's unit: a fraction or cc.
 * @typedef {{colour: string, width: number, alpha?: number, dash?: number[]}} Pen
 * @typedef {{colour: string, volume: number | null, fails: boolean}} PastPlan At the limit's dose.
 *
 * @typedef {object} Sheet The canvas, or a download's SVG. Paths are written as in SVG.
 * @property {(point: Point) => Point} toPixel
 * @property {(path: string, pen: Pen) => void} stroke
 * @property {(path: string, colour: string, alpha: number) => void} fill
 */

const MEAN_DASH = [7, 4];
/** More than this many would hide the contours and each other. */
export const MOST_CURVES = 60;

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
  const steps = volume.map((value, i) => {
    if (value === null) return "";
    const { x, y } = toPixel({ x: dose_gy[i], y: value });
    return `${volume[i - 1] == null ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  return steps.join("");
}

/** @type {(context: CanvasRenderingContext2D, toPixel: Sheet["toPixel"]) => Sheet} */
const canvasSheet = (context, toPixel) => ({
  toPixel,
  stroke(path, { colour, width, alpha = 1, dash = [] }) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha, lineJoin: "round" });
    context.setLineDash(dash);
    context.stroke(new Path2D(path));
  },
  fill(path, colour, alpha) {
    Object.assign(context, { fillStyle: colour, globalAlpha: alpha });
    context.fill(new Path2D(path));
  },
});

/** @type {(paths: SVGElement[], toPixel: Sheet["toPixel"]) => Sheet} It adds to `paths`. */
const svgSheet = (paths, toPixel) => ({
  toPixel,
  stroke(d, { colour, width, alpha = 1, dash }) {
    const pen = { stroke: colour, "stroke-width": width, "stroke-dasharray": dash?.join(" ") ?? "none" };
    paths.push(svg("path", { d, fill: "none", opacity: alpha, ...pen }));
  },
  fill: (d, colour, alpha) => paths.push(svg("path", { d, fill: colour, opacity: alpha })),
});

/**
 * @param {Sheet} sheet
 * @param {Curve} curve
 * @param {Pen} pen
 */
function strokeWithHalo(sheet, curve, pen) {
  const path = pathOf(curve, sheet.toPixel);
  sheet.stroke(path, { colour: themeColour("surface"), width: pen.width + 3, alpha: 0.85 });
  sheet.stroke(path, pen);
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
    const tick = `M${x + 3 * side} ${y.toFixed(1)}h${(fails ? 12 : 6) * side}`;
    sheet.stroke(tick, { colour, width: 1, alpha: fails ? bold : bold / 3 });
  });
}

/** @typedef {Omit<import("../api/types.js").CurveBand, "patients">} Band */

/**
 * The middle 50% and 80% of the plans with and without the complication.
 *
 * @param {CohortCurves} cohort
 * @returns {Band[]}
 */
function percentileBands({ dose_gy, volume, event: events }) {
  return [false, true].flatMap((event) => {
    const own = volume.filter((_, i) => events[i] === event);
    const columns = dose_gy.map((_, i) => Float64Array.from(own.flatMap((curve) => curve[i] ?? [])).sort());
    /** @param {number} share */
    const at = (share) => columns.map((column) => column[Math.round(share * (column.length - 1))] ?? null);
    return [0.1, 0.25].map((tail) => ({ event, lower: at(tail), upper: at(1 - tail) }));
  });
}

/**
 * @param {Sheet} sheet
 * @param {number[]} doses
 * @param {Band[]} bands
 */
function drawBands({ fill, toPixel }, doses, bands) {
  for (const { event, lower, upper } of bands) {
    /** @param {(number | null)[]} edge */
    const points = (edge) => edge.flatMap((y, i) => (y === null ? [] : [toPixel({ x: doses[i], y })]));
    const outline = [...points(upper), ...points(lower).reverse()].map(({ x, y }) => `${x} ${y}`);
    if (outline.length > 0) fill(`M${outline.join("L")}`, themeColour(event ? "event" : "no-event"), 0.18);
  }
}

/**
 * @param {Sheet} sheet
 * @param {CohortCurves} cohort
 * @param {Point | null} limit
 */
function drawCurves(sheet, cohort, limit) {
  const { dose_gy, volume, event } = cohort;
  const plans = pastPlans(cohort, limit);
  // Complications go on top, or the many without would bury them.
  for (const onTop of [false, true]) {
    plans.forEach(({ colour, fails }, i) => {
      if (Boolean(event[i]) !== onTop) return;
      const path = pathOf({ dose_gy, volume: volume[i] }, sheet.toPixel);
      sheet.stroke(path, { colour, width: 1, alpha: fails || !limit ? 0.8 : 0.2 });
    });
  }
}

/**
 * @param {Sheet} sheet
 * @param {CohortCurves} cohort
 */
function drawMeans(sheet, { dose_gy, mean_with_event, mean_without_event }) {
  const pen = { width: 2, dash: MEAN_DASH };
  strokeWithHalo(sheet, { dose_gy, volume: mean_without_event }, { ...pen, colour: themeColour("no-event") });
  strokeWithHalo(sheet, { dose_gy, volume: mean_with_event }, { ...pen, colour: themeColour("event") });
}

/**
 * The failing plans' mean curve as treated and as re-planned, with what re-planning takes off shaded between the two.
 *
 * @param {Sheet} sheet
 * @param {ReplannedCurves} curves
 */
function drawReplanned(sheet, { dose_gy, today, replanned, met }) {
  if (!today || !replanned) return;
  const [ink, accent] = ["ink", "accent"].map(themeColour);
  const between = {
    dose_gy: [...dose_gy, ...dose_gy.toReversed()],
    volume: [...today, ...replanned.toReversed()],
  };
  sheet.fill(pathOf(between, sheet.toPixel), themeColour("surface"), 0.7);
  sheet.stroke(pathOf({ dose_gy, volume: today }, sheet.toPixel), { colour: ink, width: 1.25 });
  sheet.stroke(pathOf({ dose_gy, volume: replanned }, sheet.toPixel), { colour: accent, width: 2.5 });
  if (met)
    strokeWithHalo(sheet, { dose_gy, volume: met }, { colour: themeColour("good"), width: 2, dash: [2, 3] });
}

/**
 * The cohort shows as ticks at the limit's dose, and when `whole` as curves or bands. A new plan goes on top.
 *
 * @param {Plot} plot
 * @param {VolumeAxis} [axis] The limit is in its units.
 */
export function curveLayer(plot, { scale } = PERCENT_AXIS) {
  const canvas = el("canvas", { class: "curves" });
  plot.overlay.prepend(canvas);
  /** @type {{cohort: CohortCurves | null, whole: boolean, plan: Curve | null, limit: Point | null,
   *   replanned: ReplannedCurves | null}} */
  const state = { cohort: null, whole: false, plan: null, limit: null, replanned: null };
  /** @type {Band[] | null} */
  let bands = null;
  let frame = 0;

  function paint() {
    frame = 0;
    const [geometry, context] = [plot.geometry(), canvas.getContext("2d")];
    if (!geometry || !context) return;
    canvas.width = geometry.width * devicePixelRatio;
    canvas.height = geometry.height * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    drawOn(canvasSheet(context, inModelUnits(geometry)));
  }

  /** @type {(geometry: import("./plot.js").Geometry) => Sheet["toPixel"]} */
  const inModelUnits = (geometry) => (point) => geometry.toPixel({ x: point.x, y: scale * point.y });

  /** @param {Sheet} sheet */
  function drawOn(sheet) {
    const { cohort, whole, plan } = state;
    const limit = state.limit && { x: state.limit.x, y: state.limit.y / scale };
    if (cohort && whole) {
      if (bands) drawBands(sheet, cohort.dose_gy, bands);
      else drawCurves(sheet, cohort, limit);
      drawMeans(sheet, cohort);
    }
    if (cohort && limit && (bands || !whole)) drawTicks(sheet, cohort, limit);
    if (state.replanned) drawReplanned(sheet, state.replanned);
    if (plan) strokeWithHalo(sheet, plan, { colour: themeColour("ink"), width: 3 });
  }

  function repaint() {
    if (!frame) frame = requestAnimationFrame(paint);
  }

  plot.onLayout(repaint);
  plot.onDownload((geometry) => {
    /** @type {SVGElement[]} */
    const lines = [];
    drawOn(svgSheet(lines, inModelUnits(geometry)));
    return { lines };
  });

  return {
    /** @param {Partial<typeof state>} change */
    update(change) {
      if (Object.entries(change).every(([name, value]) => Reflect.get(state, name) === value)) return;
      const { cohort } = change;
      if (cohort && cohort !== state.cohort)
        bands = cohort.bands ?? (cohort.volume.length > MOST_CURVES ? percentileBands(cohort) : null);
      Object.assign(state, change);
      repaint();
    },
  };
}
