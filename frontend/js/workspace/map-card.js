/** The main plot with its toolbar and legend. */

import { api } from "../api/client.js";
import { latestWins, once } from "../api/latest.js";
import { contourPlot } from "../plots/contour-plot.js";
import { curveLayer } from "../plots/curve-layer.js";
import { constraintHandle } from "../plots/handle.js";
import { loadPlotly } from "../plots/plotly.js";
import { surfacePlot } from "../plots/surface-plot.js";
import { segmented } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { acceptDrops } from "../ui/file-drop.js";
import { constraintLabel } from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";
import { populationBadge } from "../ui/population.js";
import { errorNotice, errorState, loadingState } from "../ui/states.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { watched } from "../ui/watched.js";
import { driverStrip } from "./drivers.js";
import { constraintAt } from "./inquiry.js";
import { MAP_VIEWS, withSlices } from "./map-views.js";

/** @import { ReadyModel } from "../api/types.js" */
/** @import { Audience } from "../ui/population.js" */
/** @import { Inquiry } from "./inquiry.js" */
/** @import { Plan } from "./plan.js" */

const SLICES_CAPTION =
  "Each dot is where a separate fit at that one dose reaches a contour's level; the levels alternate in shape. " +
  "Where dots stray from their contour, the surface is borrowing from other doses.";

/** @type {(kind: string, text: string) => HTMLElement} */
const legendEntry = (kind, text) => el("span", {}, el("span", { class: `swatch ${kind}` }), text);

/** @type {(model: ReadyModel, audience: Audience, whole: boolean) => (HTMLElement | false)[]} */
const cohortLegend = ({ summary }, { label }, whole) => [
  el("span", {}, `${label ? "The whole cohort's plans" : "Past plans"}${whole ? "" : " at this dose"}:`),
  legendEntry("no-event", "no complication"),
  legendEntry("event", "complication"),
  summary.censored > 0 && legendEntry("censored", "lost to follow-up"),
  whole && legendEntry("mean", "means"),
  el("span", {}, "(bolder ones fail)"),
];

/** @type {(bands: object[], whole: boolean) => (HTMLElement | false)[]} */
const bandLegend = (bands, whole) =>
  whole && bands.length > 0
    ? [
        el("span", {}, "The whole cohort's plans, as mean ± 1 SD:"),
        legendEntry("no-event", "no complication"),
        legendEntry("event", "complication"),
      ]
    : [whole && el("span", {}, "Too few past plans to show as bands.")];

/**
 * Tells the style sheet how much heading and warning stands above the card, so its caption stays in view.
 *
 * @param {HTMLElement} card
 * @param {AbortSignal} signal
 */
function fitToWindow(card, signal) {
  const fit = () => card.style.setProperty("--above", `${card.offsetTop}px`);
  const changes = new ResizeObserver(() => requestAnimationFrame(fit));
  changes.observe(card);
  signal.addEventListener("abort", () => changes.disconnect());
}

/**
 * @param {{model: ReadyModel, audience: Audience, inquiry: Inquiry, plan: Plan, query: URLSearchParams,
 *   signal: AbortSignal}} options
 */
