/** A library entry in words. */

import { el } from "../ui/dom.js";
import { syntheticBadge } from "../ui/layout.js";

/** @import { DoseScale, DoseTerm, LibraryModel, ModelOrgan, ModelUpdate, QuantecConstraint } from "../api/types.js" */
/** @typedef {LibraryModel["formula"]} Formula */

/** @type {Record<Formula["form"], string>} */
export const FORM_NAMES = {
  lkb: "Lyman-Kutcher-Burman",
  logistic: "Logistic",
  logistic_d50: "Logistic, by D50 and γ50",
  excess_relative_risk: "Excess relative risk",
};

/** @type {Record<Formula["form"], string>} */
export const EQUATIONS = {
  lkb: "Risk = Φ((gEUD − TD50) ÷ (m × TD50)), where the gEUD has the exponent 1/n.",
  logistic: "Log-odds = the intercept + each coefficient × its term.",
  logistic_d50: "Log-odds = 4 × γ50 × (Dmean ÷ D50 − 1), and each factor multiplies the odds.",
  excess_relative_risk: "Risk = the patient's baseline risk × (1 + the excess per Gy × Dmean).",
};

/** @type {Record<ModelUpdate["method"], string>} */
export const UPDATE_NAMES = {
  keep: "Keep as it is",
  intercept: "New intercept",
  recalibrate: "Recalibrate",
  refit: "Refit",
};

/** @type {NonNullable<LibraryModel["site"]>[]} */
export const SITES = ["head and neck", "lung", "breast", "liver", "prostate", "other"];

/** @type {Record<LibraryModel["fractionation"], string>} */
export const FRACTIONATIONS = {
  conventional: "Conventional",
  hypofractionated: "Hypofractionated",
  any: "Any",
};

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {number} value Six figures hold every published number whole, and cut only a fitted one. */
const figure = (value) => String(Number(value.toPrecision(6))).replace(/^-/, "−");

/** @param {DoseTerm} term */
function doseTerm({ organs, metric, sqrt }) {
  const unit = metric.startsWith("V") ? "%" : "Gy";
  const each = organs.map((organ) => (sqrt ? `√(${metric} ${organ})` : `${metric} ${organ}`));
  return `${each.join(" + ")}, per ${sqrt ? "√" : ""}${unit}`;
}

/** @type {(table: Record<string, number>, name: (key: string) => string) => [string, string][]} */
const named = (table, name) => Object.entries(table).map(([key, value]) => [name(key), figure(value)]);

/** @type {(formula: Formula) => [string, string][]} */
export function parameters(formula) {
  switch (formula.form) {
    case "lkb":
      return [
        ["TD50", `${figure(formula.td50_gy)} Gy`],
        ["m", figure(formula.m)],
        ["n", figure(formula.n)],
      ];
    case "logistic_d50":
      return [
        ["D50", `${figure(formula.d50_gy)} Gy`],
        ["γ50", figure(formula.gamma50)],
        ...named(formula.odds_ratios, (name) => `Odds ratio, ${name}`),
      ];
    case "excess_relative_risk":
      return [["Excess per Gy", figure(formula.per_gy)]];
    default:
      return [
        ["Intercept", figure(formula.intercept)],
        ...formula.doses.flatMap((term) => named({ [doseTerm(term)]: term.coefficient }, String)),
        ...named(formula.volumes, (organ) => `${organ} volume, per cc`),
        ...named(formula.numbers, (name) => `${capitalised(name)}, per unit`),
        ...named(formula.factors, (name) => `${capitalised(name)}, if yes`),
        ...Object.entries(formula.categories).flatMap(([name, levels]) =>
          named(levels, (level) => `${capitalised(name)}: ${level}`),
        ),
      ];
  }
}

/** @param {DoseScale} scale */
export function doseScale({ alpha_beta_gy, fraction_gy, fractions }) {
  if (alpha_beta_gy === null) return "Physical dose";
  const reference = fractions ? `in ${fractions} fractions` : `at ${fraction_gy} Gy a fraction`;
  return `${fraction_gy === 2 ? "EQD2" : `Equivalent dose ${reference}`}, α/β ${alpha_beta_gy} Gy`;
}

/** @param {ModelOrgan} organ */
export const organName = ({ name, each_side }) => (each_side ? `${name}, each side` : name);

/** @param {QuantecConstraint} constraint */
export const publishedRate = ({ rate }) => rate ?? "none given";

export const SINGLE_SOURCE = "Its numbers are not confirmed by two unrelated sources.";
export const HISTORICAL = "A historical model: scorecards use it only for an organ that has no other.";

/** @param {LibraryModel} entry What a reader should know before trusting it. */
export function entryMarks({ historical, confirmed, built_in, provenance }) {
  const badges = [
    historical && el("span", { class: "badge", title: HISTORICAL }, "Historical"),
    !confirmed && el("span", { class: "badge draft", title: SINGLE_SOURCE }, "Single source"),
    !built_in && el("span", { class: "badge population" }, provenance ? "Local update" : "Added here"),
    provenance && syntheticBadge(provenance),
  ];
  return badges.flatMap((badge) => (badge ? [" ", badge] : []));
}
