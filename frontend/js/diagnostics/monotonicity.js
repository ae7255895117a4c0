/** Whether the cohort bears out a surface that rises: the dose-response test and the ordering check. */

import { api } from "../api/client.js";
import { keyOf } from "../plots/download/description.js";
import { createPlot } from "../plots/plot.js";
import { axis, line } from "../plots/plotly.js";
import { el, fill } from "../ui/dom.js";
import { count, counted, fixed, trimmed } from "../ui/format.js";
import { card, hint, legendEntry } from "../ui/layout.js";
import { errorState, loadingState } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";
import { changeUnit, onAxis, volumeAxis, volumeText } from "../ui/volume-axis.js";
import { checkBadge } from "./outcome.js";

/** @import { Crossing, MeanCurve, ReadyModel } from "../api/types.js" */

/** @param {ReadyModel} model */
export function doseResponseCard({ summary: { dose_response: test } }) {
  const help =
    `The whole cohort's strongest link between volume and complication, at any dose, against ` +
    `${count(test.permutations)} shuffles of the patients. It allows for the covariates.`;
  return card(
    { title: "Dose-response", actions: checkBadge(test.shown, "Found", "None found") },
    el("p", {}, test.message),
    hint(help),
  );
}

/**
 * @param {ReadyModel} model
 * @param {number[]} doses
 * @param {Crossing} crossing
 * @param {AbortSignal} signal
 */
function deepestCrossing(model, doses, { through_lower, through_higher, dose_gy, depth }, signal) {
  const [volumes, doseLabel] = [volumeAxis(model), model.summary.dose_label];
  const plot = createPlot({ label: "The two mean DVHs that cross most deeply", signal });
  /** @type {(curve: MeanCurve, colour: string, dash: string) => object[]} */
  const traces = (curve, colour, dash) => [
    line(doses, onAxis(volumes, curve.volume), { color: colour, width: 2, dash }),
    line([curve.dose_gy, curve.dose_gy], onAxis(volumes, curve.volume_range), { color: colour, width: 5 }),
  ];
  const gap = [through_lower, through_higher].map(({ volume }) => volume[doses.indexOf(dose_gy)]);
  const figure = () => ({
    data: [
      ...traces(through_lower, themeColour("accent"), "solid"),
      ...traces(through_higher, themeColour("ink"), "dash"),
      line([dose_gy, dose_gy], onAxis(volumes, gap), { color: themeColour("bad"), width: 2 }),
    ],
    layout: {
      xaxis: axis(`Dose (${doseLabel})`, { range: [doses[0], doses.at(-1)], fixedrange: true }),
      yaxis: axis(`Volume (${volumes.unit})`, { range: [0, volumes.top], fixedrange: true }),
    },
  });
  /** @type {(curve: MeanCurve, kind: string) => HTMLElement} */
  function entry({ dose_gy, volume_range, patients }, kind) {
    const band = volume_range.map((edge) => volumeText(volumes, volumes.scale * edge)).join(" to ");
    const text = `Mean of ${counted(patients, "plan")} with ${band} at ${trimmed(dose_gy)} ${doseLabel}`;
    return legendEntry(kind, text);
  }
  const where =
    `Deepest crossing: at ${trimmed(dose_gy)} ${doseLabel} the solid curve, which should be the lower, lies ` +
    `${fixed(volumes.scale * depth, 1)} ${changeUnit(volumes)} above the dashed one.`;
  const legend = el(
    "div",
    { class: "legend" },
    entry(through_lower, "accent"),
    entry(through_higher, "mean"),
  );
  return {
    draw: () => plot.draw(figure, () => ({ title: "Ordering of DVHs", key: keyOf(legend), caption: where })),
    parts: [el("p", {}, where), el("div", { class: "stage small" }, plot.element), legend],
  };
}

/**
 * @param {ReadyModel} model
 * @param {AbortSignal} signal
 */
export function orderingCard(model, signal) {
  const [body, badge] = [el("div", { class: "stack tight" }), el("span")];
  async function load() {
    fill(body, loadingState("Comparing mean curves…"));
    try {
      const { dose_gy, holds, deepest, message } = await api.ordering(model.id);
      if (signal.aborted) return;
      const crossing = deepest && deepestCrossing(model, dose_gy, deepest, signal);
      fill(badge, holds !== null && checkBadge(holds, "Holds", "In doubt"));
      fill(body, el("p", {}, message), crossing?.parts);
      await crossing?.draw();
    } catch (error) {
      fill(body, errorState(error, load));
    }
  }
  load();
  const help =
    "Plans through a lower point of the DVH should be lower at the other doses too. Checked on the whole " +
    "cohort, with no adjustment.";
  return card({ title: "Ordering of DVHs", actions: badge }, body, hint(help));
}
