/** What the page lays over a plot, drawn again as SVG for a download. Positions are pixels inside the axes. */

import { svg } from "../../ui/dom.js";
import { themeColour } from "../../ui/theme.js";

/** @import { Point } from "../plot.js" */
/**
 * @typedef {{at: Point, text: string, colour?: string}} Label
 * @typedef {{left: number, top: number, width: number}} Box
 *
 * @typedef {object} Drawing One layer's part.
 * @property {SVGElement[]} [lines] They are cut off at the axes.
 * @property {SVGElement[]} [symbols]
 * @property {Label[]} [tags] Each stands beside its point, at a corner that is free.
 * @property {Label[]} [labels] Each lies on its point, and gives way to the tags.
 */

/** Every program that opens an SVG has one of these, and they share their widths. */
export const FONT = "Helvetica, Arial, sans-serif";
const [LABEL_SIZE, LABEL_HEIGHT, TAG_GAP] = [12, 17, 8];

/** @type {(text: string, size: number, bold?: boolean) => number} */
export function textWidth(text, size, bold = false) {
  const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
  ruler.font = `${bold ? "bold " : ""}${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

/** @type {(from: Point, to: Point, colour: string, style?: {width?: number, dash?: string}) => SVGElement} */
export const rule = (from, to, colour, { width = 1, dash = "none" } = {}) =>
  svg("path", {
    d: `M${from.x} ${from.y}L${to.x} ${to.y}`,
    stroke: colour,
    "stroke-width": width,
    "stroke-dasharray": dash,
  });

/** @type {(at: Point, look?: {radius?: number, fill?: string, rim?: string, text?: string}) => SVGElement} */
export function dot({ x, y }, look = {}) {
  const paper = themeColour("surface");
  const { radius = 7, fill = themeColour("accent"), rim = paper, text = "" } = look;
  return svg(
    "g",
    {},
    svg("circle", { cx: x, cy: y, r: radius, fill, stroke: rim, "stroke-width": 1.5 }),
    svg("text", { x, y: y + 4, fill: paper, "font-size": 11, "text-anchor": "middle" }, text),
  );
}

/** @type {(geometry: {toPixel: (point: Point) => Point, height: number}, x: number, text: string) => Drawing} */
export function uprightMarker({ toPixel, height }, x, text) {
  const top = { x: toPixel({ x, y: 0 }).x, y: 0 };
  const colour = themeColour("accent");
  return {
    lines: [rule(top, { ...top, y: height }, colour, { dash: "4 3" })],
    tags: [{ at: top, text, colour }],
  };
}

/** @type {(label: Label, box: Box) => SVGElement} */
function boxed({ text, colour }, { left, top, width }) {
  const frame = { x: left, y: top, width, height: LABEL_HEIGHT, rx: 3 };
  const type = { "font-size": LABEL_SIZE, "font-weight": "bold", "text-anchor": "middle" };
  return svg(
    "g",
    {},
    svg("rect", { ...frame, fill: themeColour("surface"), "fill-opacity": 0.9, stroke: colour ?? "none" }),
    svg("text", { x: left + width / 2, y: top + 13, fill: colour ?? themeColour("ink"), ...type }, text),
  );
}

/**
 * @param {Drawing[]} layers From the bottom up.
 * @param {{width: number, height: number}} area
 */
export function overlayDrawing(layers, area) {
  /** @type {Box[]} */
  const taken = [];
  /** @param {Box} box */
  const isInside = ({ left, top, width }) =>
    left >= 0 && top >= 0 && left + width <= area.width && top + LABEL_HEIGHT <= area.height;
  /** @param {Box} box */
  const isFree = ({ left, top, width }) =>
    taken.every(
      (other) =>
        left > other.left + other.width ||
        other.left > left + width ||
        Math.abs(top - other.top) > LABEL_HEIGHT,
    );
  /** @param {Label} label */
  const widthOf = ({ text }) => textWidth(text, LABEL_SIZE, true) + 10;

  /** @param {Label} tag It names a limit, so it is drawn even where it is crowded. */
  function placeTag(tag) {
    const [{ x, y }, width] = [tag.at, widthOf(tag)];
    const tops = [0, 1, 2].flatMap((row) => {
      const reach = TAG_GAP + row * (LABEL_HEIGHT + 2);
      return [y - reach - LABEL_HEIGHT, y + reach];
    });
    const corners = tops.flatMap((top) =>
      [x + TAG_GAP, x - TAG_GAP - width].map((left) => ({ left, top, width })),
    );
    const box = corners.filter(isInside).find(isFree) ?? corners.find(isInside) ?? corners[0];
    taken.push(box);
    return boxed(tag, box);
  }
  /** @param {Label} label */
  function placeLabel(label) {
    const width = widthOf(label);
    const box = { left: label.at.x - width / 2, top: label.at.y - LABEL_HEIGHT / 2, width };
    return isFree(box) ? [boxed(label, box)] : [];
  }

  const tags = layers.flatMap(({ tags = [] }) => tags).map(placeTag);
  return svg(
    "g",
    {},
    svg("clipPath", { id: "inside-axes" }, svg("rect", { width: area.width, height: area.height })),
    svg("g", { "clip-path": "url(#inside-axes)" }, ...layers.flatMap(({ lines = [] }) => lines)),
    ...layers.flatMap(({ labels = [] }) => labels).flatMap(placeLabel),
    ...layers.flatMap(({ symbols = [] }) => symbols),
    ...tags,
  );
}
