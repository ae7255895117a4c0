/** What drives the risk, under the contours and on their dose axis, with the constraint's dose marked. */

import { uprightMarker } from "../plots/download/drawing.js";
import { driverPlot } from "../plots/driver-plot.js";
import { place } from "../plots/plot.js";
import { el, fill } from "../ui/dom.js";
import { trimmed, typeset, wholePercent } from "../ui/format.js";
import { messageOf } from "../ui/states.js";

/** @import { Drivers, ReadyModel } from "../api/types.js" */
/** @import { Plot } from "../plots/plot.js" */
/** @import { Inquiry } from "./inquiry.js" */

/** As a share of the dose range: how far "near a dose" reaches, as in the server's own message. */
const NEAR = 0.12;
const [LITTLE, MOST] = [0.15, 0.5];

/**
 * @param {Drivers} drivers
 * @param {number} dose
 * @param {string} doseLabel
 */
function reading({ dose_gy, along_dose, status, organs }, dose, doseLabel) {
  const reach = NEAR * dose_gy[dose_gy.length - 1];
  const near = along_dose.filter((_, i) => Math.abs(dose_gy[i] - dose) <= reach);
  const share = dose_gy[1] * near.reduce((sum, { estimate }) => sum + Number(estimate), 0);
  // With several organs, the status says which organ it is, and nothing of where along its doses.
  const roles =
    status === "clear" && organs.length === 1
      ? ["mostly travels with the cause", "acts on part of the cause", "acts on the cause"]
      : [
          "probably only travels with the cause",
          "may act on the cause or only travel with it",
          "may well act on the cause",
        ];
  return [
    el(
      "strong",
      {},
      `A limit at ${trimmed(dose)} ${doseLabel} ${roles[Number(share >= LITTLE) + Number(share >= MOST)]}`,
    ),
    `: doses near it carry about ${wholePercent(share)} of the effect.`,
  ];
}

/**
 * Its height is fixed, so that the contours never move under a dragging hand.
 *
 * @param {{model: ReadyModel, inquiry: Inquiry, contours: Plot, wholeCohortOnly: boolean,
 *   load: () => Promise<Drivers>, signal: AbortSignal}} options
 */
export function driverStrip({ model, inquiry, contours, wholeCohortOnly, load, signal }) {
  const { plot, show } = driverPlot(signal, model.summary.dose_label, false);
  plot.element.className = "driver-plot";
  const marker = el("div", { class: "profile-marker", hidden: true });
  plot.overlay.append(el("span", { class: "driver-label" }, "Risk drivers"), marker);
  const [role, message] = [el("p", { class: "driver-role" }), el("p", { class: "driver-message" })];
  /** @type {Drivers | undefined} */
  let drivers;
  let drawn = "";

  /** @param {unknown} error */
  const fail = (error) => fill(message, `What drives the risk could not be shown. ${messageOf(error)}`);

  function draw() {
    const doses = contours.geometry()?.ranges.x;
    if (!drivers || !doses || drawn === String(doses)) return;
    drawn = String(doses);
    show(drivers, doses).catch(fail);
  }
  function mark() {
    const [{ point }, geometry] = [inquiry.get(), plot.geometry()];
    const at = point && { x: point.x, y: 0 };
    marker.hidden = !at || !geometry?.contains(at);
    if (at && geometry) place(marker, { x: geometry.toPixel(at).x, y: 0 });
    fill(role, drivers && point && reading(drivers, point.x, model.summary.dose_label));
  }
  contours.onLayout(draw);
  plot.onLayout(mark);
  plot.onDownload((geometry) => {
    const { point, limits, selected } = inquiry.get();
    return point && !marker.hidden ? uprightMarker(geometry, point.x, typeset(limits[selected].text)) : {};
  });
  inquiry.watch(mark);
  load().then((reply) => {
    drivers = reply;
    fill(message, wholeCohortOnly && "For the whole cohort. ", reply.message);
    draw();
    mark();
  }, fail);
  const stage = el("div", { class: "stage" }, plot.element);
  return el(
    "div",
    { class: "drivers", role: "group", "aria-label": "What drives the risk" },
    stage,
    role,
    message,
  );
}
