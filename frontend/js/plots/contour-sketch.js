/**
 * A picture of what a workspace shows: risk contours over dose and volume, with a limit on them. It is drawn from a
 * formula, so that it needs no model and no Plotly, and no real risk appears without its warnings.
 */

import { fill, svg } from "../ui/dom.js";
import { onThemeChange, themeColour } from "../ui/theme.js";
import { dot, overlayDrawing, rule } from "./download/drawing.js";
import { riskScale } from "./scales.js";

/** @import { Point } from "./plot.js" */

const AREA = { width: 470, height: 200 };
const MARGIN = { left: 44, top: 8, right: 10, bottom: 38 };
const TOP_GY = 70;
const DOSES = Array.from({ length: TOP_GY + 1 }, (_, dose) => dose);
const LIMIT = { x: 40, y: 30 };
const LABELLED = [
  { level: 0.05, dose: 22 },
  { level: 0.2, dose: 30 },
  { level: 0.4, dose: 48 },
];

/** @type {(point: Point) => Point} */
const toPixel = ({ x, y }) => ({ x: (AREA.width * x) / TOP_GY, y: AREA.height * (1 - y / 100) });

/** @type {(dose: number, middleGy: number, spreadGy: number) => number} A DVH, in percent. */
const dvh = (dose, middleGy, spreadGy) =>
  (100 * (1 + Math.exp(-middleGy / spreadGy))) / (1 + Math.exp((dose - middleGy) / spreadGy));
const coolest = (/** @type {number} */ dose) => dvh(dose, 12, 5);
const hottest = (/** @type {number} */ dose) => dvh(dose, 56, 4);

/** @type {(level: number, dose: number) => number} The volume at which the risk reaches a level, among the plans. */
function contour(level, dose) {
  const volume = (Math.log(level / (1 - level)) + 4.2 - 0.04 * dose) / 0.032;
  return Math.min(hottest(dose), Math.max(coolest(dose), volume));
}

/** @param {number} level The region above this level's contour. */
function band(level) {
  const outline = [
    ...DOSES.map((x) => ({ x, y: contour(level, x) })),
    ...DOSES.toReversed().map((x) => ({ x, y: hottest(x) })),
  ];
  return outline
    .map(toPixel)
    .map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`)
    .join(" ");
}

function axes() {
  const type = { fill: themeColour("muted"), "font-size": 11, "text-anchor": "middle" };
  return [
    svg("rect", { ...AREA, fill: themeColour("outside"), stroke: themeColour("line") }),
    ...[0, 20, 40, 60].map((x) =>
      svg("text", { x: toPixel({ x, y: 0 }).x, y: AREA.height + 15, ...type }, `${x}`),
    ),
    ...[0, 50, 100].map((y) => svg("text", { x: -14, y: toPixel({ x: 0, y }).y + 4, ...type }, `${y}`)),
    svg("text", { x: AREA.width / 2, y: AREA.height + 32, ...type }, "Dose (Gy)"),
    svg("text", { transform: `translate(-33 ${AREA.height / 2}) rotate(-90)`, ...type }, "Volume (%)"),
  ];
}

function parts() {
  const [{ edges, colours, format }, colour, at] = [riskScale(0.55), themeColour("accent"), toPixel(LIMIT)];
  const pen = { stroke: themeColour("contour"), "stroke-width": 0.4 };
  const bands = colours().map((fill, i) => svg("polygon", { points: band(edges[i]), fill, ...pen }));
  const drawing = {
    lines: [...bands, rule(at, { ...at, y: AREA.height }, colour, { width: 3 })],
    labels: LABELLED.map(({ level, dose }) => ({
      at: toPixel({ x: dose, y: contour(level, dose) }),
      text: format(level),
    })),
    symbols: [dot(at, { radius: 9 })],
    tags: [{ at, text: `V${LIMIT.x}Gy ≤ ${LIMIT.y}%`, colour }],
  };
  return [...axes(), overlayDrawing([drawing], AREA)];
}

/** @param {AbortSignal} signal */
export function contourSketch(signal) {
  const { left, top, right, bottom } = MARGIN;
  const picture = svg("svg", {
    viewBox: `${-left} ${-top} ${left + AREA.width + right} ${top + AREA.height + bottom}`,
    role: "img",
    "aria-label": "A synthetic example: contours of risk over dose and volume, with a limit on them",
  });
  const draw = () => fill(picture, parts());
  onThemeChange(draw, signal);
  return draw();
}
