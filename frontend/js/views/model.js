/** A model's page: its heading and warnings, then a tab, or the progress of its fit. */

import { APPROVAL_NAMES, approvalText, isFlagged } from "../access/approval.js";
import { isPhysicist } from "../access/session.js";
import { ApiError, api, isReady } from "../api/client.js";
import { specOf } from "../fitting/fit-options.js";
import { fitProgress } from "../fitting/fit-progress.js";
import { linkedCheckMap } from "../maps/check-maps.js";
import { currentLocation, homeButton, modelHref, navigate } from "../router.js";
import { trustStrip } from "../trust/items.js";
import { actionButton, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import {
  adjustment,
  couldBeEnsemble,
  count,
  counted,
  modelOptions,
  modelTitle,
  unusualOptions,
} from "../ui/format.js";
import { page } from "../ui/layout.js";
import { emptyState, warningNotice } from "../ui/states.js";
import { tabLinks } from "../ui/tabs.js";
import { onOneLine } from "../workspace/limits.js";
import { cohortLink, currentModels, flaggedTitle, openingHref, withOrgans } from "./model-flags.js";
import { ABOUT_TABS, PLANNING_TABS } from "./model-tabs.js";
import { watchModels } from "./model-watch.js";

/** @import { Model, ReadyModel } from "../api/types.js" */
/** @import { Visit } from "../router.js" */

/**
 * @param {Model} model
 * @param {boolean} technical With the fit's options, which are no part of a planner's first level.
 */
function facts(model, technical) {
  const { summary } = model;
  const excluded = summary?.exclusions.reduce((total, { count }) => total + count, 0) ?? 0;
  /** @type {(tab: string, text: string) => Node} */
  const to = (tab, text) => el("a", { href: modelHref(model.id, { tab }) }, text);
  const parts = [
    cohortLink(model),
    summary && `${counted(summary.patients, "patient")}, ${counted(summary.events, "event")}`,
    summary && summary.censored > 0 && `${count(summary.censored)} lost to follow-up`,
    excluded > 0 && to("details", `${counted(excluded, "patient")} left out`),
    adjustment(model),
    ...(technical
      ? [model.family !== "smooth" && `${model.family} family`, ...unusualOptions(model)]
      : [withOrgans(model)]),
    summary && to("trust", approvalText(model)),
  ];
  return parts.filter(Boolean).flatMap((part, i) => (i ? [" · ", part] : [part]));
}

/**
 * @param {ReadyModel} model
 * @param {ReadyModel[]} models
 * @param {string} tab
 */
function modelSwitch(model, models, tab) {
  const current = currentModels(models);
  /** @param {ReadyModel} other */
  function choice(other) {
    const { state } = other.approval;
    const flags = [
      state !== "approved" && isFlagged(other) && APPROVAL_NAMES[state],
      other.out_of_date && (other.only_newer_data ? "Newer data" : "Out of date"),
    ];
    const name = `${modelTitle(other)} (${other.cohort_name}, ${current.includes(other) ? adjustment(other) : modelOptions(other)})`;
    return { value: other.id, label: [...flags.filter(Boolean), name].join(": ") };
  }
  const others = models.filter((other) => !current.includes(other));
  const select = el(
    "select",
    { class: "model-switch", "aria-label": "Model" },
    options(current.map(choice), model.id),
    others.length > 0 && el("optgroup", { label: "Other fits" }, options(others.map(choice), model.id)),
  );
  select.addEventListener("change", () => navigate(modelHref(select.value, { tab })));
  return models.length > 1 && select;
}

/**
 * The URL's query goes along from tab to tab, so each can use the constraint and none loses it.
 *
 * @param {ReadyModel} model
 * @param {string} current
 */
function navigation(model, current) {
  /** @param {{name: string, label: string}} tab */
  const link = ({ name, label }) => ({
    label,
    href: () => modelHref(model.id, { tab: name, query: currentLocation().query }),
    current: name === current,
  });
  const about = ABOUT_TABS.filter(
    (tab) => isPhysicist() || !tab.forPhysicists || (tab.openToLinks && tab.name === current),
  );
  const inAbout = about.some(({ name }) => name === current);
  const toAbout = { ...link(about[0]), label: "About the model", current: inAbout, secondary: true };
  return {
    tab: [...PLANNING_TABS, ...about].find(({ name }) => name === current),
    main: tabLinks("Model pages", [...PLANNING_TABS.map(link), toAbout]),
    about: inAbout && tabLinks("About the model", about.map(link), "subtabs"),
  };
}

/** @param {Model} model */
function outOfDateNotice(model) {
  const outcome = el("div");
  const refit = async () => navigate(openingHref(await api.fit(model.cohort_id, specOf(model))));
  const since = model.only_newer_data
    ? "has newer data. Its own patients are unchanged"
    : "has changed since";
  const text = `Fitted on revision ${model.cohort_revision} of the cohort, which ${since}.`;
  const again = isPhysicist() && actionButton("Fit on the current data", outcome, refit);
  return el(
    "div",
    { class: `notice actions${model.only_newer_data ? "" : " warning"}` },
    text,
    again,
    outcome,
  );
}

/** @param {Model} model */
function ensembleOffer(model) {
  const outcome = el("div");
  const refit = async () =>
    navigate(openingHref(await api.fit(model.cohort_id, { ...specOf(model), estimator: "ensemble" })));
  const text =
    "This model answers from its surface. The ensemble gives one answer in every view, and what drives the risk. " +
    `A refit is a new draft${model.out_of_date ? " on the current data" : ""}; this model and its approval stay.`;
  return el(
    "div",
    { class: "notice actions" },
    text,
    actionButton("Refit with the ensemble", outcome, refit),
    outcome,
  );
}

/** @param {import("../api/types.js").NoticeInfo} warning */
const inPlainWords = ({ code, text, fields }) =>
  code === "separation" && fields.column
    ? `For some values of ${fields.column}, every patient had the same outcome, so the adjustment for it is unsure.`
    : text;

/**
 * @param {Model} model
 * @param {Model[]} all
 * @param {Visit} visit
 */
async function modelPage(model, all, visit) {
  visit.setTitle(modelTitle(model));
  const technical = !isReady(model) || ABOUT_TABS.some(({ name }) => name === visit.params.tab);
  const heading = { title: flaggedTitle(model), lead: facts(model, technical) };
  if (!isReady(model)) return page(heading, fitProgress(model, visit));

  watchModels(model.id, all, visit);
  const models = [model, ...all.filter(isReady).filter(({ id }) => id !== model.id)];
  models.sort((a, b) => modelTitle(a).localeCompare(modelTitle(b)));
  const name = visit.params.tab ?? "";
  const { tab, main, about } = navigation(model, name);
  const view = page(
    { ...heading, actions: [main, modelSwitch(model, models, name)] },
    name !== "trust" && trustStrip(model),
    model.approval.state === "retired" &&
      el("p", { class: "notice error grave" }, `This model was ${approvalText(model)}. Do not plan by it.`),
    !model.summary.dose_response.shown &&
      el("p", { class: "notice error grave" }, model.summary.dose_response.message),
    model.out_of_date && outOfDateNotice(model),
    isPhysicist() && couldBeEnsemble(model) && ensembleOffer(model),
    warningNotice(technical ? model.summary.warnings : model.summary.notices.map(inPlainWords)),
    about,
    (await tab?.view({ model, models, visit })) ??
      emptyState("There is no such page", "Choose one of this model's pages above."),
  );
  view.classList.add("wide");
  return view;
}

/** @param {Visit} visit A link to `protocol` opens its set in the workspace. */
function redirectProtocol({ params, query }) {
  const set = onOneLine(query.get("protocol") ?? "");
  if (set) query.set("constraint", set);
  query.delete("protocol");
  location.replace(modelHref(params.id, { query }));
  return el("div");
}

/** @type {(visit: Visit, map: string) => Node} A link to the workspace with one of these maps opens their tab. */
function redirectToMaps({ params, query }, map) {
  for (const name of ["view", "slices"]) query.delete(name);
  query.set("map", map);
  location.replace(modelHref(params.id, { tab: "maps", query }));
  return el("div");
}

/** @param {Visit} visit */
export async function modelView(visit) {
  if (visit.params.tab === "protocol") return redirectProtocol(visit);
  const linked = !visit.params.tab && linkedCheckMap(visit.query);
  if (linked) return redirectToMaps(visit, linked.value);
  try {
    const [model, all] = await Promise.all([api.model(visit.params.id), api.models()]);
    return await modelPage(model, all, visit);
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 403)) throw error;
    return emptyState("This model is not approved for planning", error.message, homeButton());
  }
}
