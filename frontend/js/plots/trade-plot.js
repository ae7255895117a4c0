/** The trade that a limit makes: the risk against the share of plans that pass, with the best set at each point. */

import { percent, wholePercent } from "../ui/format.js";
import { themeColour } from "../ui/theme.js";
import { ANSWER_NAMES } from "../ui/two-answers.js";
import { constraintName, noticesOf } from "../ui/verdict.js";
import { subjectOf } from "./download/description.js";
import { markLayer } from "./marks.js";
import { createPlot } from "./plot.js";
import { axis, line, toPercent } from "./plotly.js";

/** @import { Suggestions, TradePoint } from "../api/types.js" */

export const TRADE_CAPTION =
  "Each point is the best set at that share. An open one shows no sure benefit. The 95% band allows for the search.";

/**
 * @param {Suggestions} found
 * @param {number} [target]
 */
function tradeFigure({ trade, ntcp_observed, by }, target) {
  const shares = toPercent(trade.map(({ share_meeting }) => share_meeting));
  const [lower, estimate, upper] = /** @type {const} */ (["lower", "estimate", "upper"]).map((end) =>
    toPercent(trade.map(({ ntcp }) => ntcp[end])),
  );
  /** @type {[string, number | null | undefined, string][]} */
  const wanted = [
    ["as treated", ntcp_observed.estimate, "dot"],
    ["target", target, "dash"],
  ];
  const levels = wanted.flatMap(([text, risk, dash]) =>
    risk == null ? [] : [{ text, y: 100 * risk, dash }],
  );
  const top = 1.1 * Math.max(1, ...upper.map(Number), ...levels.map(({ y }) => y));
  return {
    data: [
      line(shares, lower, { width: 0 }),
      line(shares, upper, { width: 0 }, { fill: "tonexty", fillcolor: themeColour("band") }),
      line(shares, estimate, { color: themeColour("accent"), width: 2 }),
      ...levels.map(({ y, dash }) => line([0, 100], [y, y], { color: themeColour("muted"), width: 1, dash })),
    ],
    layout: {
      xaxis: axis(by === "replanning" ? "Plans that would pass (%)" : "Plans that met it (%)", {
        range: [0, 100],
        fixedrange: true,
      }),
      yaxis: axis("Risk (%)", { range: [0, top], fixedrange: true }),
      annotations: levels.map(({ text, y }) => ({
        text,
        x: 0,
        y,
        xanchor: "left",
        yanchor: "bottom",
        showarrow: false,
      })),
    },
  };
}

/**
 * @param {import("../api/types.js").ReadyModel} model
 * @param {(constraint: string) => void} onPick
 * @param {AbortSignal} signal
 */
export function tradePlot(model, onPick, signal) {
  const plot = createPlot({ label: "The risk against the share of plans that pass", signal });
  const marks = markLayer(plot);

  /** @type {(point: TradePoint) => import("./marks.js").Mark} */
  const mark = (point) => ({
    point: { x: 100 * point.share_meeting, y: 100 * Number(point.ntcp.estimate) },
    kind: point.benefit ? "trade" : "trade unsure",
    label: "",
    name: `${constraintName(model, point)}: risk ${percent(point.ntcp.estimate)}, ${wholePercent(point.share_meeting)} of plans`,
    onPick: () => onPick(point.constraint),
  });

  return {
    element: plot.element,
    /** @type {(found: Suggestions, target?: number) => Promise<void>} */
    async show(found, target) {
      const sets = found.trade
        .toSorted((a, b) => a.share_meeting - b.share_meeting)
        .map((point) => `${constraintName(model, point)} (${wholePercent(point.share_meeting)} of plans)`);
      const best = (found.suggestions[0] ?? found.nearest)?.effect;
      const isBound = found.by === "replanning" && best?.replanned?.at_most;
      const caption = [
        TRADE_CAPTION,
        ...(isBound ? ["This is the most that re-planning could deliver."] : []),
        ...noticesOf(best, "after_last_event"),
        `From the left: ${sets.join("; ")}.`,
      ];
      const describe = () => ({
        ...subjectOf(model, found),
        title: `Risk against the share of plans: ${ANSWER_NAMES[found.by].toLowerCase()}`,
        caption: caption.join(" "),
      });
      await plot.draw(() => tradeFigure(found, target), describe);
      marks.set("trade", found.trade.map(mark));
    },
  };
}
