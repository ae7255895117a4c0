/** The model card, laid out as it prints. */

import { isPhysicist } from "../access/session.js";
import { api } from "../api/client.js";
import { horizonIn, populationIn } from "../api/population.js";
import { plansApi } from "../plans/api.js";
import { modelChoices } from "../plans/choices.js";
import { classicParameters, later } from "../plans/pieces.js";
import { crossValidation, externalValidation, familyValidation } from "../plans/validation-results.js";
import { loadPlotly } from "../plots/plotly.js";
import { cohortSections, comparisonChoices, comparisonSections } from "../published/model-card.js";
import { overruledNotice, trustList } from "../trust/items.js";
import { actionButton, download } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { typeset } from "../ui/format.js";
import { hint, syntheticBadge } from "../ui/layout.js";
import { createPins } from "../workspace/pins.js";
import { contourFigure, driverFigure } from "./contours.js";
import { protocolResults } from "./protocol-results.js";
import * as sections from "./sections.js";

/** @import { CardChoice, ModelCard, Surface } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { TabContext } from "../views/model-tabs.js" */

/** @type {(title: string, content: Child) => HTMLElement} */
const section = (title, content) => el("section", { "aria-label": title }, el("h2", {}, title), content);

/**
 * @param {ModelCard} card
 * @param {Surface} surface
 * @param {TabContext} context
 * @param {Child} choices Of the comparison with published models, for the screen alone.
 */
function sheet(card, surface, { model, visit: { signal } }, choices) {
  const { summary, protocol, external } = card;
  const title = `Model card: ${card.spec.organ}, ${typeset(summary.endpoint)} `;
  // The card's head gives these once.
  const said = [...summary.warnings, ...card.whole_plan.warnings];
  const validation = {
    ...card.validation,
    warnings: card.validation.warnings.filter((text) => !said.includes(text)),
  };
  const parameters = el("div", { class: "halves" }, classicParameters(card.whole_plan, summary.dose_label));
  return el(
    "article",
    { class: "model-card", "aria-label": "Model card" },
    el(
      "header",
      {},
      el("h2", {}, title, syntheticBadge(card)),
      sections.approval(card),
      overruledNotice(card.trust),
      sections.cautions(card, model.out_of_date),
    ),
    el(
      "div",
      { class: "halves" },
      section("Cohort and endpoint", sections.cohortFacts(card)),
      section("Specification", sections.specification(card)),
    ),
    cohortSections(card).map((parts) => section(...parts)),
    section("Trust summary", trustList(card.trust)),
    section("Contours", contourFigure(card, surface, signal)),
    card.drivers &&
      section("What drives the risk", driverFigure(card.drivers, surface, summary.dose_label, signal)),
    section("Chosen constraints", sections.chosenConstraints(card)),
    protocol && section("Protocol", protocolResults(protocol, { ...summary, warnings: said })),
    section("Diagnostics", sections.diagnostics(card)),
    section("Classic whole-plan models", parameters),
    section("Validation of the whole-plan models", crossValidation(validation, signal)),
    section("Validation of the contour surface", familyValidation(card.families)),
    section(
      "External validation",
      external ? externalValidation(external, signal) : el("p", {}, "None is part of this card."),
    ),
    comparisonSections(card, choices).map((parts) => section(...parts)),
    section(
      "Assumptions",
      el(
        "ul",
        {},
        card.assumptions.map((text) => el("li", {}, text)),
      ),
    ),
    section("Methods", el("p", {}, typeset(card.methods))),
    section("Provenance and approval", sections.provenance(card)),
  );
}

/**
 * Paper is white whatever the theme, and each page's margin names the model, so that a loose one can be traced.
 *
 * @param {HTMLElement} tab
 * @param {TabContext} context
 */
function prepareForPrinting(tab, { model, visit: { signal } }) {
  const root = document.documentElement;
  root.style.setProperty(
    "--sheet-name",
    JSON.stringify(`${model.synthetic ? "Synthetic data · " : ""}Model ${model.id}`),
  );
  signal.addEventListener("abort", () => root.style.removeProperty("--sheet-name"));
  let onScreen = root.dataset.theme;
  /** @param {string | undefined} theme */
  function use(theme) {
    if (root.dataset.theme === theme) return;
    root.dataset.theme = theme;
    for (const figure of tab.querySelectorAll(".plan-figure")) figure.dispatchEvent(new Event("redraw"));
  }
  function toPaper() {
    onScreen = root.dataset.theme;
    use("light");
  }
  addEventListener("beforeprint", toPaper, { signal });
  addEventListener("afterprint", () => use(onScreen), { signal });
}

