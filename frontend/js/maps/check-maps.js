/** The maps that check the contours. A new one is a row of CHECK_MAPS. */

import { isPhysicist } from "../access/session.js";
import { api } from "../api/client.js";
import { highestOf, onlySupported } from "../plots/field.js";
import { riskField } from "../plots/risk-field.js";
import { riskScale, widthScale } from "../plots/scales.js";
import { el } from "../ui/dom.js";
import { count, counted, limits, percent, perHundred } from "../ui/format.js";
import { strong } from "../ui/layout.js";
import { axisOfGrid } from "../ui/volume-axis.js";

/** @import { Atlas, ReadyModel, Slices, Surface } from "../api/types.js" */
/** @import { Field } from "../plots/field.js" */
/**
 * @typedef {object} CheckMap
 * @property {string} value Its name in the URL.
 * @property {string} label
 * @property {string} title On its download.
 * @property {() => import("../ui/dom.js").Child} caption How to read it.
 * @property {boolean} [wholeCohort] It is not narrowed to a subgroup or a patient.
 * @property {(model: ReadyModel, surface: () => Promise<Surface>) => Promise<Field>} [field] The 3-D view has none.
 */

/** The server withholds a planner's cells of under 10. */
const fewestInAtlas = () => (isPhysicist() ? 5 : 10);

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
  const risk = riskField(surface);
  return {
    ...risk,
    title: "Interval width (points)",
    values,
    scale: widthScale(highestOf(onlySupported(values, surface.supported))),
    describe: (i, j) => [
      surface.supported[i][j] && el("div", {}, strong(`${perHundred(values[i][j])} points wide`)),
      el("div", {}, risk.describe(i, j)),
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
function withSlices(field, { dose_gy, ntcp, levels }) {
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

/** @type {CheckMap[]} */
export const CHECK_MAPS = [
  {
    value: "width",
    label: "Interval width",
    title: "Width of the risk's interval",
    field: async (_model, surface) => widthField(await surface()),
    caption: () => [
      "The width of the 95% interval of the risk at ",
      strong("exactly"),
      " each volume. Trust the contours least where it is widest.",
    ],
  },
  {
    value: "slices",
    label: "Slice models",
    title: "Risk contours with slice models",
    wholeCohort: true,
    async field({ id }) {
      const risk = riskField(await api.surface(id));
      return withSlices(risk, await api.slices(id, risk.scale.edges.slice(1, -1)));
    },
    caption: () =>
      "Each dot is where a separate fit at that one dose reaches a contour's level; the levels alternate in shape. " +
      "Where dots stray from their contour, the surface is borrowing from other doses.",
  },
  {
    value: "atlas",
    label: "Atlas",
    title: "Atlas of complication incidence",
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
    title: "Risk surface",
    caption: () => ["The risk at ", strong("exactly"), " each volume, where the cohort has plans."],
  },
];

/**
 * The map that a link to the workspace asks for, if it is one of these.
 *
 * @param {URLSearchParams} query
 */
export function linkedCheckMap(query) {
  const view = query.get("view") ?? "risk";
  const name = view === "risk" && query.get("slices") === "on" ? "slices" : view;
  return CHECK_MAPS.find(({ value }) => value === name);
}