export function mapCard({ model, audience, inquiry, plan, query, signal }) {
  const axis = volumeAxis(model);
  const { dose_label: doseLabel, dose_range_gy: doseRange } = model.summary;
  const opening = MAP_VIEWS.find(({ value }) => value === query.get("view")) ?? MAP_VIEWS[0];
  const display = watched({
    view: opening.value,
    dvhs: query.get("dvhs") === "on",
    slices: query.get("slices") === "on",
  });
  const surface = once(() => api.surface(model.id, audience.population));
  const cohortCurves = once(() => api.curves(model.id));

  const focus = () => inquiry.get().point;
  const contours = contourPlot({ label: "Contours over dose and volume", doseLabel, signal, focus });
  const solid = surfacePlot({ doseLabel, signal });
  const curves = curveLayer(contours.plot, axis);
  const handle = constraintHandle(contours.plot, {
    doseRange,
    doses: model.summary.measured_doses_gy,
    top: axis.top,
    describe: (point) => constraintLabel(constraintAt(point, axis), doseLabel),
    onMove: inquiry.moveTo,
  });
  const stamp = el("div", { class: "plot-stamp" });
  contours.plot.overlay.append(stamp);
  inquiry.watch(({ point }) => {
    handle.set(point);
    curves.update({ limit: point });
  });

  const cover = el("div", { class: "cover" });
  const stage = el("div", { class: "stage" }, contours.plot.element, solid.element, cover);
  // With no dose-response the page says so at its top, and drivers would be noise.
  const drivers =
    model.estimator === "ensemble" &&
    model.summary.dose_response.shown &&
    driverStrip({
      model,
      inquiry,
      contours: contours.plot,
      wholeCohortOnly: audience.label !== null,
      signal,
    });
  const caption = el("p", { class: "caption" });
  const problem = el("div");
  const dvhLegend = el("div", { class: "legend" });
  const planLegend = el("div", { class: "legend" });
  const dvhs = el("input", { type: "checkbox", checked: display.get().dvhs, onchange: showCohort });
  const flatTools = el(
    "div",
    { class: "actions" },
    el("label", { class: "check" }, dvhs, "Cohort DVHs"),
    contours.zoom,
  );
  const slices = el("input", { type: "checkbox", checked: display.get().slices });
  slices.addEventListener("change", () => {
    display.set({ ...display.get(), slices: slices.checked });
    showView(display.get().view);
  });
  const sliceTool = el("label", { class: "check" }, slices, "Slice models");
  const legends = el("div", { class: "legends" }, contours.key, sliceTool, dvhLegend, planLegend);

  const loaders = new Map(
    MAP_VIEWS.map((view) => [view, once(async () => view.field?.(model, surface, audience.population))]),
  );
  const slicedRisk = once(async () => {
    const risk = await loaders.get(MAP_VIEWS[0])?.();
    return risk && withSlices(risk, await api.slices(model.id, risk.scale.edges.slice(1, -1)));
  });
  const sliced = () => slices.checked && !sliceTool.hidden;
  /** @param {unknown} error */
  const fail = (error) =>
    fill(
      cover,
      errorState(error, () => showView(display.get().view)),
    );
  const views = latestWins({
    signal,
    send: (/** @type {(typeof MAP_VIEWS)[number]} */ view) =>
      Promise.all([sliced() ? slicedRisk() : loaders.get(view)?.(), surface(), loadPlotly()]),
    onReply([field, grid], current) {
      if (!current) return;
      fill(cover);
      (field ? contours.show(field) : solid.show(grid)).catch(fail);
    },
    onError: fail,
  });

  /** @param {string} name */
  function showView(name) {
    const view = MAP_VIEWS.find(({ value }) => value === name) ?? opening;
    display.set({ ...display.get(), view: name });
    for (const part of [contours.plot.element, flatTools, legends]) part.hidden = !view.field;
    if (drivers) drivers.hidden = !view.field;
    solid.element.hidden = Boolean(view.field);
    // The slice models are the whole cohort's, so they need not follow a subgroup's contours.
    sliceTool.hidden = view !== MAP_VIEWS[0] || audience.label !== null;
    fill(caption, sliced() ? SLICES_CAPTION : view.caption());
    const label = audience.label && view.wholeCohort ? "the whole cohort" : audience.label;
    fill(stamp, syntheticBadge(model), " ", populationBadge(label));

    fill(cover, loadingState("Drawing the plot…"));
    views.ask(view);
  }

  async function showCohort() {
    display.set({ ...display.get(), dvhs: dvhs.checked });
    fill(problem);
    try {
      const cohort = await cohortCurves();
      curves.update({ cohort, whole: dvhs.checked });
      for (const part of [stage, legends]) part.classList.toggle("under-curves", dvhs.checked);
      const { bands } = cohort;
      fill(dvhLegend, bands ? bandLegend(bands, dvhs.checked) : cohortLegend(model, audience, dvhs.checked));
    } catch (error) {
      fill(problem, errorNotice(error));
    }
  }

  plan.watch(() => {
    const curve = plan.curveOnPlot();
    curves.update({ plan: curve });
    const text = `New plan, ${curve?.structure}. A contour it crosses is not its risk`;
    fill(planLegend, curve && legendEntry("plan", text));
  });
  acceptDrops(stage, plan.open, (error) => fill(problem, errorNotice(error)));

  showView(opening.value);
  showCohort();
  const toolbar = el(
    "div",
    { class: "toolbar" },
    segmented("View", MAP_VIEWS, opening.value, showView),
    flatTools,
  );
  const element = el(
    "section",
    { class: "card map", "aria-label": "Plot" },
    toolbar,
    problem,
    stage,
    drivers,
    legends,
    caption,
  );
  fitToWindow(element, signal);
  return { element, display };
}