/**
 * The open constraint is asked both on its own and as the card's protocol. A set stays the protocol, and one limit
 * stays a chosen constraint, so that the card never has two rows of risks for it.
 *
 * @param {ModelCard} card
 * @returns {ModelCard}
 */
function withEachLimitOnce(card) {
  const set = card.protocol?.effect;
  if (!set || set.limits.length === 1) return { ...card, protocol: null };
  const others = card.constraints.filter(
    ({ effect }) =>
      effect.constraint !== set.constraint || effect.population || effect.horizon !== set.horizon,
  );
  return { ...card, constraints: others };
}

/**
 * The URL's query holds any number of `pin`, one `constraint`, and an `external` cohort. A set for the whole
 * cohort, in `protocol` or `constraint`, is the card's protocol.
 *
 * @param {TabContext} context
 */
export function reportTab(context) {
  const { model, visit } = context;
  const [pins, choices] = [createPins(visit), modelChoices(context)];
  const pinned = pins.get().filter(({ model_id }) => model_id === model.id);
  const among = { ...populationIn(visit.query), ...(model.summary.horizon_range && horizonIn(visit.query)) };
  const open = visit.query
    .getAll("constraint")
    .map((constraint) => ({ model_id: model.id, constraint, ...among }));
  const forCohort = open.find(({ subgroup, patient, horizon }) => !subgroup && !patient && horizon == null);
  const protocol = (visit.query.get("protocol") ?? forCohort?.constraint ?? "").trim();
  const rows = [...pinned, ...open.filter((row) => !pins.has(row))];
  const constraints = rows.map(({ model_id: _, ...question }) => question);
  const query = new URLSearchParams([...visit.query].filter(([name]) => name !== "pin"));
  visit.setQuery(choices.addTo(pins.addTo(query)));

  const problem = el("div");
  /** @type {(label: string, name: string, request: () => Promise<Blob>) => HTMLButtonElement} */
  const csv = (label, name, request) =>
    actionButton(label, problem, async () => download(await request(), `isorisk-${name}.csv`));
  const print = el("button", { type: "button", class: "primary", disabled: true }, "Print or save as PDF");
  print.addEventListener("click", () => window.print());
  const tools = el(
    "div",
    { class: "stack tight report-tools" },
    el(
      "div",
      { class: "actions" },
      print,
      csv("Surface CSV", "surface", () => plansApi.surfaceCsv(model.id)),
      rows.length > 0 && csv("Effects CSV", "effects", () => api.comparisonCsv(rows)),
    ),
    hint(
      "The card shows this model's pinned constraints, the workspace's set, and what was last asked under Validation.",
      model.time && " Its risks are by the fit's own horizon, unless a constraint names another.",
    ),
    problem,
  );

  /** @type {CardChoice[] | undefined} Never in the URL, where a link would put words in a physicist's mouth. */
  let published;
  async function load() {
    // A cohort that was deleted since, or that this user may not see, must not block the card.
    const other = isPhysicist() && choices.external();
    const external =
      other && (await api.cohorts()).some(({ id }) => id === other.cohort_id) ? other : undefined;
    const chosen = protocol ? { constraints: [...constraints, protocol], protocol } : { constraints };
    return Promise.all([
      plansApi.report(model.id, { ...chosen, external, published }).then(withEachLimitOnce),
      api.surface(model.id),
      loadPlotly(),
    ]);
  }
  const content = el("div");
  /** @param {CardChoice[]} [chosen] */
  function show(chosen) {
    published = chosen;
    print.disabled = true;
    const waiting = later("Validating the model for its card…", load, ([card, surface]) => {
      print.disabled = false;
      const asking = isPhysicist() && comparisonChoices(card, chosen?.[0].fractions, show);
      const paper = sheet(card, surface, context, asking);
      // Nothing may stay folded away on paper.
      for (const folded of paper.querySelectorAll("details")) folded.open = true;
      if (chosen)
        requestAnimationFrame(() =>
          paper.querySelector("button[type=submit]")?.scrollIntoView({ block: "center" }),
        );
      return paper;
    });
    fill(content, waiting);
  }
  show();
  const tab = el("div", { class: "stack report-tab" }, tools, content);
  prepareForPrinting(tab, context);
  return tab;
}
