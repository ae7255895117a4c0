/** One family: its contours once it is fitted, and until then a way to fit it. */

import { isFitting, isReady } from "../api/client.js";
import { progressText } from "../fitting/fit-progress.js";
import { contourPlot } from "../plots/contour-plot.js";
import { dot } from "../plots/download/drawing.js";
import { axisOf } from "../plots/field.js";
import { place } from "../plots/plot.js";
import { CONTOURS_CAPTION } from "../plots/risk-field.js";
import { act, actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { typeset } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { errorNotice, errorState, loadingState } from "../ui/states.js";
import { PERCENT_AXIS } from "../ui/volume-axis.js";
import { limitAt } from "../workspace/limits.js";

/** @import { Model } from "../api/types.js" */
/** @import { Field } from "../plots/field.js" */
/** @import { Point } from "../plots/plot.js" */

/**
 * @param {{label: string, hint: string}} family
 * @param {object} options
 * @param {string} options.doseLabel
 * @param {() => Promise<unknown>} options.fit
 * @param {(id: string) => Promise<unknown>} options.cancel
 * @param {AbortSignal} options.signal
 */
export function familyCard({ label, hint }, { doseLabel, fit, cancel, signal }) {
  const contours = contourPlot({ label: `Contours of the ${label.toLowerCase()} family`, doseLabel, signal });
  const marker = el("div", { class: "constraint-marker", hidden: true });
  contours.plot.overlay.append(marker);
  const [cover, outcome] = [el("div", { class: "cover" }), el("div")];
  const start = actionButton(`Fit ${label.toLowerCase()}`, outcome, fit);
  const [bar, progress] = [el("progress", { max: 1, "aria-label": `Progress of ${label}` }), el("p")];

  /** @type {Point | null} */
  let point = null;
  let volumes = PERCENT_AXIS;
  function mark() {
    const geometry = contours.plot.geometry();
    marker.hidden = !point || !geometry?.contains(point);
    if (point && geometry) place(marker, geometry.toPixel(point));
  }
  contours.plot.onLayout(mark);
  contours.plot.onDownload(({ toPixel }) => {
    if (!point || marker.hidden) return {};
    const at = toPixel(point);
    return { symbols: [dot(at)], tags: [{ at, text: typeset(limitAt("V", point, volumes).text) }] };
  });
  const describe = () => ({
    title: `Risk contours of the ${label.toLowerCase()} family`,
    caption: CONTOURS_CAPTION,
  });

  /** @param {Model | undefined} model */
  function standIn(model) {
    if (model && isReady(model)) return loadingState("Drawing the plot…");
    if (model && isFitting(model)) {
      const stop = actionButton("Cancel fit", outcome, () => cancel(model.id));
      return el("div", { class: "state" }, progress, bar, stop, outcome);
    }
    const ending =
      model && (model.cancelled ? el("p", {}, "The fit was cancelled.") : errorNotice(model.error));
    return el("div", { class: "state" }, el("p", {}, hint), ending, start, outcome);
  }

  let shown = "";
  return {
    element: card({ title: label }, el("div", { class: "stage" }, contours.plot.element, cover)),
    /** As if its button were pressed, so that a refusal shows here. */
    start: () => act(start, outcome, fit),
    /** @param {Model | undefined} model */
    follow(model) {
      if (model) [bar.value, progress.textContent] = [model.progress, progressText(model)];
      // A button that was replaced at each poll would lose its focus.
      const stage = `${model?.id} ${model && isFitting(model) ? "fitting" : model?.status}`;
      if (stage !== shown) fill(cover, standIn(model));
      shown = stage;
    },
    /** @param {Field} field */
    async draw(field) {
      volumes = axisOf(field);
      await contours.show(field, describe);
      fill(cover);
    },
    /** @type {(error: unknown, retry: () => unknown) => unknown} */
    fail: (error, retry) => fill(cover, errorState(error, retry)),
    /** @param {Point | null} next */
    mark(next) {
      point = next;
      mark();
    },
  };
}
