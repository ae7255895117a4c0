/** What the workspace's plot can show: the maps that a planner decides by. The others are in maps/. */

import { api } from "../../api/client.js";
import { CONTOURS_CAPTION, riskField } from "../../plots/risk-field.js";
import { ratioScale } from "../../plots/scales.js";
import { el } from "../../ui/dom.js";
import { percent, ratio, wholePercent } from "../../ui/format.js";
import { strong } from "../../ui/layout.js";
import { axisOfGrid } from "../../ui/volume-axis.js";

/** @import { BenefitMap, EffectQuestion, Population, ReadyModel } from "../../api/types.js" */
/** @import { Field } from "../../plots/field.js" */
/**
 * @typedef {{field: Field, result: {endpoint: string, population: string | null, note?: string | null}}} LoadedMap
 *
 * @typedef {object} MapView
 * @property {string} value Its name in the URL.
 * @property {string} label
 * @property {string} title On its download.
 * @property {(question: EffectQuestion) => import("../../ui/dom.js").Child} caption How to read it.
 * @property {string} [captionAlone] For its download, if the caption speaks of the answer beside it.
 * @property {boolean} [ofAnswers] It follows the horizon, and the choice between the two answers.
 * @property {(model: ReadyModel, population: Population, question: EffectQuestion) => Promise<LoadedMap>} load
 */

/**
 * @param {BenefitMap} map
 * @returns {Field}
 */
function benefitField(map) {
  const { dose_gy, volume, supported, risk_ratio, ntcp_constrained, share_meeting } = map;
  const replanned = map.by === "replanning";
  return {
    axis: axisOfGrid(map),
    title: "Risk ratio",
    dose_gy,
    volume,
    supported,
    hatched: map.benefit.map((row) => row.map((shown) => !shown)),
    values: risk_ratio,
    scale: ratioScale(),
    lines: {
      values: share_meeting,
      levels: [0.25, 0.5, 0.75, 0.9],
      format: (at) => `${wholePercent(at)} ${replanned ? "pass" : "met"}`,
    },
    describe: (i, j) => [
      supported[i][j] ? strong(`Risk ratio ${ratio(risk_ratio[i][j])}`) : "Too little data for an estimate.",
      supported[i][j] &&
        el(
          "div",
          {},
          `NTCP ${percent(ntcp_constrained[i][j])} ${replanned ? "after re-planning to it" : "in plans like those that met it"}`,
        ),
      el(
        "div",
        {},
        `${percent(share_meeting[i][j])} of ${replanned ? "plans would pass" : "past plans met it"}`,
      ),
    ],
  };
}

/** @type {MapView[]} */
export const MAP_VIEWS = [
  {
    value: "risk",
    label: "Risk",
    title: "Risk contours",
    captionAlone: CONTOURS_CAPTION,
    async load(model, population) {
      const result = await api.surface(model.id, population);
      return { result, field: riskField(result) };
    },
    caption: () => [
      "Contours give the risk at ",
      strong("exactly"),
      " each volume, where past plans lie. The answer gives the risk at ",
      strong("at most"),
      " the handle's volume.",
    ],
  },
  {
    value: "benefit",
    label: "Benefit map",
    title: "Benefit map",
    ofAnswers: true,
    async load(model, population, question) {
      const result = await api.benefitMap(model.id, population, question);
      return { result, field: benefitField(result) };
    },
    caption: (question) => [
      "Each point is a constraint of ",
      strong("at most"),
      question === "replanning"
        ? " that volume, after re-planning to it. "
        : " that volume, in plans like those that met it. ",
      "Hatched: no benefit shown. No colour: too little data. The best point is partly luck. ",
    ],
  },
];
