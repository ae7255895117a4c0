/** Filled, labelled contours of any field over dose and volume, with a colour key, hover and zoom. */

import { el, fill } from "../ui/dom.js";
import { trimmed } from "../ui/format.js";
import { themeColour } from "../ui/theme.js";
import { volumeText } from "../ui/volume-axis.js";
import { contourLabels } from "./contour-labels.js";
import { declutter } from "./declutter.js";
import { axisOf, fieldTraces } from "./field.js";
import { createPlot, place } from "./plot.js";
import { axis } from "./plotly.js";

/** @import { Description } from "./download/description.js" */
/** @import { Field } from "./field.js" */
/** @import { Plot, Point } from "./plot.js" */

/**
 * @param {number[]} grid
 * @param {number} value
 */
function nearest(grid, value) {
  return grid.reduce((best, at, i) => (Math.abs(at - value) < Math.abs(grid[best] - value) ? i : best), 0);
}

/** @param {Field} field */
export function colourKey({ title, scale }) {
  const bands = scale.colours().map((colour, i) => {
    const band = el("span", {}, i > 0 && el("span", {}, scale.format(scale.edges[i])));
    band.style.background = colour;
    return band;
  });
  return [el("span", {}, title), el("div", { class: "bands" }, bands)];
}

/**
 * Reads out the grid point nearest the pointer, so that every number shown is one the model gave.
 *
 * @param {Plot} plot
 * @param {() => Field | undefined} currentField
 * @param {string} doseLabel
 */
function addHover(plot, currentField, doseLabel) {
  const text = el("div", { class: "tooltip", role: "tooltip" });
  const probe = el("div", { class: "probe", hidden: true }, text);
  plot.overlay.append(probe);
  plot.overlay.addEventListener("pointermove", (event) => {
    const [field, geometry] = [currentField(), plot.geometry()];
    probe.hidden = event.buttons !== 0 || event.target !== plot.overlay;
    if (probe.hidden || !field || !geometry) return;
    const pointer = geometry.fromPointer(event);
    const volumes = axisOf(field);
    const [i, j] = [nearest(field.dose_gy, pointer.x), nearest(field.volume, pointer.y / volumes.scale)];
    const node = { x: field.dose_gy[i], y: volumes.scale * field.volume[j] };
    const pixel = geometry.toPixel(node);
    const where = `${trimmed(node.x)} ${doseLabel}, ${volumeText(volumes, node.y)}`;
    fill(text, el("div", { class: "detail" }, where), field.describe(i, j));
    place(probe, pixel);
    text.classList.toggle("leftward", pixel.x > geometry.width / 2);
    text.classList.toggle("upward", pixel.y > geometry.height / 2);
  });
  for (const type of ["pointerleave", "pointerdown"]) {
    plot.overlay.addEventListener(type, () => {
      probe.hidden = true;
    });
  }
}

/**
 * @param {Plot} plot
 * @param {() => Point | null} focus
 */
function zoomControls(plot, focus) {
  /** @type {(text: string, name: string, factor: number) => HTMLButtonElement} */
  const button = (text, name, factor) =>
    el(
      "button",
      { type: "button", "aria-label": name, title: name, onclick: () => plot.zoom(factor, focus()) },
      text,
    );
  const [out, reset] = [button("−", "Zoom out", 1 / 2), button("Reset", "Reset zoom", 0)];
  plot.onLayout(() => {
    for (const control of [out, reset]) control.disabled = !plot.isZoomed();
  });
  // A pinch on a touchpad arrives as Ctrl and the wheel.
  plot.overlay.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    plot.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, plot.geometry()?.fromPointer(event));
  });
  return el("div", { class: "joined" }, button("+", "Zoom in", 2), out, reset);
}

/**
 * The caller lays out `plot.element`, and `key` and `zoom` if it wants them. Axis units are Gy and the field's.
 *
 * @param {object} options
 * @param {string} options.label
 * @param {string} options.doseLabel
 * @param {AbortSignal} options.signal
 * @param {() => Point | null} [options.focus] What the zoom buttons keep in view.
 */
export function contourPlot({ label, doseLabel, signal, focus = () => null }) {
  const plot = createPlot({ label, signal });
  const key = el("div", { class: "colour-key" });
  const labels = el("div", { class: "contour-labels", "aria-hidden": "true" });
  /** @type {Field | undefined} */
  let field;

  plot.overlay.append(labels);
  addHover(plot, () => field, doseLabel);
  plot.onLayout(() => {
    const geometry = plot.geometry();
    if (!field || !geometry) return;
    const placed = contourLabels(field, geometry).map(({ at, text, kind }) => {
      const label = el("span", { class: kind }, text);
      place(label, at);
      return label;
    });
    fill(labels, placed);
    fill(key, colourKey(field));
    declutter(plot.overlay);
  });
  plot.onDownload((geometry) => ({ labels: field && contourLabels(field, geometry) }));

  return {
    plot,
    key,
    zoom: zoomControls(plot, focus),
    /** @type {(next: Field, describe: () => Description) => Promise<void>} */
    show(next, describe) {
      field = next;
      // The key takes its room first, or the plot would be drawn again at a smaller size.
      fill(key, colourKey(next));
      const doses = [next.dose_gy[0], next.dose_gy[next.dose_gy.length - 1]];
      const figure = () => ({
        data: fieldTraces(next),
        layout: {
          xaxis: axis(`Dose (${doseLabel})`, { range: [...doses], showgrid: false }),
          yaxis: axis(`Volume (${axisOf(next).unit})`, { range: [0, axisOf(next).top], showgrid: false }),
          plot_bgcolor: themeColour("outside"),
        },
      });
      return plot.draw(figure, () => ({ ...describe(), colours: next }));
    },
  };
}
