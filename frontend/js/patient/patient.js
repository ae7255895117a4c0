/**
 * The one patient that the page is about, for every view. It is in memory only: nothing of it goes into a URL or the
 * browser's storage.
 */

/** @import { OrganMatch, Phase, Population, PublishedChoices } from "../api/types.js" */
/**
 * @typedef {object} PlanChoices
 * @property {string} [fractions]
 * @property {string} [prescription_gy]
 * @property {Set<string>} confirmed The codes of the doubts on its course that the planner has checked.
 * @property {Map<string, number | null>} structures By the scorecard's name for the organ. Null leaves it out.
 * @property {Map<string, number>} early Chosen in a workspace, by its model's name for an organ that no scorecard has shown.
 */

/**
 * @typedef {object} DoseChoices
 * @property {string} [fractions]
 * @property {Phase["scale"]} [scale]
 * @property {string} [alpha_beta_gy]
 * @property {boolean} [earlier]
 * @property {string} [recovery] In percent.
 */

const nobody = () => ({
  /** As the planner typed it. It is never sent. */
  name: "",
  files: /** @type {File[]} */ ([]),
  /** The files that the patient was opened with. */
  first: /** @type {File[]} */ ([]),
  covariates: /** @type {Map<string, string>} */ (new Map()),
  course: { fractions: "", prescription_gy: "" },
  protocolId: "",
  published: /** @type {PublishedChoices} */ ({}),
  /** By name, a target's corrected dose, or null if it is no target. */
  targets: /** @type {Map<string, number | null>} */ (new Map()),
  /** By the scorecard's label. */
  plans: /** @type {Map<string, PlanChoices>} */ (new Map()),
  /** By a dose's key, which outlasts a change of the other files. */
  doses: /** @type {Map<string, DoseChoices>} */ (new Map()),
  /** The keys of each plan's doses, once the planner has said. */
  phases: /** @type {string[][]} */ ([]),
  /** The keys of the last scorecard's doses, and of each of its plans. Empty while labels may shift. */
  doseKeys: /** @type {string[]} */ ([]),
  planKeys: /** @type {Map<string, string[]>} */ (new Map()),
  /** Answers that wait for their plan's new label, by the plan's keys. */
  setAside: /** @type {Map<string, {choices?: PlanChoices, isProton: boolean}>} */ (new Map()),
  /** The ids of models that were passed over, and that the planner wants. */
  prefer: /** @type {Set<string>} */ (new Set()),
  /** How the last scorecard matched them. The workspace follows it. */
  matches: /** @type {OrganMatch[]} */ ([]),
  /** The label of the plan that the workspace draws. */
  drawn: "A",
  /** Covariates that the workspace was asked about, by the key that stands for them in links and pins. */
  described: /** @type {Map<string, NonNullable<Population["patient"]>>} */ (new Map()),
});

export const patient = nobody();

const events = new EventTarget();

/** @type {(type: "change" | "new", listener: () => void) => void} For as long as the page is open. */
export const onPatient = (type, listener) => events.addEventListener(type, listener);

export const hasPatient = () =>
  Boolean(patient.name) || patient.files.length + patient.covariates.size + patient.described.size > 0;

const announce = (type = "change") => events.dispatchEvent(new Event(type));

export function newPatient() {
  Object.assign(patient, nobody());
  announce();
  announce("new");
}

/**
 * Once none of the first files is left, the rest may be somebody else's, and so inherit no name or covariate.
 *
 * @param {File[]} files
 */
export function setFiles(files) {
  if (patient.first.length > 0 && !patient.first.some((file) => files.includes(file))) newPatient();
  if (patient.first.length === 0) patient.first = files;
  patient.files = files;
  setPlansAside();
  patient.doseKeys = [];
  patient.matches = [];
  patient.drawn = "A";
  announce();
}

/** Labels follow the files and the course, so before either changes, each plan's answers go under its doses. */
export function setPlansAside() {
  for (const [label, keys] of patient.planKeys) {
    const isProton = patient.published.proton_plan === label;
    patient.setAside.set(keys.join("\n"), { choices: patient.plans.get(label), isProton });
  }
  patient.planKeys.clear();
  patient.plans.clear();
  patient.published.proton_plan = undefined;
}

/** @param {Record<string, string>} values An empty one is forgotten. */
export function setCovariates(values) {
  for (const [name, value] of Object.entries(values)) {
    if (value) patient.covariates.set(name, value);
    else patient.covariates.delete(name);
  }
  announce();
}

/** @type {(label: string) => PlanChoices} */
export function choicesFor(label) {
  const choices = patient.plans.get(label) ?? {
    confirmed: new Set(),
    structures: new Map(),
    early: new Map(),
  };
  patient.plans.set(label, choices);
  return choices;
}

/** @param {NonNullable<Population["patient"]>} covariates The key that stands for them, if they are this patient's. */
export const keyOf = (covariates) =>
  [...patient.described].find(([, known]) => JSON.stringify(known) === JSON.stringify(covariates))?.[0];

/**
 * Takes covariates from the workspace. Their key is random, so that no earlier link can name a later patient.
 *
 * @param {NonNullable<Population["patient"]>} covariates
 */
export function describe(covariates) {
  const key = [...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(36)).join("");
  patient.described.set(keyOf(covariates) ?? key, covariates);
  setCovariates(Object.fromEntries(Object.entries(covariates).map(([name, value]) => [name, String(value)])));
}
