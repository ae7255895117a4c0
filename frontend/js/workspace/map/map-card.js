/** The main plot with its toolbar and legend. */

import { api } from "../../api/client.js";
import { latestWins, once } from "../../api/latest.js";
import { contourPlot } from "../../plots/contour-plot.js";
import { curveLayer } from "../../plots/curve-layer.js";
import { declutter } from "../../plots/declutter.js";
import { keyOf, subjectOf } from "../../plots/download/description.js";
import { constraintHandles } from "../../plots/handle.js";
import { markLayer } from "../../plots/marks.js";
import { loadPlotly } from "../../plots/plotly.js";
import { paler } from "../../plots/scales.js";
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
import { briefAnswer } from "../answer/brief.js";
import { driverStrip } from "../drivers.js";
import { cohortLegend } from "./map-legend.js";
import { MAP_VIEWS } from "./map-views.js";
import { replannedDvhs } from "./replanned-dvhs.js";

/** @import { ReadyModel } from "../../api/types.js" */
/** @import { Audience } from "../../ui/population.js" */
/** @import { ChosenQuestion } from "../../ui/two-answers.js" */
/** @import { Inquiry } from "../inquiry.js" */
/** @import { Plan } from "../plan.js" */
/** @import { LoadedMap, MapView } from "./map-views.js" */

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
  const display = watched({ view: opening.value, dvhs: query.get("dvhs") === "on" });
  const cohortCurves = once(() => api.curves(model.id));
  const loadDrivers = once(() => api.drivers(model.id));

  const focus = () => inquiry.get().point;
  const contours = contourPlot({ label: "Contours over dose and volume", doseLabel, signal, focus });
  const curves = curveLayer(contours.plot, axis);
  const marks = markLayer(contours.plot);
  const handles = constraintHandles(
    contours.plot,
    { doseRange, doses: model.summary.measured_doses_gy, top: axis.top },
    {
      mayPlace: inquiry.mayPlace,
      onMove: inquiry.moveTo,
      onSelect: inquiry.select,
      onRemove: inquiry.remove,
    },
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
  const stage = el("div", { class: "stage" }, contours.plot.element, cover);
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
  const dvhs = el("input", { type: "checkbox", checked: display.get().dvhs });
  dvhs.addEventListener("change", () => {
    showCohort();
    showView(display.get().view);
  });
  const questionTool = questionControl("Answer on the map", question);
  const replanned = replannedDvhs(model, inquiry, curves, signal);
  const legends = el(
    "div",
    { class: "legends" },
    contours.key,
    questionTool,
    dvhLegend,
    replanned,
    planLegend,
  );

  /** @type {Map<string, () => Promise<LoadedMap>>} */
  const loaders = new Map();
  /** @param {MapView} view */
  function load(view) {
    const [among, by] = [view.ofAnswers ? inquiry.among() : audience.population, question.get()];
    const key = view.ofAnswers ? `${view.value} ${among.horizon} ${by}` : view.value;
    const loader = loaders.get(key) ?? once(() => view.load(model, among, by));
    loaders.set(key, loader);
    return loader();
  }
  /** @param {unknown} error */
  const fail = (error) =>
    fill(
      cover,
      errorState(error, () => showView(display.get().view)),
    );

  /** @type {(view: MapView, loaded: LoadedMap) => Promise<void>} */
  function draw({ title, captionAlone }, { field, result }) {
    const alone = model.other_organs.length > 0 ? ` The map is for ${model.organ} alone.` : "";
    const describe = () => ({
      ...subjectOf(model, result),
      title,
      key: keyOf(dvhLegend, replanned, planLegend),
      caption: (captionAlone ?? caption.textContent) + alone,
    });
    return contours.show(dvhs.checked ? { ...field, scale: paler(field.scale) } : field, describe);
  }
  const views = latestWins({
    signal,
    send: (/** @type {MapView} */ view) => Promise.all([load(view), loadPlotly()]),
    onReply([loaded], current, view) {
      if (!current) return;
      fill(cover);
      caption.append(loaded.result.note ?? "");
      draw(view, loaded).catch(fail);
    },
    onError: fail,
  });

  /** @param {string} name */
  function showView(name) {
    const view = MAP_VIEWS.find(({ value }) => value === name) ?? opening;
    display.set({ ...display.get(), view: name });
    questionTool.hidden = !view.ofAnswers;
    fill(caption, view.caption(question.get()));
    const behind = horizon !== undefined && !view.ofAnswers;
    fill(stamp, syntheticBadge(model), populationBadge(audience.label), caveats(model, behind));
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
    el("div", { class: "actions" }, el("label", { class: "check" }, dvhs, "Cohort DVHs"), contours.zoom),
  );
  const element = el(
    "section",
    { class: "card map", "aria-label": "Plot" },
    toolbar,
    briefAnswer(model, inquiry),
    problem,
    stage,
    drivers,
    legends,
    caption,
  );
  fitToWindow(element, signal);
  return { element, display, marks, cohortCurves, loadDrivers };
}
