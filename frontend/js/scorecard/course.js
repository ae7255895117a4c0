/** A plan's course in words, and the card in which the planner says how the doses make up plans. */

import { choicesFor, patient, setPlansAside } from "../patient/patient.js";
import { field, options } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { fileNames, trimmed } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { boundedNumber } from "./inputs.js";

/** @import { Phase, Scorecard, ScoredPlan } from "../api/types.js" */
/** @import { DoseChoices } from "../patient/patient.js" */
/** @import { Child } from "../ui/dom.js" */
/** @typedef {(typing?: boolean) => void} Update */

const ORIGINS = {
  rt_plan: "the RT Plan",
  rt_dose: "the RT Dose",
  export: "the export",
  planner: "the planner",
};
const SCALES = { physical: "Physical dose", eqd2: "EQD2", bed: "BED" };
const SUMS = { voxels: "Summed voxel by voxel.", dvhs: "Summed from DVHs, which only bound the sum." };
const [OWN, SHARED, EARLIER] = ["own", "shared", "earlier"];

/** @param {Phase} phase Such as "46 Gy in 23 fractions, from the RT Plan". Empty where nothing is known. */
function phaseText({ prescription_gy, fractions, scale, alpha_beta_gy, earlier, recovery, origins }) {
  const size = [
    prescription_gy && `${trimmed(prescription_gy)}\u00a0Gy`,
    fractions && `${fractions}\u00a0fractions`,
  ];
  const sources = [...new Set(Object.values(origins))].map((origin) => ORIGINS[origin]);
  const facts = [
    earlier && `earlier course${recovery ? `, ${trimmed(100 * recovery)}% recovered` : ""}`,
    size.filter(Boolean).join(" in "),
    scale !== "physical" &&
      `${SCALES[scale]} already${alpha_beta_gy ? `, α/β ${trimmed(alpha_beta_gy)} Gy` : ""}`,
  ].filter(Boolean);
  return facts.length && sources.length
    ? `${facts.join(", ")}, from ${sources.join(" and ")}`
    : facts.join(", ");
}

/** @param {ScoredPlan} plan The lines under its heading. */
export function courseLines({ course: { phases, summed, prescription_from }, prescription_gy }) {
  const lines = phases.map((phase, k) =>
    summed ? [phase.name || `Dose ${k + 1}`, phaseText(phase)].filter(Boolean).join(": ") : phaseText(phase),
  );
  const borrowed =
    prescription_from === "protocol" &&
    `100%\u00a0=\u00a0${trimmed(Number(prescription_gy))}\u00a0Gy, by the protocol`;
  return [...lines, summed && SUMS[summed], borrowed].map((line) => line && el("div", {}, line));
}

/** @type {(phases: string[][], update: Update) => void} */
function regroup(phases, update) {
  setPlansAside();
  patient.phases = phases.filter((keys) => keys.length);
  update();
}

/** @type {(label: string, onclick: () => void) => Child} */
const link = (label, onclick) => [" ", el("button", { type: "button", class: "small", onclick }, label)];

/**
 * Each doubt on a course with the way to settle it, and each that was confirmed.
 *
 * @type {(card: Scorecard, update: Update) => Child[][]}
 */
export function doubtItems({ plans }, update) {
  const unsure = plans.filter(({ course }) => course.doubts.some(({ code }) => code === "phases_or_rivals"));
  /** @param {ScoredPlan[]} some */
  const keysOf = (some) => some.map(({ label }) => patient.planKeys.get(label) ?? []);
  const question = unsure
    .slice(0, 1)
    .map(({ course }) => [
      `Plans ${unsure.map(({ label }) => label).join(", ")}: ${course.doubts[0].text}`,
      link("They are phases: sum them", () =>
        regroup([keysOf(unsure).flat(), ...keysOf(plans.filter((plan) => !unsure.includes(plan)))], update),
      ),
      link("They are rival plans", () => regroup(keysOf(plans), update)),
    ]);
  const others = plans.flatMap((plan) => {
    const { label, course } = plan;
    /** @type {(action: "add" | "delete", code: string) => () => void} */
    const change = (action, code) => () => {
      choicesFor(label).confirmed[action](code);
      update();
    };
    return [
      ...(unsure.includes(plan) ? [] : course.doubts).map(({ code, text }) => [
        `Plan ${label}: ${text}`,
        link(`Confirm for plan ${label}`, change("add", code)),
      ]),
      ...course.confirmed.map(({ code, text, fields }) => [
        `Plan ${label}, confirmed by the planner: ${fields.finding ?? text}`,
        link("Undo", change("delete", code)),
      ]),
    ];
  });
  return [...question, ...others];
}

