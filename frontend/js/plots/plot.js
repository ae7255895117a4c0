/** A Plotly figure that follows the theme and its own size, with a layer over it for our own marks. */

import { el, svg } from "../ui/dom.js";
import { onThemeChange, themeColour } from "../ui/theme.js";
import { downloadControl } from "./download/download.js";
import { FONT, overlayDrawing } from "./download/drawing.js";
import { PICTURE } from "./download/sheet.js";
import { baseLayout, CONFIG, loadPlotly } from "./plotly.js";

/** @import { Description } from "./download/description.js" */
/** @import { Drawing } from "./download/drawing.js" */
/** @import { Figure, Graph, Plotly } from "./plotly.js" */
/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {{x: [number, number], y: [number, number]}} Ranges
 * @typedef {ReturnType<typeof geometryOf>} Geometry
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
 * The relation between axis units and the pixels inside the axes.
 *
 * @param {Ranges} ranges
 * @param {{width: number, height: number}} size
 */
function geometryOf(ranges, { width, height }) {
  const { x, y } = ranges;
  return {
    width,
    height,
    ranges,
    /** @type {(point: Point) => Point} */
    toPixel: (point) => ({
      x: (width * (point.x - x[0])) / (x[1] - x[0]),
      y: (height * (y[1] - point.y)) / (y[1] - y[0]),
    }),
    /** @type {(point: Point) => boolean} */
    contains: (point) => point.x >= x[0] && point.x <= x[1] && point.y >= y[0] && point.y <= y[1],
  };
}

/**
 * A figure at the one size of every download, with the layers that lie over it.
 *
 * @param {Plotly} plotly
 * @param {Figure} figure
 * @param {Ranges | null} ranges Those in view. A figure in three dimensions has none.
 * @param {((geometry: Geometry) => Drawing)[]} layers
 * @returns {import("./download/sheet.js").Picture}
 */
function pictureOf(plotly, { data, layout }, ranges, layers) {
  const margin = ranges ? { ...MARGIN, l: 64, t: layout.showlegend ? 34 : 10 } : { l: 0, r: 0, t: 0, b: 0 };
  if (ranges) [layout.xaxis.range, layout.yaxis.range] = [[...ranges.x], [...ranges.y]];
  const font = { family: FONT, size: 12, color: themeColour("ink") };
  const whole = { data, layout: { ...baseLayout(), ...layout, font, margin }, config: CONFIG };
  const markup = plotly.toImage(whole, { format: "svg", imageDataOnly: true, ...PICTURE });
  if (!ranges) return { markup };
  const area = { width: PICTURE.width - margin.l - margin.r, height: PICTURE.height - margin.t - margin.b };
  const drawings = layers.map((layer) => layer(geometryOf(ranges, area)));
  const overlay = svg(
    "g",
    { transform: `translate(${margin.l} ${margin.t})` },
    overlayDrawing(drawings, area),
  );
  return { markup, overlay };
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
  /** @type {{build: (forDownload: boolean) => Figure, describe: () => Description} | undefined} */
  let figure;
  /** @type {Ranges | null} */
  let whole = null;
  /** @type {Ranges | null} */
  let shown = null;
  let size = { width: 0, height: 0 };
  /** @type {(() => void)[]} */
  const listeners = [];
  /** @type {((geometry: Geometry) => Drawing)[]} */
  const layers = [];
  /** @type {HTMLElement | undefined} */
  let download;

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
    const { data, layout } = figure.build(false);
    const zoom = isZoomed() ? shown : null;
    whole = rangesOf(layout);
    if (zoom && whole) [layout.xaxis.range, layout.yaxis.range] = [zoom.x, zoom.y];
    const first = !graph.on;
    const frame = { margin: { ...margin }, width: element.clientWidth, height: element.clientHeight };
    await plotly.react(graph, data, { ...baseLayout(), ...frame, ...layout }, CONFIG);
    if (first) graph.on?.("plotly_afterplot", measure);
    measure();
  }

  /** @type {(loaded: Plotly, drawn: NonNullable<typeof figure>) => void} */
  function offerDownload(loaded, drawn) {
    if (download) return;
    function picture() {
      const built = (figure ?? drawn).build(true);
      if (built.layout.scene) built.layout.scene.camera = graph.layout?.scene.camera;
      return pictureOf(loaded, built, shown, layers);
    }
    download = downloadControl(picture, () => (figure ?? drawn).describe());
    element.append(download);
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

    /**
     * @param {(forDownload: boolean) => Figure} build Called again after each change of theme or size. Zoom is kept.
     * @param {() => Description} describe What its download says about it.
     */
    async draw(build, describe) {
      figure = { build, describe };
      plotly = await loadPlotly();
      await render();
      offerDownload(plotly, figure);
    },

    /** @param {(geometry: Geometry) => Drawing} layer Draws a part of the overlay again, for a download. */
    onDownload(layer) {
      layers.push(layer);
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
        ...geometryOf(shown, size),
        /** @type {(pointer: {clientX: number, clientY: number}) => Point} Held inside the axes. */
        fromPointer({ clientX, clientY }) {
          const { left, top } = overlay.getBoundingClientRect();
          return {
            x: x[0] + (x[1] - x[0]) * clamp((clientX - left) / width, 0, 1),
            y: y[1] - (y[1] - y[0]) * clamp((clientY - top) / height, 0, 1),
          };
        },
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
