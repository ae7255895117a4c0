/** What the main plot can show. A new view over dose and volume is a row of MAP_VIEWS. */

import { isPhysicist } from "../../access/session.js";
import { api } from "../../api/client.js";
import { highestOf, onlySupported } from "../../plots/field.js";
import { ratioScale, riskScale, widthScale } from "../../plots/scales.js";
import { el } from "../../ui/dom.js";
import { count, counted, limits, percent, perHundred, ratio, wholePercent } from "../../ui/format.js";
import { axisOfGrid } from "../../ui/volume-axis.js";

/** @import { Atlas, BenefitMap, Population, EffectQuestion, ReadyModel, Slices, Surface } from "../../api/types.js" */
/** @import { Field } from "../../plots/field.js" */
/** @import { Child } from "../../ui/dom.js" */
/**
 * @typedef {object} MapView
 * @property {string} value Its name in the URL.
 * @property {string} label
 * @property {(question: EffectQuestion) => Child} caption How to read it.
 * @property {boolean} [byQuestion] It shows either of the two answers.
 * @property {boolean} [atAnyHorizon] It follows the horizon. The others stay at the fit's own.
 * @property {boolean} [wholeCohort] It is not narrowed to a subgroup or a patient.
 * @property {(model: ReadyModel, surface: () => Promise<Surface>, population: Population, question: EffectQuestion) =>
 *   Promise<Field & {note?: string | null}>} [field]
 *   The 3-D view has none.
 */

/** The server withholds a planner's cells of under 10. */
const fewestInAtlas = () => (isPhysicist() ? 5 : 10);
const NO_DATA = "No past plan lies here, so there is no estimate.";

/** @param {string} text */
const strong = (text) => el("strong", {}, text);

/** @param {Surface} surface */
function overCohort(surface) {
  const { dose_gy, volume, supported, lowest_volume: lowest, highest_volume: highest } = surface;
  return { dose_gy, volume, axis: axisOfGrid(surface), supported, region: { lowest, highest } };
}

/** @type {(surface: Surface, i: number, j: number) => Child} */
function riskAt({ ntcp, lower, upper, supported }, i, j) {
  if (!supported[i][j]) return NO_DATA;
  const interval = limits({ lower: lower[i][j], upper: upper[i][j] }, percent);
  return [strong(`NTCP ${percent(ntcp[i][j])}`), ` (${interval})`, el("div", {}, "at exactly this volume")];
}

/**
 * @param {Surface} surface
 * @returns {Field}
 */
export function riskField(surface) {
  return {
    ...overCohort(surface),
    title: "NTCP at exactly this volume",
    values: surface.ntcp,
    scale: riskScale(highestOf(onlySupported(surface.ntcp, surface.supported))),
    describe: (i, j) => riskAt(surface, i, j),
  };
}

/**
 * @param {Surface} surface
 * @returns {Field}
 */
function widthField(surface) {
  const values = surface.upper.map((column, i) =>
    column.map((upper, j) => {
      const lower = surface.lower[i][j];
      return upper === null || lower === null ? null : upper - lower;
    }),
  );
  if (values.every((column) => column.every((width) => width === null))) {
    throw new Error("This model has no intervals. Fit it again with bootstrap resamples to see their width.");
  }
  return {
    ...overCohort(surface),
    title: "Interval width (points)",
    values,
    scale: widthScale(highestOf(onlySupported(values, surface.supported))),
    describe: (i, j) => [
      surface.supported[i][j] && el("div", {}, strong(`${perHundred(values[i][j])} points wide`)),
      el("div", {}, riskAt(surface, i, j)),
    ],
  };
}

/**
 * @param {BenefitMap} map
 * @returns {Field & {note: string | null}}
 */
function benefitField(map) {
  const { dose_gy, volume, supported, risk_ratio, ntcp_constrained, share_meeting } = map;
  const replanned = map.by === "replanning";
  return {
    note: map.note,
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

/**
 * The risk with the slice models' points over it. Both share the volumes, but the slices may have fewer doses.
 *
 * @param {Field} field
 * @param {Slices} slices
 * @returns {Field}
 */
export function withSlices(field, { dose_gy, ntcp, levels }) {
  return {
    ...field,
    points: levels,
    describe(i, j) {
      const risk = ntcp[dose_gy.findIndex((dose) => Math.abs(dose - field.dose_gy[i]) < 1e-6)]?.[j];
      return [el("div", {}, field.describe(i, j)), risk != null && `Slice model: ${percent(risk)}`];
    },
  };
}

/**
 * @param {Atlas} atlas
 * @param {boolean} censored
 * @returns {Field}
 */
function atlasField(atlas, censored) {
  const { dose_gy, volume, patients, events, incidence, lower, upper } = atlas;
  const supported = patients.map((column) => column.map((size) => size >= fewestInAtlas()));
  return {
    title: "Incidence at or above this point",
    dose_gy,
    volume,
    axis: axisOfGrid(atlas),
    supported,
    values: incidence,
    scale: riskScale(highestOf(onlySupported(incidence, supported))),
    rough: true,
    describe(i, j) {
      if (patients[i][j] === 0) return "No past plan passes at or above here.";
      if (events[i][j] === null) return `Fewer than ${fewestInAtlas()} past plans pass at or above here.`;
      const interval = limits({ lower: lower[i][j], upper: upper[i][j] }, percent);
      return [
        strong(`${count(events[i][j])} of ${counted(patients[i][j], "patient")}`),
        " had the complication",
        el(
          "div",
          {},
          `${percent(incidence[i][j])} (${interval})${censored ? ", allowing for censoring" : ""}`,
        ),
      ];
    },
  };
}

/** @type {MapView[]} */
export const MAP_VIEWS = [
  {
    value: "risk",
    label: "Risk",
    field: async (_model, surface) => riskField(await surface()),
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
    atAnyHorizon: true,
    byQuestion: true,
    async field(model, _surface, population, question) {
      return benefitField(await api.benefitMap(model.id, population, question));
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
  {
    value: "width",
    label: "Interval width",
    field: async (_model, surface) => widthField(await surface()),
    caption: () => [
      "The width of the 95% interval of the risk at ",
      strong("exactly"),
      " each volume. Trust the contours least where it is widest. The answer is for ",
      strong("at most"),
      " the handle's volume.",
    ],
  },
  {
    value: "atlas",
    label: "Atlas",
    wholeCohort: true,
    field: async ({ id, summary }) => atlasField(await api.atlas(id), summary.censored > 0),
    caption: () => [
      "Jackson's atlas: how many had the complication, of all patients whose DVH passes ",
      strong("at or above"),
      ` each point. Raw counts, not adjusted, and blank under ${fewestInAtlas()} patients.`,
    ],
  },
  {
    value: "surface",
    label: "3-D",
    caption: () => [
      "The risk at ",
      strong("exactly"),
      " each volume, where the cohort has plans. Drag to turn it. The answer is for ",
      strong("at most"),
      " the constraint's volume.",
    ],
  },
];
