/** How the patient's doses make up plans, in a form that outlasts added and removed files. */

import { patient } from "./patient.js";

/** @import { CourseChoices, Scorecard } from "../api/types.js" */

/** @type {WeakMap<File, number>} */
const fileNumbers = new WeakMap();
let filesSeen = 0;

/** @param {Scorecard} card A dose is known by its first file, and its place among that file's doses. */
function keysOf({ doses }) {
  return doses.map(({ files: [first] }, k) => {
    const file = patient.files[first];
    if (!fileNumbers.has(file)) fileNumbers.set(file, filesSeen++);
    return `${fileNumbers.get(file)} ${doses.slice(0, k).filter(({ files }) => files[0] === first).length}`;
  });
}

/** @param {string | undefined} typed */
export const asNumber = (typed) => (typed ? Number(typed) : undefined);

/** @type {(phases?: string[][]) => CourseChoices} */
export function courseRequest(phases = patient.phases) {
  const { doseKeys, doses, plans } = patient;
  const positions = phases.map((keys) => keys.map((key) => doseKeys.indexOf(key)).filter((k) => k >= 0));
  const told = doseKeys.flatMap((key, k) => {
    const own = doses.get(key);
    if (!own) return [];
    const numbers = { fractions: asNumber(own.fractions), alpha_beta_gy: asNumber(own.alpha_beta_gy) };
    return [[k, { ...own, ...numbers, recovery: (asNumber(own.recovery) ?? 0) / 100 }]];
  });
  const confirmed = [...plans]
    .filter(([, own]) => own.confirmed.size)
    .map(([label, own]) => [label, [...own.confirmed]]);
  return {
    phases: positions.filter((own) => own.length),
    doses: Object.fromEntries(told),
    confirmed: Object.fromEntries(confirmed),
  };
}

/**
 * Takes a scorecard's doses and plans, and says whether it must be asked again with answers that were waiting.
 *
 * @param {Scorecard} card
 */
export function followCourse(card) {
  const isNew = patient.doseKeys.length === 0;
  patient.doseKeys = keysOf(card);
  const { phases, doses } = courseRequest();
  if (isNew && (phases?.length || Object.keys(doses ?? {}).length)) return true;
  let restored = false;
  for (const { label, course } of card.plans) {
    const keys = course.doses.filter((k) => !card.doses[k].phase.earlier).map((k) => patient.doseKeys[k]);
    const { choices, isProton } = patient.setAside.get(keys.join("\n")) ?? {};
    patient.setAside.delete(keys.join("\n"));
    patient.planKeys.set(label, keys);
    if (choices) patient.plans.set(label, choices);
    if (isProton && card.plans.length > 1) patient.published.proton_plan = label;
    restored ||= Boolean(isProton || choices?.fractions || choices?.prescription_gy);
    restored ||= Boolean(choices?.structures.size || choices?.confirmed.size);
  }
  isUnsure = card.plans.some(({ course }) => course.doubts.some(({ code }) => code === "phases_or_rivals"));
  return restored;
}

let isUnsure = false;

/** The course as the scorecard has it, for a view that knows no protocol and must mean the same plans. */
export const scorecardsCourse = () => courseRequest(isUnsure ? [] : [...patient.planKeys.values()]);

/** A confirmation holds for the figures that it was given for. */
export function forgetConfirmations() {
  for (const { confirmed } of patient.plans.values()) confirmed.clear();
}
