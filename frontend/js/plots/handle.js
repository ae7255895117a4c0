/** The constraints' handles. Plotly's shapes emit nothing during a drag, so they are our own elements. */

import { el } from "../ui/dom.js";
import { trimmed } from "../ui/format.js";
import { themeColour } from "../ui/theme.js";
import { declutter } from "./declutter.js";
import { dot, rule } from "./download/drawing.js";
import { place } from "./plot.js";
import { steps } from "./steps.js";

/** @import { Geometry, Plot, Point } from "./plot.js" */
/** @import { Bounds } from "./steps.js" */
/**
 * @typedef {object} Handle
 * @property {Point | null} point In the plot's units; null for a limit that has no place on it.
 * @property {string} label
 * @property {boolean} onDoseAxis As for a mean dose: it only slides sideways.
 */

/** @type {Record<string, ["x" | "y", number] | undefined>} */
const ARROWS = { ArrowLeft: ["x", -1], ArrowRight: ["x", 1], ArrowUp: ["y", 1], ArrowDown: ["y", -1] };

/** @type {(handles: Handle[], geometry: Geometry) => import("./download/drawing.js").Drawing} */
function handleDrawing(handles, { toPixel, contains, ranges, height }) {
  const colour = themeColour("accent");
  const inView = handles.flatMap(({ point, label, onDoseAxis }) => {
    const at = point && (onDoseAxis ? { x: point.x, y: ranges.y[0] } : point);
    return at && contains(at) ? [{ at: toPixel(at), text: label, colour, onDoseAxis }] : [];
  });
  const lines = inView
    .filter(({ onDoseAxis }) => !onDoseAxis)
    .flatMap(({ at }) => [
      rule(at, { ...at, y: height }, colour, { width: 3 }),
      rule(at, { ...at, y: 0 }, colour, { dash: "4 3" }),
      rule(at, { ...at, x: 0 }, colour, { dash: "4 3" }),
    ]);
  return { lines, symbols: inView.map(({ at }) => dot(at)), tags: inView };
}

/**
 * A click on the plot moves the selected handle, which is the one last touched.
 *
 * @param {Plot} plot
 * @param {Bounds} bounds
 * @param {object} listeners They hear of the user's actions only.
 * @param {() => boolean} listeners.mayPlace While it says no, the plot takes no click.
 * @param {(point: Point) => void} listeners.onMove
 * @param {(index: number) => void} listeners.onSelect
 * @param {(index: number) => void} listeners.onRemove
 */
