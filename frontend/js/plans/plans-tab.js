/** The patient's question: is plan A or plan B safer? */

import { api } from "../api/client.js";
import { latestWins, once } from "../api/latest.js";
import { modelHref } from "../router.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { card, hint, syntheticBadge } from "../ui/layout.js";
import { emptyState, errorState, loadingState } from "../ui/states.js";
import { plansApi } from "./api.js";
import { plansFigure, weightFigure } from "./figures.js";
import { asExports, covariateFields, exportRow } from "./patient-form.js";
import { classicParameters, later, questionBanner } from "./pieces.js";
import { metricsTable, planRisks } from "./plan-results.js";

/** @import { ComparedPlans, Surface } from "../api/types.js" */
/** @import { PlanExport } from "./api.js" */
/** @import { TabContext } from "../views/model-tabs.js" */

/** Long enough that a number is not sent, with every file, digit by digit. */
const TYPING_MS = 400;

/** The patient follows the planner to another tab or organ, in memory only: never in the URL or the browser's storage. */
const held = {
  exports: /** @type {PlanExport[]} */ ([]),
  covariates: /** @type {Map<string, string>} */ (new Map()),
  organ: "",
};

/** @param {TabContext} context */
function modelsCard({ model, visit }) {
  const { dose_label } = model.summary;
  const content = () =>
    later(
      "Fitting the whole-plan models…",
      () => plansApi.models(model.id),
      (models) =>
        el(
          "div",
          { class: "plan-pair" },
          el(
            "div",
            { class: "stack tight" },
            el("h3", {}, "Functional"),
            weightFigure(models.functional, dose_label, visit.signal),
            hint(
              "What each dose adds if the whole organ receives it. A straight line is the mean-dose model.",
            ),
          ),
          el("div", { class: "stack" }, classicParameters(models, dose_label)),
        ),
    );
  const folded = el(
    "details",
    { class: "card" },
    el("summary", {}, "The functional, LKB and mean-dose models"),
  );
  folded.addEventListener("toggle", () => folded.append(content()), { once: true });
  return folded;
}

/** @param {TabContext} context */
export function plansTab(context) {
  const { model, visit } = context;
  const { summary } = model;
  const needsFractions = summary.dose_label !== "Gy";
  const surface = once(() => api.surface(model.id));
  const patient = covariateFields(summary.covariates, held.covariates, update);
  function forgetPatient() {
    held.exports = [];
    held.covariates.clear();
    visit.reload();
  }
  const clear = el("button", { type: "button", class: "link small", onclick: forgetPatient }, "New patient");
  const list = el("ul", { class: "exports" });
  const results = el("div", { class: "stack plan-risks" });
  /** @type {ReturnType<typeof exportRow>[]} */
  let rows = [];
  let drawing = new AbortController();
  let timer = 0;

  /** @param {[ComparedPlans, Surface]} reply */
  function show([{ exports, comparison }, grid]) {
    for (const [i, read] of exports.entries()) {
      rows[i].show(read, comparison ? read.plans.map((k) => comparison.plans[k]) : []);
    }
    if (!comparison) {
      return fill(results, emptyState("No plan yet", `Choose the structure that is the ${model.organ}.`));
    }
    const signal = AbortSignal.any([visit.signal, drawing.signal]);
    const measured = comparison.plans.some(({ refusal }) => refusal === null);
    return fill(
      results,
      planRisks(comparison),
      measured &&
        el("div", { class: "plan-pair" }, plansFigure(comparison, grid, signal), metricsTable(comparison)),
    );
  }

  const requests = latestWins({
    signal: visit.signal,
    lanes: 1,
    send: () =>
      Promise.all([
        plansApi.ntcp(
          model.id,
          rows.map(({ source }) => source),
          patient.values(),
        ),
        surface(),
      ]),
    onReply: (reply, current) => current && show(reply),
    onError: (error) => fill(results, errorState(error, update)),
  });

  /** Takes the last answer away at once, since it is no longer for this patient or these plans. */
  function update() {
    clearTimeout(timer);
    requests.forget();
    drawing.abort();
    drawing = new AbortController();
    for (const row of rows) row.forget();
    held.exports = rows.map(({ source }) => source);
    clear.hidden = rows.length === 0 && held.covariates.size === 0;
    const uncounted = needsFractions && rows.some(({ source }) => !source.fractions);
    const lacking = [...patient.lacking(), ...(uncounted ? ["each plan's number of fractions"] : [])];
    if (rows.length === 0) {
      fill(results, emptyState("No plan yet", "Drop one plan for its NTCP, or several to compare them."));
    } else if (lacking.length) {
      fill(results, emptyState("More is needed", `Give ${lacking.join(", ")}.`));
    } else {
      fill(results, loadingState("Working out the risks…"));
      timer = setTimeout(() => requests.ask(null), TYPING_MS);
    }
  }

  /** @param {PlanExport[]} sources */
  function add(sources) {
    for (const source of sources) {
      const row = exportRow(source, {
        needsFractions,
        onChange: update,
        onRemove() {
          rows = rows.filter((other) => other !== row);
          row.element.remove();
          // This may be the next patient, who must not inherit a value that is out of sight.
          for (const name of held.covariates.keys())
            if (!(name in patient.values())) held.covariates.delete(name);
          update();
        },
      });
      rows.push(row);
      list.append(row.element);
    }
    update();
  }

  // A structure that was chosen for one organ is not another's.
  if (held.organ !== model.organ) for (const source of held.exports) source.structure = undefined;
  held.organ = model.organ;
  add(held.exports);
  const drop = fileDrop({
    label: "Drop this patient's plans here, or choose them",
    hint: "DVH exports, or one plan's DICOM files at a time. Nothing is stored.",
    onFiles: (files) => add(asExports(files)),
  });
  return el(
    "div",
    { class: "stack plan-tab" },
    questionBanner(
      "Which plan is safer for this patient?",
      "These risks come from each plan's whole DVH. A contour that a plan crosses in the ",
      el("a", { href: modelHref(model.id, { query: visit.query }) }, "workspace"),
      " is not that plan's risk: it is the cohort's average at one dose and volume.",
    ),
    el(
      "div",
      { class: "plan-layout" },
      card({ title: "Patient and plans", actions: clear }, patient.element, drop, list),
      el(
        "div",
        { class: "stack" },
        card({ title: "This patient's risk", actions: syntheticBadge(model) }, results),
        modelsCard(context),
      ),
    ),
  );
}