/** @type {(card: Scorecard, k: number, own: DoseChoices, update: Update) => HTMLElement} */
function roleChoice({ plans }, k, own, update) {
  const key = patient.doseKeys[k];
  const within = plans.filter(({ course }) => course.doses.includes(k));
  const isAlone = within.length === 1 && patient.planKeys.get(within[0].label)?.length === 1;
  const roles = [
    ...plans.map(({ label }) => ({
      value: label,
      label: isAlone && within[0].label === label ? `Plan ${label}` : `A phase of plan ${label}`,
    })),
    ...(isAlone ? [] : [{ value: OWN, label: "A plan of its own" }]),
    ...(plans.length > 2 || within.length > 1 ? [{ value: SHARED, label: "A phase of every plan" }] : []),
    { value: EARLIER, label: "An earlier course" },
  ];
  const select = el(
    "select",
    {},
    options(roles, own.earlier ? EARLIER : within.length > 1 ? SHARED : within[0].label),
  );
  select.addEventListener("change", () => {
    const role = select.value;
    own.earlier = role === EARLIER;
    patient.doses.set(key, own);
    const rest = [...patient.planKeys].map(([label, keys]) => {
      const others = keys.filter((other) => other !== key);
      return role === label || (role === SHARED && others.length) ? [...others, key] : others;
    });
    regroup(role === OWN ? [...rest, [key]] : rest, update);
  });
  return select;
}

/**
 * One dose's fields. Only what its files leave open is asked.
 *
 * @type {(card: Scorecard, k: number, update: Update) => {key: string, make: () => HTMLElement}}
 */
export function doseFields(card, k, update) {
  const { phase, files } = card.doses[k];
  const [key, name] = [patient.doseKeys[k], phase.name || fileNames(files.map((at) => patient.files[at]))];
  const isSummed = card.plans.some(({ course }) => course.summed && course.doses.includes(k));
  const asksFractions = isSummed && phase.scale === "physical" && !phase.fractions;
  const asksScale = phase.origins.scale !== undefined;

  function make() {
    const own = patient.doses.get(key) ?? {};
    /** @type {(name: "fractions" | "alpha_beta_gy" | "recovery", limits: Parameters<typeof boundedNumber>[0]) => HTMLElement} */
    const number = (name, limits) =>
      boundedNumber(limits, own[name], (value) => {
        patient.doses.set(key, Object.assign(own, { [name]: value }));
        update(true);
      });
    const scales = Object.entries(SCALES).map(([value, label]) => ({ value, label }));
    const scale = el("select", {}, options(scales, phase.scale));
    scale.addEventListener("change", () => {
      patient.doses.set(key, Object.assign(own, { scale: scale.value }));
      update();
    });
    const ratio = {
      min: 0.1,
      max: 100,
      placeholder: phase.alpha_beta_gy ? trimmed(phase.alpha_beta_gy) : undefined,
    };
    return el(
      "fieldset",
      { class: "stack tight" },
      el("legend", {}, name),
      card.doses.length > 1 && field("Counts as", roleChoice(card, k, own, update)),
      asksFractions && field("Its fractions", number("fractions", { min: 1, max: 200, step: 1 })),
      phase.earlier && field("Recovered (%)", number("recovery", { min: 0, max: 99, placeholder: "0" })),
      asksScale && field("Dose scale", scale),
      phase.scale !== "physical" && field("Its α/β (Gy)", number("alpha_beta_gy", ratio)),
      phase.earlier && hint("It is added to each plan's organs, and not to its targets."),
    );
  }
  const roles = card.plans.map(({ course }) => course.doses);
  return { key: JSON.stringify([key, roles, phase.earlier, phase.scale, asksFractions]), make };
}

/** @type {(card: Scorecard) => boolean} Whether the planner has something to say or to check in the course card. */
export const courseNeedsALook = ({ plans, doses }) =>
  plans.some(({ course }) => course.summed || course.doubts.length) ||
  doses.some(({ phase }) => phase.origins.scale);
