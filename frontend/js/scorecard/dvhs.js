/**
 * A small DVH for each organ, with its goals. These are plain SVG and not Plotly: they must take the paper's size and
 * colours at the moment of printing, when nothing can be drawn again.
 */

import { downloadControl } from "../plots/download/download.js";
import { drawnPicture } from "../plots/download/drawn-svg.js";
import { el, svg } from "../ui/dom.js";
import { typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";

/** @import { DrawnCurve, ExpectedDvh, GoalCell, GoalRow, OrganCard, Scorecard } from "../api/types.js" */
/** @typedef {{x: (doseGy: number) => number, y: (fraction: number) => number}} Scales */

const [WIDTH, HEIGHT] = [260, 160];
const [LEFT, RIGHT, TOP, BOTTOM] = [38, 250, 10, 128];
const LINE_STYLES = 6;
/** More figures than this are printed small. */
const MOST_LARGE = 8;
const BAND = "90% of the department's plans for such an anatomy: past practice, not a physical limit";
const GOAL_MARKS =
  "A curve must pass below the tip of ▼ and above that of ▲. An upright line is a limit on the mean or a gEUD. " +
  "Each has the colour of the worst plan's result. Doses are physical, so goals in EQD2 are not drawn.";

/** @param {number} k A plan's position. */
const lineClass = (k) => `dvh-line plan-${k % LINE_STYLES}`;

/** @type {(scales: Scales, topGy: number, stepGy: number) => SVGElement[]} */
function axes({ x, y }, topGy, stepGy) {
  const doses = Array.from({ length: Math.round(topGy / stepGy) + 1 }, (_, i) => i * stepGy);
  return [
    ...doses.flatMap((dose, i) => [
      svg("path", { class: "dvh-grid", d: `M${x(dose)} ${TOP}V${BOTTOM}` }),
      svg("text", { x: x(dose), y: BOTTOM, dy: "1.25em", class: i % 2 ? "minor" : "" }, String(dose)),
    ]),
    ...[0, 0.25, 0.5, 0.75, 1].flatMap((share, i) => [
      svg("path", { class: "dvh-grid", d: `M${LEFT} ${y(share)}H${RIGHT}` }),
      svg(
        "text",
        { x: LEFT - 4, y: y(share), dy: "0.35em", class: i % 2 ? "end minor" : "end" },
        String(100 * share),
      ),
    ]),
    svg("text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 3, class: "minor" }, "Dose (Gy)"),
    svg(
      "text",
      { transform: `translate(10 ${(TOP + BOTTOM) / 2}) rotate(-90)`, class: "minor" },
      "Volume (%)",
    ),
  ];
}

/** @type {(scales: Scales, row: GoalRow, cell: GoalCell) => SVGElement[]} */
function goalMark({ x, y }, { text, goal }, { plan, result, dose_gy, volume }) {
  if (dose_gy === null) return [];
  const title = svg("title", {}, `${typeset(text)}, plan ${plan}`);
  if (volume === null)
    return [svg("path", { class: `dvh-mean ${result}`, d: `M${x(dose_gy)} ${TOP}V${BOTTOM}` }, title)];
  // The tip is the limit, and points to the side on which the curve must pass. CV limits the volume below a dose.
  const below = (goal.relation === "<=") !== (goal.metric === "CV");
  const d = `M${x(dose_gy)} ${y(volume)}l-5 ${below ? -9 : 9}h10z`;
  return [svg("path", { class: `dvh-goal ${result}`, d }, title)];
}

/** @type {(scales: Scales, curve: DrawnCurve) => string[]} */
const pointsOf = ({ x, y }, { dose_gy, volume }) =>
  dose_gy.map((dose, i) => `${x(dose).toFixed(1)},${y(volume[i]).toFixed(1)}`);

/** @type {(scales: Scales, expected: ExpectedDvh) => SVGElement} */
function expectedBand(scales, { lower, upper, flags }) {
  const points = [...pointsOf(scales, upper), ...pointsOf(scales, lower).reverse()].join(" ");
  return svg("polygon", { class: flags.length ? "dvh-band in-doubt" : "dvh-band", points });
}

/** @type {(text: string, drawn: SVGElement) => import("../plots/download/description.js").KeyEntry} */
function keyEntry(text, drawn) {
  const { fill, stroke, strokeDasharray } = getComputedStyle(drawn);
  return fill === "none"
    ? { text, colour: stroke, dash: strokeDasharray }
    : { text, colour: fill, width: 10 };
}

/** @param {GoalRow} row */
const goalResults = ({ text, plans }) =>
  `${text}: ${plans.map(({ plan, result }) => `plan ${plan} ${result.replace("_", " ")}`).join(", ")}.`;

/** @type {(card: Scorecard, organ: OrganCard) => HTMLElement[]} */
function organFigure({ plans, synthetic }, { organ, structures, goals, expected }) {
  const curves = structures.flatMap((at, k) => (at === null ? [] : [{ k, ...plans[k].structures[at] }]));
  if (curves.length === 0) return [];
  const reach = Math.max(
    1,
    ...curves.map(({ dose_gy, volume }) => dose_gy[volume.findLastIndex((v) => v > 0) + 1] ?? dose_gy.at(-1)),
    ...goals.flatMap((row) => row.plans.map(({ dose_gy }) => dose_gy ?? 0)),
  );
  const stepGy = [1, 2, 5, 10, 20, 50, 100].find((step) => reach / step <= 7) ?? 100 * Math.ceil(reach / 700);
  const topGy = stepGy * Math.ceil(reach / stepGy);
  /** @type {Scales} */
  const scales = {
    x: (dose) => LEFT + ((RIGHT - LEFT) * Math.min(dose, topGy)) / topGy,
    y: (fraction) => BOTTOM - (BOTTOM - TOP) * fraction,
  };
  const lines = curves.map((curve) =>
    svg("polyline", { class: lineClass(curve.k), points: pointsOf(scales, curve).join(" ") }),
  );
  // Plans on one structure set have one band.
  const distinct = new Map(expected.flatMap((each) => (each ? [[JSON.stringify(each.median), each]] : [])));
  const bands = [...distinct.values()].map((each) => expectedBand(scales, each));
  // Where plans share a mark, the worst result lies on top.
  const order = ["pass", "cannot_tell", "variation", "fail"];
  const marks = goals.flatMap((row) =>
    row.plans
      .toSorted((a, b) => order.indexOf(a.result) - order.indexOf(b.result))
      .flatMap((cell) => goalMark(scales, row, cell)),
  );
  const frame = {
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    role: "img",
    "aria-label": `DVH of ${organ} in each plan`,
  };
  const doubted = expected.some((each) => each?.flags.length);
  const picture = svg("svg", frame, ...axes(scales, topGy, stepGy), ...bands, ...lines, ...marks);
  const describe = () => ({
    title: `DVH of ${organ}`,
    synthetic,
    key: [
      ...curves.map(({ k, structure }, i) => keyEntry(`Plan ${plans[k].label}, ${structure}`, lines[i])),
      ...bands.slice(0, 1).map((band) => keyEntry(doubted ? `${BAND} (in doubt)` : BAND, band)),
    ],
    caption: [
      ...curves.flatMap(({ k }) => plans[k].course.doubts.map(({ text }) => text)),
      ...(goals.length > 0 ? [...goals.map(goalResults), GOAL_MARKS] : []),
    ].join(" "),
  });
  return [
    el(
      "figure",
      {},
      el("figcaption", {}, organ, doubted && el("span", { class: "detail" }, " band in doubt")),
      picture,
      downloadControl(() => drawnPicture(/** @type {SVGSVGElement} */ (picture)), describe),
    ),
  ];
}

/** @param {Scorecard} card */
export function dvhFigures(card) {
  const figures = card.organs.flatMap((organ) => organFigure(card, organ));
  const hasBands = card.organs.some(({ expected }) => expected.some(Boolean));
  const key = card.plans.map(({ label }, k) => {
    const sample = svg("path", { class: lineClass(k), d: "M0 4H26" });
    return el(
      "span",
      {},
      svg("svg", { width: 26, height: 8, "aria-hidden": "true" }, sample),
      ` Plan ${label}`,
    );
  });
  return (
    figures.length > 0 && [
      el(
        "div",
        { class: "dvh-key" },
        key,
        hasBands &&
          el(
            "span",
            {},
            svg(
              "svg",
              { width: 26, height: 8, "aria-hidden": "true" },
              svg("path", { class: "dvh-band", d: "M0 0H26V8H0z" }),
            ),
            ` ${BAND}`,
          ),
        el("span", { class: "paper-only" }, "Volume (%) against dose (Gy)"),
      ),
      el("div", { class: figures.length > MOST_LARGE ? "dvhs many" : "dvhs" }, figures),
      card.protocol && hint(GOAL_MARKS),
    ]
  );
}
