/** On the main plot: the mean DVHs of the plans that fail the constraint, as treated and after re-planning. */

import { api } from "../../api/client.js";
import { latestWins } from "../../api/latest.js";
import { el } from "../../ui/dom.js";
import { legendEntry } from "../../ui/layout.js";
import { ANSWER_NAMES } from "../../ui/two-answers.js";

/** @import { ReadyModel } from "../../api/types.js" */
/** @import { curveLayer } from "../../plots/curve-layer.js" */
/** @import { Inquiry } from "../inquiry.js" */

/** A drag in passing does not ask for them. */
const REST_MS = 150;

/**
 * Keeps the curves up to date, and returns their legend. The legend always takes its room, or the plot would change
 * its size under a dragging hand.
 *
 * @param {ReadyModel} model
 * @param {Inquiry} inquiry
 * @param {ReturnType<typeof curveLayer>} curves
 * @param {AbortSignal} signal
 */
export function replannedDvhs(model, inquiry, curves, signal) {
  const likeMet = legendEntry("like-met", ANSWER_NAMES.past_plans.toLowerCase());
  const legend = el(
    "div",
    { class: "legend replanned-legend" },
    el("span", {}, "Failing plans, on average:"),
    legendEntry("as-treated", "as treated"),
    legendEntry("constrained", ANSWER_NAMES.replanning.toLowerCase()),
    likeMet,
  );
  /** @param {import("../../api/types.js").ReplannedCurves | null} replanned */
  function show(replanned) {
    curves.update({ replanned });
    legend.dataset.drawn = String(Boolean(replanned?.today));
    likeMet.dataset.drawn = String(Boolean(replanned?.met));
  }
  const requests = latestWins({
    signal,
    lanes: 1,
    send: (/** @type {string} */ text) => api.replannedCurves(model.id, text, inquiry.among()),
    onReply: (reply, current) => current && show(reply),
    // The answer beside the plot says what is wrong.
    onError: () => show(null),
  });
  let [wanted, timer] = ["", 0];
  show(null);
  inquiry.watch(({ status, text }) => {
    const next = status === "answered" ? text : "";
    if (next === wanted) return;
    wanted = next;
    clearTimeout(timer);
    requests.forget();
    show(null);
    if (next) timer = setTimeout(() => requests.ask(next), REST_MS);
  });
  return legend;
}
