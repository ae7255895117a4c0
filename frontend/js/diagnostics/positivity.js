/** The weights behind one constraint: their spread, the balance that they achieve, and who never met it. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { TRUNCATIONS } from "../fitting/fit-options.js";
import { foldedChecks } from "../plans/pieces.js";
import { subjectOf } from "../plots/download/description.js";
import { createPlot } from "../plots/plot.js";
import { axis } from "../plots/plotly.js";
import { constraintForm } from "../ui/constraint-form.js";
import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { constraintLabel, count, counted, fixed, ratio, trimmed, typeset, withLimits } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorNotice, loadingState } from "../ui/states.js";
import { factList, table } from "../ui/table.js";
import { themeColour } from "../ui/theme.js";
import { checkFacts, checksHint } from "../ui/verdict.js";
import { checkBadge, effectInBrief } from "./outcome.js";

/** @import { EffectRequest, Positivity, ReadyModel } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */

const GOOD_BALANCE = 0.1;
const BINS = 30;
const DONORS =
  "A patient whose plan failed borrows the plans of donors: patients who met the constraint, and whose covariates " +
  "predict a similar dose. A weight is how many patients a plan stands for. Each risk is taken at the patient's own " +
  "covariates, so imbalance among donors cannot change the case mix. The exposure model and truncation act on the " +
  "doubly robust check.";
/** @type {{value: NonNullable<EffectRequest["exposure"]>, label: string}[]} */
const EXPOSURES = [
  { value: "auto", label: "Default" },
  { value: "beta", label: "Inflated beta" },
];

/** @type {(title: string, hint: string, content: Child) => HTMLElement} */
const part = (title, help, content) =>
  el("div", { class: "stack tight" }, el("h3", {}, title), content, hint(help));

/** @param {number[]} weights Ascending. */
function histogram(weights) {
  const width = (1.05 * weights[weights.length - 1]) / BINS;
  const plans = Array(BINS).fill(0);
  for (const weight of weights) plans[Math.floor(weight / width)] += 1;
  const x = plans.map((_, i) => (i + 0.5) * width);
  return {
    data: [{ type: "bar", x, y: plans, marker: { color: themeColour("accent") }, hoverinfo: "skip" }],
    layout: {
      bargap: 0.1,
      xaxis: axis("Weight (patients stood for)", { range: [0, BINS * width], fixedrange: true }),
      yaxis: axis("Plans", { range: [0, 1.1 * Math.max(...plans)], fixedrange: true, nticks: 5 }),
    },
  };
}

/**
 * @param {Positivity["balance"]} balance
 * @param {boolean} byDonors
 */
function balanceTable(balance, byDonors) {
  /** @param {Positivity["balance"][number]} row */
  const after = ({ after }) => [
    !byDonors && Math.abs(after) > GOOD_BALANCE && checkBadge(false, "", "Unbalanced"),
    ` ${fixed(after, 2)}`,
  ];
  const reading = byDonors
    ? "Donors lend only their plans, so they need not balance."
    : `Within ${GOOD_BALANCE} is good.`;
  return part(
    "Balance",
    `How far the plans that met it differ from all, in standard deviations. ${reading}`,
    table(
      "Balance",
      [
        { heading: "Covariate", cell: ({ covariate }) => covariate },
        { heading: "Before weighting", numeric: true, cell: ({ before }) => fixed(before, 2) },
        { heading: "After", numeric: true, cell: after },
      ],
      balance,
    ),
  );
}

/** @param {Positivity["kinds"]} kinds */
function kindTable(kinds) {
  /** @param {Positivity["kinds"][number]} kind */
  const name = ({ name, meeting, too_few }) => [
    `${typeset(name.replace(/^the /, "The "))} `,
    (too_few || meeting === 0) && checkBadge(false, "", meeting === 0 ? "Never met it" : "Too few"),
  ];
  return part(
    "Kinds of patient",
    "The answer cannot speak for a kind whose plans seldom or never met the constraint.",
    table(
      "Kinds of patient",
      [
        { heading: "Kind", cell: name },
        {
          heading: "Met it",
          numeric: true,
          cell: (kind) => `${count(kind.meeting)} of ${count(kind.patients)}`,
        },
        { heading: "Effective size", numeric: true, cell: (kind) => fixed(kind.effective_sample_size, 1) },
      ],
      kinds.toSorted((a, b) => Number(b.too_few) - Number(a.too_few)),
    ),
  );
}

