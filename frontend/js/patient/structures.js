/** Which structure of a plan stands for an organ. The scorecard and the workspaces share one answer. */

import { choicesFor, patient } from "./patient.js";

/** @import { OrganMatch, PlanQuestion } from "../api/types.js" */

/** @param {string} organ As a model calls it. */
const matchFor = (organ) => patient.matches.find(({ modelled }) => modelled.includes(organ));

/**
 * Neither field is set where the organ's own name has to find it.
 *
 * @type {(organ: string, label: string) => Pick<PlanQuestion, "structure" | "left_out">}
 */
export function structureFor(organ, label) {
  const [match, { structures, early }] = [matchFor(organ), choicesFor(label)];
  const chosen = match ? structures.get(match.organ) : early.get(organ);
  if (chosen === null) return { left_out: true };
  return { structure: chosen ?? match?.plans.find(({ plan }) => plan === label)?.structure };
}

/** @type {(organ: string, label: string, position: number) => void} */
export function chooseStructure(organ, label, position) {
  const [match, { structures, early }] = [matchFor(organ), choicesFor(label)];
  if (match) structures.set(match.organ, position);
  else early.set(organ, position);
}

/**
 * Keeps a scorecard's matches, and says whether it must be asked again for choices that were made before it.
 *
 * @param {OrganMatch[]} matches
 */
export function followMatches(matches) {
  patient.matches = matches;
  let changed = false;
  for (const [label, { early }] of patient.plans) {
    for (const [organ, position] of [...early].filter(([organ]) => matchFor(organ))) {
      early.delete(organ);
      chooseStructure(organ, label, position);
      changed = true;
    }
  }
  return changed;
}

export function forgetMatches() {
  patient.matches = [];
  for (const { structures } of patient.plans.values()) structures.clear();
}

/** Another protocol or site may spell the organs otherwise, so choices wait under the models' names for them. */
export function rematch() {
  for (const { structures, early } of patient.plans.values()) {
    for (const { organ, modelled } of patient.matches) {
      const position = structures.get(organ) ?? null;
      if (position !== null) for (const name of modelled) early.set(name, position);
    }
  }
  forgetMatches();
}