export function constraintHandles(plot, bounds, { mayPlace, onMove, onSelect, onRemove }) {
  const { overlay } = plot;
  const crosses = el("div", { class: "clipped" });
  overlay.append(crosses);
  overlay.classList.add("placing");
  /** @type {Handle[]} */
  let handles = [];
  let selected = 0;
  /** @type {{knob: HTMLElement, tag: HTMLElement, cross: HTMLElement}[]} Reused, so that the focus stays. */
  const drawn = [];
  /** @type {{pointerId: number, offset: Point} | null} */
  let drag = null;

  function stepsNow() {
    const ranges = plot.geometry()?.ranges;
    return ranges && steps(handles[selected]?.onDoseAxis ? { ...bounds, doses: null } : bounds, ranges);
  }

  /** @type {(event: KeyboardEvent, index: number) => void} */
  function onKey(event, index) {
    if (event.key === "Delete" && handles.length > 1) return onRemove(index);
    const [arrow, { point, onDoseAxis }] = [ARROWS[event.key], handles[index]];
    if (!arrow || !point || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    onSelect(index);
    const next = stepsNow()?.next(point, onDoseAxis ? "x" : arrow[0], arrow[1], event.shiftKey ? 5 : 1);
    if (next) onMove(next);
  }

  /** @param {number} index */
  function create(index) {
    const tag = el("span", { class: "tag" });
    const knob = el(
      "div",
      { class: "handle", role: "slider", tabindex: 0, "aria-valuemin": 0 },
      el("span", { class: "symbol" }),
      tag,
    );
    knob.addEventListener("focus", () => onSelect(index));
    knob.addEventListener("keydown", (event) => onKey(event, index));
    const cross = el("div", { class: "cross" }, el("span"), el("span"), el("span"));
    crosses.append(cross);
    overlay.append(knob);
    return { knob, tag, cross };
  }

  function redraw() {
    const geometry = plot.geometry();
    while (drawn.length < handles.length) drawn.push(create(drawn.length));
    for (const [i, { knob, tag, cross }] of drawn.entries()) {
      const { point, label, onDoseAxis } = handles[i] ?? {};
      const at = point && geometry && (onDoseAxis ? { x: point.x, y: geometry.ranges.y[0] } : point);
      cross.hidden = !at || onDoseAxis;
      knob.hidden = !at || !geometry?.contains(at);
      if (!at || !geometry) continue;
      for (const part of [knob, cross]) {
        place(part, geometry.toPixel(at));
        part.classList.toggle("selected", i === selected);
      }
      knob.classList.toggle("on-dose-axis", onDoseAxis);
      tag.textContent = label;
      Object.assign(knob, {
        ariaLabel: `Constraint. Left and right arrows change the dose${onDoseAxis ? "" : ", up and down the volume limit"}`,
        ariaOrientation: onDoseAxis ? "horizontal" : "vertical",
        ariaValueMax: trimmed(onDoseAxis ? bounds.doseRange[1] : bounds.top),
        ariaValueNow: trimmed(onDoseAxis ? at.x : at.y),
        ariaValueText: label,
      });
    }
    declutter(overlay);
  }

  /**
   * @param {MouseEvent} event
   * @param {Point} offset From the handle's centre to where it was gripped, in pixels.
   */
  function follow({ clientX, clientY }, offset = { x: 0, y: 0 }) {
    const at = plot.geometry()?.fromPointer({ clientX: clientX - offset.x, clientY: clientY - offset.y });
    const next = at && stepsNow()?.nearest(at);
    if (next) onMove(next);
    drawn[selected]?.knob.focus({ preventScroll: true });
  }

  // A finger off the handles may be starting to scroll the page, so it places the constraint by a tap only.
  let tapping = false;
  overlay.addEventListener("pointerdown", (event) => {
    const gripped = drawn.find(({ knob }) => knob === event.target)?.knob;
    const onPlot = event.target === overlay;
    tapping = onPlot && event.pointerType === "touch" && mayPlace();
    if (event.button !== 0 || tapping || !(gripped || onPlot) || !mayPlace()) return;
    event.preventDefault();
    const box = gripped?.getBoundingClientRect();
    const offset = box
      ? { x: event.clientX - box.x - box.width / 2, y: event.clientY - box.y - box.height / 2 }
      : { x: 0, y: 0 };
    drag = { pointerId: event.pointerId, offset };
    overlay.setPointerCapture(event.pointerId);
    overlay.classList.add("dragging");
    if (!gripped) return follow(event);
    onSelect(drawn.findIndex(({ knob }) => knob === gripped));
    gripped.focus({ preventScroll: true });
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
  overlay.addEventListener("click", (event) => tapping && event.target === overlay && follow(event));

  plot.onLayout(redraw);
  plot.onDownload((geometry) => handleDrawing(handles, geometry));

  return {
    /**
     * One that moves outside the zoomed view brings the whole plot back.
     *
     * @param {Handle[]} next
     * @param {number} nextSelected
     */
    set(next, nextSelected) {
      const ranges = plot.geometry()?.ranges;
      const escaped = next.some(({ point, onDoseAxis }, i) => {
        const moved = point && (point.x !== handles[i]?.point?.x || point.y !== handles[i]?.point?.y);
        return (
          moved && ranges && !plot.geometry()?.contains(onDoseAxis ? { x: point.x, y: ranges.y[0] } : point)
        );
      });
      if (escaped && plot.isZoomed()) plot.zoom(0);
      [handles, selected] = [next, nextSelected];
      redraw();
    },
  };
}
