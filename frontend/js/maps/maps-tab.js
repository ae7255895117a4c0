/** The maps by which a physicist checks the contours. */

import { api } from "../api/client.js";
import { latestWins, once } from "../api/latest.js";
import { contourPlot } from "../plots/contour-plot.js";
import { markLayer } from "../plots/marks.js";
import { loadPlotly } from "../plots/plotly.js";
import { surfacePlot } from "../plots/surface-plot.js";
import { modelHref, navigate } from "../router.js";
import { segmented } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { constraintLabel } from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";
import { forAudience, populationBadge, populationControl } from "../ui/population.js";
import { errorState, loadingState } from "../ui/states.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { plottedLimits } from "../workspace/limits.js";
import { CHECK_MAPS } from "./check-maps.js";

/** @import { Marks } from "../plots/marks.js" */
/** @import { Audience } from "../ui/population.js" */
/** @import { TabContext } from "../views/model-tabs.js" */
/** @import { CheckMap } from "./check-maps.js" */

/**
 * The URL's query holds `map`, and the workspace's `constraint` and population.
 *
 * @param {TabContext} context
 */
export const mapsTab = (context) => forAudience(context, (audience) => maps(context, audience));

/** @type {(context: TabContext, marks: Marks) => Promise<void>} */
async function markConstraint({ model, visit: { query } }, marks) {
  const constraint = query.get("constraint");
  // The workspace says what is wrong with a constraint that cannot be read.
  const effect = constraint && (await api.effect(model.id, constraint).catch(() => null));
  if (!effect) return;
  const onPick = () => navigate(modelHref(model.id, { query }));
  const limits = plottedLimits(effect, volumeAxis(model)).flatMap(({ point, text }) => {
    const label = constraintLabel(text, model.summary.dose_label);
    return point ? [{ point, kind: "pinned", label, name: `Open ${label} in the workspace`, onPick }] : [];
  });
  marks.set("constraint", limits);
}

/** @type {(context: TabContext, audience: Audience) => HTMLElement} */
function maps(context, audience) {
  const { model, visit } = context;
  const [{ query, signal }, doseLabel] = [visit, model.summary.dose_label];
  const surface = once(() => api.surface(model.id, audience.population));
  const contours = contourPlot({ label: "Contours over dose and volume", doseLabel, signal });
  const solid = surfacePlot({ doseLabel, signal });
  const [stamp, cover] = [el("div", { class: "plot-stamp" }), el("div", { class: "cover" })];
  const caption = el("p", { class: "caption" });
  const legends = el("div", { class: "legends" }, contours.key);
  contours.plot.overlay.append(stamp);
  markConstraint(context, markLayer(contours.plot));

  let shown = CHECK_MAPS.find(({ value }) => value === query.get("map")) ?? CHECK_MAPS[0];
  const population = () => (audience.label && shown.wholeCohort ? "the whole cohort" : audience.label);
  const describe = () => ({ title: shown.title, caption: caption.textContent, population: population() });
  /** @param {unknown} error */
  const fail = (error) => fill(cover, errorState(error, show));
  const requests = latestWins({
    signal,
    send: (/** @type {CheckMap} */ map) =>
      Promise.all([map.field?.(model, surface), surface(), loadPlotly()]),
    onReply([field, grid], current) {
      if (!current) return;
      fill(cover);
      (field ? contours.show(field, describe) : solid.show(grid, describe)).catch(fail);
    },
    onError: fail,
  });

  function show() {
    for (const part of [contours.plot.element, contours.zoom, legends]) part.hidden = !shown.field;
    solid.element.hidden = Boolean(shown.field);
    fill(caption, shown.caption());
    fill(stamp, syntheticBadge(model), populationBadge(population()));
    fill(cover, loadingState("Drawing the plot…"));
    requests.ask(shown);
  }
  const choice = segmented("Map", CHECK_MAPS, shown.value, (name) => {
    shown = CHECK_MAPS.find(({ value }) => value === name) ?? shown;
    query.set("map", name);
    visit.setQuery(query);
    show();
  });
  show();

  const among = populationControl(model, audience, () => query);
  const card = el(
    "section",
    { class: "card map checking", "aria-label": "Plot" },
    el("div", { class: "toolbar" }, choice, el("div", { class: "actions" }, among.link, contours.zoom)),
    el("div", { class: "stage" }, contours.plot.element, solid.element, cover),
    legends,
    caption,
  );
  return el("div", { class: "stack" }, among.banner, card);
}
