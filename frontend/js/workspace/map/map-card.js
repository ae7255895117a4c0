/** The main plot with its toolbar and legend. */

import { api } from "../../api/client.js";
import { latestWins, once } from "../../api/latest.js";
import { contourPlot } from "../../plots/contour-plot.js";
import { curveLayer } from "../../plots/curve-layer.js";
import { declutter } from "../../plots/declutter.js";
import { constraintHandles } from "../../plots/handle.js";
import { markLayer } from "../../plots/marks.js";
import { loadPlotly } from "../../plots/plotly.js";
import { surfacePlot } from "../../plots/surface-plot.js";
import { segmented } from "../../ui/controls.js";
import { el, fill } from "../../ui/dom.js";
import { acceptDrops } from "../../ui/file-drop.js";
import { constraintLabel } from "../../ui/format.js";
import { legendEntry, syntheticBadge } from "../../ui/layout.js";
import { populationBadge } from "../../ui/population.js";
import { errorNotice, errorState, loadingState } from "../../ui/states.js";
import { questionControl } from "../../ui/two-answers.js";
import { timeUnit } from "../../ui/verdict.js";
import { volumeAxis } from "../../ui/volume-axis.js";
import { watched } from "../../ui/watched.js";
import { driverStrip } from "../drivers.js";
import { cohortLegend } from "./map-legend.js";
import { MAP_VIEWS, withSlices } from "./map-views.js";
import { replannedDvhs } from "./replanned-dvhs.js";

/** @import { ReadyModel } from "../../api/types.js" */
/** @import { Audience } from "../../ui/population.js" */
/** @import { ChosenQuestion } from "../../ui/two-answers.js" */
/** @import { Inquiry } from "../inquiry.js" */
/** @import { Plan } from "../plan.js" */

const SLICES_CAPTION =
  "Each dot is where a separate fit at that one dose reaches a contour's level; the levels alternate in shape. " +
  "Where dots stray from their contour, the surface is borrowing from other doses.";

/**
 * What the plot leaves out, said on it.
 *
 * @param {ReadyModel} model
 * @param {boolean} behind Whether it stays at the fit's horizon while the answer is for another.
 */
const caveats = (model, behind) =>
  [
    model.other_organs.length > 0 && `${model.organ} alone`,
    behind && `This plot stays at the fit's horizon: ${model.horizon} (${timeUnit(model)})`,
  ].map((text) => text && el("span", { class: "badge caveat" }, text));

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
 * @param {{model: ReadyModel, audience: Audience, inquiry: Inquiry, question: ChosenQuestion, plan: Plan,
 *   query: URLSearchParams, signal: AbortSignal}} options
 */
export function mapCard({ model, audience, inquiry, question, plan, query, signal }) {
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
  const loadDrivers = once(() => api.drivers(model.id));

  const focus = () => inquiry.get().point;
  const contours = contourPlot({ label: "Contours over dose and volume", doseLabel, signal, focus });
  const solid = surfacePlot({ doseLabel, signal });
  const curves = curveLayer(contours.plot, axis);
  const marks = markLayer(contours.plot);
  const handles = constraintHandles(
    contours.plot,
    { doseRange, doses: model.summary.measured_doses_gy, top: axis.top },
    { onMove: inquiry.moveTo, onSelect: inquiry.select, onRemove: inquiry.remove },
  );
  const stamp = el("div", { class: "plot-stamp" });
  contours.plot.overlay.append(stamp);
  let { horizon } = inquiry.get();
  inquiry.watch((state) => {
    const shown = state.limits.map(({ point, text, metric }) => ({
      point,
      label: constraintLabel(text, doseLabel),
      onDoseAxis: metric !== "V",
    }));
    handles.set(shown, state.selected);
    curves.update({ limit: state.point });
    if (state.horizon === horizon) return;
    horizon = state.horizon;
    showView(display.get().view);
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
      load: loadDrivers,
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
  const questionTool = questionControl("Answer on the map", question);
  const replanned = replannedDvhs(model, inquiry, curves, signal);
  const legends = el(
    "div",
    { class: "legends" },
    contours.key,
    sliceTool,
    questionTool,
    dvhLegend,
    replanned,
    planLegend,
  );

  /** @type {Map<string, () => Promise<(import("../../plots/field.js").Field & {note?: string | null}) | undefined>>} */
  const loaders = new Map();
  /** @param {(typeof MAP_VIEWS)[number]} view */
  function load(view) {
    const among = view.atAnyHorizon ? inquiry.among() : audience.population;
    const by = question.get();
    const key = `${view.value} ${among.horizon} ${view.byQuestion && by}`;
    const loader = loaders.get(key) ?? once(async () => view.field?.(model, surface, among, by));
    loaders.set(key, loader);
    return loader();
  }
  const slicedRisk = once(async () => {
    const risk = await load(MAP_VIEWS[0]);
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
      Promise.all([sliced() ? slicedRisk() : load(view), surface(), loadPlotly()]),
    onReply([field, grid], current) {
      if (!current) return;
      fill(cover);
      if (field && "note" in field) caption.append(String(field.note ?? ""));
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
    questionTool.hidden = !view.byQuestion;
    const behind = horizon !== undefined && !view.atAnyHorizon;
    fill(
      caption,
      behind && !view.field && `It stays at the fit's horizon, ${model.horizon}. `,
      sliced() ? SLICES_CAPTION : view.caption(question.get()),
    );
    const label = audience.label && view.wholeCohort ? "the whole cohort" : audience.label;
    fill(stamp, syntheticBadge(model), populationBadge(label), caveats(model, behind));
    declutter(contours.plot.overlay);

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
      fill(dvhLegend, cohortLegend(cohort, audience.label !== null, dvhs.checked));
    } catch (error) {
      fill(problem, errorNotice(error));
    }
  }

  plan.watch(() => {
    const curve = plan.curveOnPlot();
    curves.update({ plan: curve });
    const text = `${plan.name()}, ${curve?.structure}. A contour it crosses is not its risk`;
    fill(planLegend, curve && legendEntry("plan", text));
  });
  acceptDrops(stage, plan.open, (error) => fill(problem, errorNotice(error)));

  showView(opening.value);
  let asked = question.get();
  question.watch((next) => {
    if (next !== asked && !questionTool.hidden) showView(display.get().view);
    asked = next;
  });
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
  return { element, display, marks, cohortCurves, loadDrivers };
}
