/** Every family on the same data and options: contours on one scale, a constraint's risk ratio, and fit statistics. */

import { api, isFitting, isReady } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { FAMILIES } from "../fitting/fit-options.js";
import { plansApi } from "../plans/api.js";
import { colourKey } from "../plots/contour-plot.js";
import { highestOf, onlySupported } from "../plots/field.js";
import { riskField } from "../plots/risk-field.js";
import { riskScale } from "../plots/scales.js";
import { constraintForm } from "../ui/constraint-form.js";
import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { constraintLabel, count } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorNotice, errorState, loadingState } from "../ui/states.js";
import { onThemeChange } from "../ui/theme.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { pointOf } from "../workspace/limits.js";
import { familyCard } from "./family-card.js";
import { againstNoDose, familyTable } from "./family-table.js";
import { createSiblings } from "./siblings.js";

/** @import { Effect, FamilyValidation, ReadyModel, Surface } from "../api/types.js" */
/** @import { Field } from "../plots/field.js" */
/** @import { TabContext } from "../views/model-tabs.js" */
/** @typedef {ReturnType<typeof familyCard>} Card */
/** @typedef {(ReadyModel | undefined)[]} Fitted In the order of FAMILIES. */

const SAMPLER_RESAMPLES = [
  { value: "0", label: "None: seconds, no interval" },
  { value: "200", label: "200: minutes" },
  { value: "1000", label: "1,000: five times as long" },
];

/**
 * Keeps every card's contours on one scale, which may widen as fits finish.
 *
 * @param {Card[]} cards
 * @param {HTMLElement} key
 * @param {AbortSignal} signal
 */
function sharedContours(cards, key, signal) {
  /** @type {Map<string, Surface>} */
  const surfaces = new Map();
  const drawn = cards.map(() => "");
  /** @type {Fitted} */
  let fitted = [];
  /** @type {Field | undefined} */
  let keyed;
  const showKey = () => fill(key, keyed && colourKey(keyed));
  onThemeChange(showKey, signal);

  async function draw() {
    await Promise.all(
      fitted.map(async (model, i) => {
        try {
          if (model && !surfaces.has(model.id)) surfaces.set(model.id, await api.surface(model.id));
        } catch (error) {
          cards[i].fail(error, draw);
        }
      }),
    );
    const shown = fitted.map((model) => model && surfaces.get(model.id));
    const peaks = shown.map((surface) =>
      surface ? highestOf(onlySupported(surface.ntcp, surface.supported)) : 0,
    );
    const scale = riskScale(Math.max(...peaks));
    shown.forEach((surface, i) => {
      const wanted = `${fitted[i]?.id} ${scale.edges}`;
      if (!surface) drawn[i] = "";
      if (!surface || drawn[i] === wanted) return;
      drawn[i] = wanted;
      keyed = { ...riskField(surface), scale };
      cards[i].draw(keyed).catch((error) => {
        drawn[i] = "";
        cards[i].fail(error, draw);
      });
    });
    showKey();
  }
  /** @param {Fitted} next */
  return (next) => {
    fitted = next;
    draw();
  };
}

/**
 * @param {TabContext} context
 * @param {Card[]} cards
 */
function comparison(context, cards) {
  const { model, visit } = context;
  const form = constraintForm(context, ask);
  const [heading, problem, rows] = [el("p", { role: "status" }), el("div"), el("div")];
  /** @type {Fitted} */
  let fitted = [];

  /** @type {(Effect | undefined)[]} */
  let effects = [];
  /** @type {FamilyValidation | undefined} */
  let validation;
  const ranked = el("div");

  /** @param {string[]} [families] By default the model's own and the quick ones. */
  async function rank(families) {
    fill(ranked, loadingState("Ranking by cross-validation…"));
    try {
      validation = await plansApi.families(model.id, families);
      const onclick = () => rank(FAMILIES.map(({ value }) => value));
      const more = !families && el("button", { type: "button", onclick }, "Rank the slower families too");
      fill(ranked, el("div", { class: "actions" }, againstNoDose(validation), more));
      show(effects);
    } catch (error) {
      fill(
        ranked,
        errorState(error, () => rank(families)),
      );
    }
  }
  rank();

  /** @param {(Effect | undefined)[]} latest */
  function show(latest) {
    effects = latest;
    const families = FAMILIES.map(({ value, label }, i) => ({
      value,
      label,
      model: fitted[i],
      effect: effects[i],
    }));
    fill(rows, familyTable(families, validation));
    const effect = effects.find(Boolean);
    const name = effect && el("strong", {}, constraintLabel(effect.constraint, model.summary.dose_label));
    const patients = `all ${count(model.summary.patients)} patients`;
    fill(heading, name ? ["The effect of ", name, ` for ${patients}, marked on each plot.`] : "\u00a0");
    for (const each of cards) each.mark(effect ? pointOf(effect, volumeAxis(model)) : null);
  }
  const requests = latestWins({
    signal: visit.signal,
    send: (/** @type {string} */ text) =>
      Promise.all(fitted.map((each) => each && api.effect(each.id, text))),
    onReply: (reply, current) => current && show(reply),
    onError: (error) => fill(problem, errorNotice(error)),
  });
  function ask() {
    fill(problem);
    show([]);
    requests.ask(form.text());
  }

  const help =
    "Ranges are 95% intervals; the paper reports the surface alone. The rank is by each surface's deviance on " +
    "patients left out of its fit. k is the effective number of parameters. Do not choose by DIC or this Brier " +
    "score: they are over patient-dose rows, and favour flexible families even where dose has no effect.";
  return {
    element: card({ title: "Families compared" }, form.element, problem, heading, rows, ranked, hint(help)),
    /** @param {Fitted} next */
    update(next) {
      fitted = next;
      ask();
    },
  };
}

/** @param {TabContext} context */
export async function familiesTab(context) {
  const { model, visit } = context;
  const { signal } = visit;
  const siblings = createSiblings(model, await api.models(model.cohort_id), signal);
  const resamples = el("select", {}, options(SAMPLER_RESAMPLES, "200"));
  const cards = FAMILIES.map((family) =>
    familyCard(family, {
      doseLabel: model.summary.dose_label,
      fit: () => siblings.fit(family.value, family.sampled ? Number(resamples.value) : model.bootstrap),
      cancel: siblings.cancel,
      signal,
    }),
  );
  const key = el("div", { class: "colour-key" });
  const [drawContours, compared] = [sharedContours(cards, key, signal), comparison(context, cards)];

  const missing = () =>
    cards.filter((_, i) => {
      const sibling = siblings.get()[i];
      return !sibling || !(isReady(sibling) || isFitting(sibling));
    });
  // One after another, so that the quick families are queued first.
  async function fitMissing() {
    for (const each of missing()) await each.start();
  }
  const fitting = el(
    "div",
    { class: "question" },
    field("Resamples for additive and bivariable", resamples),
    el("button", { type: "button", class: "primary", onclick: fitMissing }, "Fit the missing families"),
  );

  let known = "";
  siblings.watch((models) => {
    for (const [i, each] of cards.entries()) each.follow(models[i]);
    fitting.hidden = missing().length === 0;
    const fitted = models.map((each) => (each && isReady(each) ? each : undefined));
    const ids = fitted.map((each) => each?.id).join();
    if (ids === known) return;
    known = ids;
    drawContours(fitted);
    compared.update(fitted);
  });

  return el(
    "div",
    { class: "stack" },
    el("div", { class: "toolbar family-tools" }, key, fitting),
    el(
      "div",
      { class: "family-plots" },
      cards.map(({ element }) => element),
    ),
    compared.element,
  );
}
