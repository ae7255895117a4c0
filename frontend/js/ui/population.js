/** Who the answers are for: the whole cohort, a patient like this one, or a subgroup. */

import { api } from "../api/client.js";
import { populationIn, withPopulation } from "../api/population.js";
import { describe } from "../patient/patient.js";
import { modelHref, navigate } from "../router.js";
import { el } from "./dom.js";
import { counted, typeset } from "./format.js";
import { populationDialog } from "./population-dialog.js";
import { errorState } from "./states.js";

/** @import { Population, ReadyModel } from "../api/types.js" */
/** @import { TabContext } from "../views/model-tabs.js" */
/** @typedef {{population: Population, label: string | null, patients: number}} Audience */

/** @param {string | null} label Null for the whole cohort, which needs no badge. */
export const populationBadge = (label) =>
  label !== null && el("span", { class: "badge population" }, `For ${typeset(label)}`);

/** @type {(model: ReadyModel, population: Population, query: URLSearchParams) => string} */
function hrefFor(model, population, query) {
  const tab = location.hash.split("?")[0].split("/")[3];
  return modelHref(model.id, { tab, query: withPopulation(population, new URLSearchParams(query)) });
}

/**
 * Builds a tab for the population in the URL. One that the model refuses never falls back to the whole cohort.
 *
 * @param {TabContext} context
 * @param {(audience: Audience) => Node} build
 */
export async function forAudience({ model, visit }, build) {
  /** @type {Audience} */
  let audience = { population: {}, label: null, patients: model.summary.patients };
  try {
    const population = populationIn(visit.query);
    if (Object.keys(population).length > 0) {
      const { population: label, patients } = await api.population(model.id, population);
      if (label === null)
        throw new Error("The server was not told who this is for. A proxy may drop its header.");
      audience = { population, label, patients };
    }
  } catch (error) {
    const whole = el(
      "a",
      { class: "button", href: hrefFor(model, {}, visit.query) },
      "Show the whole cohort",
    );
    return errorState(error, visit.reload, whole);
  }
  return build(audience);
}

/**
 * A quiet link while the answers are for the whole cohort, and a banner while they are not. A change opens the
 * page anew, so no number for the earlier population can stay on it.
 *
 * @param {ReadyModel} model
 * @param {Audience} audience
 * @param {() => URLSearchParams} query The rest of the page's state.
 */
export function populationControl(model, { population, label, patients }, query) {
  /** @param {Population} next */
  function choose(next) {
    if (next.patient && Object.keys(next.patient).length > 0) describe(next.patient);
    navigate(hrefFor(model, next, query()));
  }
  if (model.marginal || model.summary.covariates.length === 0) return { link: null, banner: null, choose };
  /** @param {MouseEvent & {currentTarget: HTMLElement}} event */
  function open({ currentTarget }) {
    const dialog = populationDialog(model, population, choose);
    currentTarget.parentElement?.append(dialog);
    dialog.showModal();
  }
  if (label === null) {
    const button = el("button", { type: "button", class: "link", onclick: open }, "For a patient like this…");
    return {
      link: el("div", { class: "audience" }, "Answers are for the whole cohort. ", button),
      banner: null,
      choose,
    };
  }
  const banner = el(
    "section",
    { class: "notice audience-banner", "aria-label": "Who the answers are for" },
    el(
      "p",
      {},
      population.patient ? "For a patient with " : "For the subgroup with ",
      el("strong", {}, typeset(label)),
      `. Plans are compared among the ${counted(patients, population.patient ? "similar patient" : "patient")}.`,
    ),
    el("button", { type: "button", onclick: open }, "Change"),
    el("button", { type: "button", onclick: () => choose({}) }, "Show the whole cohort"),
  );
  return { link: null, banner, choose };
}