/**
 * @param {ReadyModel} model
 * @param {Positivity} positivity
 */
function answer({ summary }, { effect, exposure_model, by_donors, check_weights, truncation }) {
  const { patients_meeting, effective_sample_size, max_weight } = effect.support;
  /** @type {[string, Child][]} */
  const facts = [
    ["Plans that met it", count(patients_meeting)],
    ["Effective sample size", fixed(effective_sample_size, 1)],
    ["Largest weight", fixed(max_weight, 2)],
    ["Weights from", by_donors ? "donors" : exposure_model],
  ];
  /** @type {[string, Child][]} */
  const checks = checkFacts(effect);
  if (by_donors) {
    checks.push(["Its weights from", exposure_model], ["Its largest weight", fixed(check_weights.at(-1), 2)]);
  }
  if (truncation && truncation.quantile < 1) {
    const { quantile, weights_capped, without } = truncation;
    const capped = `${counted(weights_capped, "weight")} capped at percentile ${trimmed(100 * quantile)}`;
    const { risk_ratio, doubly_robust, support } = without;
    // Donors are never capped, so with them the cap shows in the check.
    const uncapped = by_donors
      ? `doubly robust ratio ${withLimits(doubly_robust, ratio)}`
      : `risk ratio ${withLimits(risk_ratio, ratio)}, largest weight ${fixed(support.max_weight, 2)}`;
    (by_donors ? checks : facts).push(["Truncation", capped], ["Without it", uncapped]);
  }
  const heading = el("strong", {}, constraintLabel(effect.constraint, summary.dose_label));
  const brief = effectInBrief(effect, summary, heading, facts);
  if (by_donors) brief.append(hint(DONORS));
  brief.append(foldedChecks(factList(checks), hint(checksHint(effect))));
  return brief;
}

/** @param {ReadyModel} model Its own cap is the default, and a quantile of 1 lifts it. */
function truncationSelect({ truncate }) {
  if (truncate === null) return el("select", {}, options(TRUNCATIONS));
  const own = { value: "", label: `As fitted (percentile ${trimmed(100 * truncate)})` };
  return el("select", {}, options([own, { value: "1", label: "None" }, ...TRUNCATIONS.slice(1)]));
}

/**
 * @param {import("../views/model-tabs.js").TabContext} context
 * @param {import("../ui/population.js").Audience} audience
 * @param {Child} actions
 */
export function positivityCard(context, { population }, actions) {
  const { model, visit } = context;
  const [exposure, truncate] = [el("select", {}, options(EXPOSURES)), truncationSelect(model)];
  const form = constraintForm(context, ask, field("Exposure model", exposure), field("Truncation", truncate));
  const plot = createPlot({
    label: "The weights of the plans that met the constraint",
    signal: visit.signal,
  });
  const caption =
    "Each plan that met it stands for similar patients. A few large weights make the answer fragile.";
  const spread = part("Weights", caption, el("div", { class: "stage small" }, plot.element));
  const body = el("div", { class: "panels" });

  /** @param {unknown} error */
  const fail = (error) => fill(body, errorNotice(error));
  const requests = latestWins({
    signal: visit.signal,
    send: (/** @type {EffectRequest} */ question) => api.positivity(model.id, question),
    onReply(positivity, current) {
      if (!current) return;
      const { effect, weights, balance, kinds, by_donors } = positivity;
      fill(
        body,
        answer(model, positivity),
        weights.length > 0 && spread,
        balance.length > 0 && balanceTable(balance, by_donors),
        kinds.length > 0 && kindTable(kinds),
      );
      const title = `Weights of the plans that met ${effect.constraint}`;
      const describe = () => ({ ...subjectOf(model, effect), title, caption });
      if (weights.length > 0) plot.draw(() => histogram(weights), describe).catch(fail);
    },
    onError: fail,
  });

  function ask() {
    fill(body, loadingState("Weighting the plans…"));
    const { value } = EXPOSURES[exposure.selectedIndex];
    const weighting = { exposure: value, truncate: Number(truncate.value) || undefined };
    requests.ask({ constraint: form.text(), ...weighting, ...population });
  }
  ask();
  const help =
    "Did every kind of patient sometimes meet the constraint? The two choices test how much the answer " +
    "depends on the weights; they do not change the workspace.";
  return card({ title: "Positivity", actions }, hint(help), form.element, body);
}
