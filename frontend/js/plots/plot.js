/** A Plotly figure that follows the theme and its own size, with a layer over it for our own marks. */

import { el } from "../ui/dom.js";
import { onThemeChange } from "../ui/theme.js";
import { baseLayout, CONFIG, loadPlotly } from "./plotly.js";

/** @import { Figure, Graph, Plotly } from "./plotly.js" */
/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {{x: [number, number], y: [number, number]}} Ranges
 * @typedef {ReturnType<typeof createPlot>} Plot
 */

/** Fixed, so that the overlay can be laid on the axes with no help from Plotly's internals. */
export const MARGIN = { l: 54, r: 16, t: 14, b: 44 };

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/**
 * Scales a range about a point, and slides it back inside `whole`.
 *
 * @param {[number, number]} range
 * @param {[number, number]} whole
 * @param {number} factor
 * @param {number} about
 */
function scaled([low, high], [least, most], factor, about) {
  const span = clamp((high - low) / factor, (most - least) / 32, most - least);
  const place = about > low && about < high ? (about - low) / (high - low) : 0.5;
  const start = clamp(about - place * span, least, most - span);
  return [start, start + span];
}

/**
 * Figures with x and y axes must state both ranges.
 *
 * @param {{label: string, signal: AbortSignal, margin?: typeof MARGIN}} options
 */
export function createPlot({ label, signal, margin = MARGIN }) {
  /** @type {Graph} */
  const graph = el("div", { class: "plot-graph", role: "img", "aria-label": label });
  const overlay = el("div", { class: "plot-overlay" });
  overlay.style.inset = `${margin.t}px ${margin.r}px ${margin.b}px ${margin.l}px`;
  const element = el("div", { class: "plot" }, graph, overlay);

  /** @type {Plotly | undefined} */
  let plotly;
  /** @type {(() => Figure) | undefined} */
  let figure;
  /** @type {Ranges | null} */
  let whole = null;
  /** @type {Ranges | null} */
  let shown = null;
  let size = { width: 0, height: 0 };
  /** @type {(() => void)[]} */
  const listeners = [];

  const isZoomed = () => JSON.stringify(shown) !== JSON.stringify(whole);

  /** @param {Figure["layout"] | undefined} layout @returns {Ranges | null} */
  function rangesOf(layout) {
    const [x, y] = [layout?.xaxis?.range, layout?.yaxis?.range];
    return x && y ? { x: [x[0], x[1]], y: [y[0], y[1]] } : null;
  }

  function measure() {
    shown = rangesOf(graph.layout);
    size = { width: overlay.clientWidth, height: overlay.clientHeight };
    if (shown && size.width > 0) for (const listener of listeners) listener();
  }

  async function render() {
    if (!plotly || !figure || signal.aborted || element.clientWidth === 0) return;
    const { data, layout } = figure();
    const zoom = isZoomed() ? shown : null;
    whole = rangesOf(layout);
    if (zoom && whole) [layout.xaxis.range, layout.yaxis.range] = [zoom.x, zoom.y];
    const first = !graph.on;
    const frame = { margin: { ...margin }, width: element.clientWidth, height: element.clientHeight };
    await plotly.react(graph, data, { ...baseLayout(), ...frame, ...layout }, CONFIG);
    if (first) graph.on?.("plotly_afterplot", measure);
    measure();
  }

  const resizes = new ResizeObserver(() => {
    if (
      graph.layout?.width !== element.clientWidth ||
      graph.layout.height !== element.clientHeight ||
      size.width === 0
    )
      render();
  });
  resizes.observe(element);
  onThemeChange(render, signal);
  signal.addEventListener("abort", () => {
    resizes.disconnect();
    plotly?.purge(graph);
  });

  return {
    element,
    /** Covers exactly the area inside the axes. */
    overlay,

    /** @param {() => Figure} build Called again after each change of theme or size. Zoom is kept. */
    async draw(build) {
      figure = build;
      plotly = await loadPlotly();
      await render();
    },

    /** @param {() => void} listener Called whenever axis units and pixels change their relation. */
    onLayout(listener) {
      listeners.push(listener);
    },

    /** The relation between axis units and the overlay's pixels; null before the first figure. */
    geometry() {
      if (!shown || size.width === 0) return null;
      const { x, y } = shown;
      const { width, height } = size;
      return {
        width,
        height,
        ranges: shown,
        /** @type {(point: Point) => Point} */
        toPixel: (point) => ({
          x: (width * (point.x - x[0])) / (x[1] - x[0]),
          y: (height * (y[1] - point.y)) / (y[1] - y[0]),
        }),
        /** @type {(pointer: {clientX: number, clientY: number}) => Point} Held inside the axes. */
        fromPointer({ clientX, clientY }) {
          const { left, top } = overlay.getBoundingClientRect();
          return {
            x: x[0] + (x[1] - x[0]) * clamp((clientX - left) / width, 0, 1),
            y: y[1] - (y[1] - y[0]) * clamp((clientY - top) / height, 0, 1),
          };
        },
        /** @type {(point: Point) => boolean} */
        contains: (point) => point.x >= x[0] && point.x <= x[1] && point.y >= y[0] && point.y <= y[1],
      };
    },

    isZoomed,

    /**
     * @param {number} factor Above 1 zooms in; 0 shows everything.
     * @param {Point | null} [about]
     */
    zoom(factor, about) {
      if (!shown || !whole) return;
      const centre = about ?? { x: (shown.x[0] + shown.x[1]) / 2, y: (shown.y[0] + shown.y[1]) / 2 };
      plotly?.relayout(graph, {
        "xaxis.range": scaled(shown.x, whole.x, factor, centre.x),
        "yaxis.range": scaled(shown.y, whole.y, factor, centre.y),
      });
    },
  };
}

/**
 * Puts a mark of the overlay at a pixel.
 *
 * @param {HTMLElement} mark
 * @param {Point} pixel
 */
export function place(mark, { x, y }) {
  mark.style.left = `${x}px`;
  mark.style.top = `${y}px`;
}
