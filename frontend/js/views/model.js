/** A model's page: its heading and warnings, then a tab, or the progress of its fit. */

import { api, isReady } from "../api/client.js";
import { cohortHref, currentLocation, modelHref, navigate } from "../router.js";
import { actionButton, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { adjustment, count, counted, modelOptions, modelTitle, unusualOptions } from "../ui/format.js";
import { outOfDateBadge, page, syntheticBadge } from "../ui/layout.js";
import { emptyState, warningNotice } from "../ui/states.js";
import { specOf } from "./fit-options.js";
import { fitProgress } from "./fit-progress.js";
import { MODEL_TABS } from "./model-tabs.js";

/** @import { Model, ReadyModel } from "../api/types.js" */
/** @import { Visit } from "../router.js" */

/** @param {Model} model */
function facts(model) {
  const { summary } = model;
  const excluded = summary?.exclusions.reduce((total, { count }) => total + count, 0) ?? 0;
  const parts = [
    el("a", { href: cohortHref(model.cohort_id) }, model.cohort_name),
    summary && `${counted(summary.patients, "patient")}, ${counted(summary.events, "event")}`,
    summary && summary.censored > 0 && `${count(summary.censored)} lost to follow-up`,
    excluded > 0 &&
      el("a", { href: modelHref(model.id, { tab: "details" }) }, `${counted(excluded, "patient")} left out`),
    adjustment(model),
    model.family !== "smooth" && `${model.family} family`,
    ...unusualOptions(model),
  ];
  return parts.filter(Boolean).flatMap((part, i) => (i ? [" · ", part] : [part]));
}

/**
 * @param {ReadyModel} model
 * @param {ReadyModel[]} models
 * @param {string} tab
 */
function modelSwitch(model, models, tab) {
  const choices = models.map((other) => ({
    value: other.id,
    label: `${other.out_of_date ? "Out of date: " : ""}${modelTitle(other)} (${other.cohort_name}, ${modelOptions(other)})`,
  }));
  const select = el("select", { class: "model-switch", "aria-label": "Model" }, options(choices, model.id));
  select.addEventListener("change", () => navigate(modelHref(select.value, { tab })));
  return models.length > 1 && select;
}

/**
 * The URL's query goes along from tab to tab, so each can use the constraint and none loses it.
 *
 * @param {ReadyModel} model
 * @param {string} current
 */
function tabLinks(model, current) {
  const links = MODEL_TABS.map(({ name: tab, label }) => {
    const link = el(
      "a",
      { href: modelHref(model.id, { tab }), "aria-current": tab === current ? "page" : null },
      label,
    );
    link.addEventListener("click", () => {
      link.href = modelHref(model.id, { tab, query: currentLocation().query });
    });
    return link;
  });
  return el("nav", { class: "tabs", "aria-label": "Model pages" }, links);
}

/** @param {Model} model */
function outOfDateNotice(model) {
  const outcome = el("div");
  const refit = async () => navigate(modelHref((await api.fit(model.cohort_id, specOf(model))).id));
  const text = `Fitted on revision ${model.cohort_revision} of the cohort, which has changed since.`;
  const again = actionButton("Fit on the current data", outcome, refit);
  return el("div", { class: "notice warning actions" }, text, again, outcome);
}

/** @param {Visit} visit */
export async function modelView(visit) {
  const [model, all] = await Promise.all([api.model(visit.params.id), api.models()]);
  visit.setTitle(modelTitle(model));
  const heading = {
    title: [modelTitle(model), " ", syntheticBadge(model), " ", outOfDateBadge(model)],
    lead: facts(model),
  };
  if (!isReady(model)) return page(heading, fitProgress(model, visit));

  const models = [model, ...all.filter(isReady).filter(({ id }) => id !== model.id)];
  models.sort((a, b) => modelTitle(a).localeCompare(modelTitle(b)));
  const name = visit.params.tab ?? "";
  const content = await MODEL_TABS.find((tab) => tab.name === name)?.view({ model, models, visit });
  const view = page(
    { ...heading, actions: [tabLinks(model, name), modelSwitch(model, models, name)] },
    !model.summary.dose_response.shown &&
      el("p", { class: "notice error no-dose-response" }, model.summary.dose_response.message),
    model.out_of_date && outOfDateNotice(model),
    warningNotice(model.summary.warnings),
    content ?? emptyState("There is no such page", "Choose one of this model's pages above."),
  );
  view.classList.add("wide");
  return view;
}
