/**
 * The one patient that the page is about, for every view. It is in memory only: nothing of it goes into a URL or the
 * browser's storage.
 */

/** @import { OrganMatch, Population, PublishedChoices } from "../api/types.js" */
/**
 * @typedef {object} PlanChoices
 * @property {string} [fractions]
 * @property {string} [prescription_gy]
 * @property {Map<string, number | null>} structures By the scorecard's name for the organ. Null leaves it out.
 * @property {Map<string, number>} early Chosen in a workspace, by its model's name for an organ that no scorecard has shown.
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
  // These go by labels and positions, which follow the files.
  patient.plans.clear();
  patient.matches = [];
  patient.drawn = "A";
  patient.published.proton_plan = undefined;
  announce();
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
  const choices = patient.plans.get(label) ?? { structures: new Map(), early: new Map() };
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
