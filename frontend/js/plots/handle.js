/** The constraint's handle. Plotly's shapes emit nothing during a drag, so it is our own element. */

import { el } from "../ui/dom.js";
import { trimmed } from "../ui/format.js";
import { clamp, place } from "./plot.js";

/** @import { Plot, Point } from "./plot.js" */

/** @type {Record<string, Point | undefined>} */
const ARROWS = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: 1 },
  ArrowDown: { x: 0, y: -1 },
};

/**
 * Whole Gy, percent and cc, as protocols are written, until the zoom gives finer steps room.
 *
 * @param {[number, number]} range
 */
function stepFor([low, high]) {
  if (high - low >= 250) return high - low >= 1500 ? 10 : 5;
  if (high - low < 10) return high - low < 1 ? 0.01 : 0.1;
  return high - low < 25 ? 0.5 : 1;
}

/**
 * @param {number} value
 * @param {number} step
 */
const snapped = (value, step) => Number((Math.round(value / step) * step).toFixed(2));

/**
 * Points are in the plot's units.
 *
 * @param {Plot} plot
 * @param {object} options
 * @param {[number, number]} options.doseRange
 * @param {number[] | null} [options.doses] For a table of a few DVH points, the only doses to stop at.
 * @param {number} [options.top] The highest volume.
 * @param {(point: Point) => string} options.describe
 * @param {(point: Point) => void} options.onMove Called for the user's moves only.
 */
export function constraintHandle(plot, { doseRange, doses, top = 100, describe, onMove }) {
  const { overlay } = plot;
  const tag = el("span", { class: "handle-tag" });
  const handle = el(
    "div",
    {
      class: "handle",
      role: "slider",
      tabindex: 0,
      hidden: true,
      "aria-label": "Constraint. Left and right arrows change the dose, up and down the volume limit",
      "aria-orientation": "vertical",
      "aria-valuemin": 0,
      "aria-valuemax": top,
    },
    tag,
  );
  const cross = el("div", { class: "cross", hidden: true }, el("span"), el("span"), el("span"));
  overlay.append(el("div", { class: "clipped" }, cross), handle);
  overlay.classList.add("placing");

  /** @type {Point | null} */
  let point = null;
  /** @type {{pointerId: number, offset: Point} | null} */
  let drag = null;

  function redraw() {
    const geometry = plot.geometry();
    cross.hidden = !point || !geometry;
    handle.hidden = !point || !geometry?.contains(point);
    if (!point || !geometry) return;
    const pixel = geometry.toPixel(point);
    place(handle, pixel);
    place(cross, pixel);
    tag.textContent = describe(point);
    tag.classList.toggle("leftward", pixel.x > geometry.width - 190);
    tag.classList.toggle("downward", pixel.y < 36);
    handle.setAttribute("aria-valuenow", trimmed(point.y));
    handle.setAttribute("aria-valuetext", describe(point));
  }

  /** @param {Point} wanted */
  function moveTo(wanted) {
    if (!point || wanted.x !== point.x || wanted.y !== point.y) {
      point = wanted;
      redraw();
      onMove(wanted);
    }
  }

  /** @param {number[]} range */
  const measuredIn = ([low, high]) => doses?.filter((dose) => dose > 0 && dose >= low && dose <= high);

  /**
   * The nearest step that is both in view and within the model's doses.
   *
   * @param {"x" | "y"} name
   * @param {number} value
   */
  function allowed(name, value) {
    const range = plot.geometry()?.ranges[name] ?? [0, top];
    const stops = name === "x" ? measuredIn(range) : null;
    if (stops)
      return stops.toSorted((a, b) => Math.abs(a - value) - Math.abs(b - value))[0] ?? point?.x ?? value;
    const step = stepFor(range);
    const [least, most] = name === "x" ? [Math.max(doseRange[0], step), doseRange[1]] : [0, top];
    const low = Math.ceil(Math.max(least, range[0]) / step - 1e-9) * step;
    const high = Math.floor(Math.min(most, range[1]) / step + 1e-9) * step;
    return snapped(clamp(value, low, high), step);
  }

  /**
   * @param {MouseEvent} event
   * @param {Point} offset From the handle's centre to where it was gripped, in pixels.
   */
  function follow({ clientX, clientY }, offset = { x: 0, y: 0 }) {
    const at = plot.geometry()?.fromPointer({ clientX: clientX - offset.x, clientY: clientY - offset.y });
    if (at) moveTo({ x: allowed("x", at.x), y: allowed("y", at.y) });
    handle.focus({ preventScroll: true });
  }

  // A finger off the handle may be starting to scroll the page, so it places the constraint by a tap only.
  let tapping = false;
  overlay.addEventListener("pointerdown", (event) => {
    const gripped = event.target === handle;
    tapping = !gripped && event.pointerType === "touch";
    if (event.button !== 0 || tapping) return;
    event.preventDefault();
    const box = handle.getBoundingClientRect();
    const grip = { x: event.clientX - box.x - box.width / 2, y: event.clientY - box.y - box.height / 2 };
    drag = { pointerId: event.pointerId, offset: gripped ? grip : { x: 0, y: 0 } };
    overlay.setPointerCapture(event.pointerId);
    overlay.classList.add("dragging");
    if (gripped) handle.focus({ preventScroll: true });
    else follow(event);
  });
  overlay.addEventListener("pointermove", (event) => {
    if (event.pointerId === drag?.pointerId) follow(event, drag.offset);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    overlay.addEventListener(type, () => {
      drag = null;
      overlay.classList.remove("dragging");
    });
  }
  overlay.addEventListener("click", (event) => tapping && follow(event));

  handle.addEventListener("keydown", (event) => {
    const [arrow, geometry, from] = [ARROWS[event.key], plot.geometry(), point];
    if (!arrow || !geometry || !from || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const name = arrow.x ? "x" : "y";
    if (name === "x" && doses) {
      const ahead = measuredIn(geometry.ranges.x)?.filter((dose) => arrow.x * (dose - from.x) > 0);
      return moveTo({ ...from, x: ahead?.at(arrow.x > 0 ? 0 : -1) ?? from.x });
    }
    const step = stepFor(geometry.ranges[name]);
    // From a typed value between two steps, the first press goes to the nearer one in that direction.
    const start = arrow[name] * Math.floor((arrow[name] * from[name]) / step + 1e-6);
    moveTo({ ...from, [name]: allowed(name, step * (start + arrow[name] * (event.shiftKey ? 5 : 1))) });
  });

  plot.onLayout(redraw);

  return {
    /** @param {Point | null} next One outside the zoomed view brings the whole plot back. */
    set(next) {
      const moved = next !== null && (next.x !== point?.x || next.y !== point?.y);
      if (moved && plot.isZoomed() && !plot.geometry()?.contains(next)) plot.zoom(0);
      point = next;
      redraw();
    },
  };
}
