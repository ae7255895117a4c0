/** Exponential tilting, as planners think of it: lower the average volume at a dose, with no hard limit. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { el, fill } from "../ui/dom.js";
import { fixed } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorNotice, loadingState } from "../ui/states.js";
import { changeUnit, volumeAxis } from "../ui/volume-axis.js";
import { effectInBrief } from "./outcome.js";

/**
 * @param {import("../views/model-tabs.js").TabContext} context
 * @param {import("../ui/population.js").Audience} audience
 */
export function tiltCard({ model, visit }, { population }) {
  const { summary } = model;
  const volumes = volumeAxis(model);
  const [low, high] = summary.dose_range_gy;
  const [, opening] =
    /^V([\d.]+)Gy/.exec(visit.query.get("constraint") ?? summary.starting_constraint ?? "") ?? [];
  const number = { type: "number", step: "any", required: true };
  const dose = el("input", { ...number, min: low, max: high, value: opening, "aria-label": "Dose" });
  const amount = el("input", {
    ...number,
    // The server's own refusal speaks of fractions, as REST does.
    min: volumes.top / 10_000,
    max: 0.99 * volumes.top,
    value: volumes.absolute ? Number((volumes.top / 50).toPrecision(1)) : 5,
    "aria-label": `Lower by (${changeUnit(volumes)})`,
  });
  const result = el("div", { "aria-live": "polite" });

  const requests = latestWins({
    signal: visit.signal,
    send: (/** @type {Parameters<typeof api.tilt>[1]} */ tilt) => api.tilt(model.id, tilt),
    onReply(effect, current) {
      if (!current) return;
      const size = fixed(effect.support.effective_sample_size, 1);
      const heading = el("strong", {}, effect.constraint);
      fill(result, effectInBrief(effect, summary, heading, [["Effective sample size", size]]));
    },
    onError: (error) => fill(result, errorNotice(error)),
  });
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    fill(result, loadingState("Working out the effect…"));
    requests.ask({
      dose_gy: dose.valueAsNumber,
      lower_by: amount.valueAsNumber / volumes.scale,
      ...population,
    });
  }
  function oninput() {
    requests.forget();
    fill(result);
  }

  const words = ["Lower the average V", dose, `${summary.dose_label} by`, amount, changeUnit(volumes)];
  const form = el(
    "form",
    { class: "actions in-words", onsubmit, oninput },
    words,
    el("button", { type: "submit" }, "Show"),
  );
  const help =
    "Plans with less volume become likelier, and none is ruled out (exponential tilting). It can answer where " +
    "too few plans met a hard limit.";
  return card({ title: "A softer push" }, hint(help), form, result);
}
