import { withPopulation } from "./population.js";

/** @import * as T from "./types.js" */

const BASE = "api/v1";

/** A request that failed, with a message fit to show. `status` is 0 when the server did not answer. */
export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body] Form data goes as multipart, anything else as JSON.
 */
export async function send(method, path, body) {
  const payload =
    body === undefined || body instanceof FormData
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await fetch(BASE + path, { method, ...payload }).catch(() => {
    throw new ApiError("The server did not answer. Check that isorisk is running, then try again.", 0);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  const fallback = `The server answered with error ${response.status}. Try again, or see its log.`;
  throw new ApiError(typeof problem?.detail === "string" ? problem.detail : fallback, response.status);
}

/** @param {string} path */
export const get = async (path) => (await send("GET", path)).json();

/**
 * @param {string} path
 * @param {object} [body]
 */
export const post = async (path, body) => (await send("POST", path, body)).json();

/**
 * @param {File[]} files
 * @param {Record<string, string>} fields Empty ones are left out.
 */
export function multipart(files, fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.append(name, value);
  for (const file of files) form.append("files", file);
  return form;
}

/** @param {string} id */
export const modelPath = (id) => `/models/${encodeURIComponent(id)}`;
/** @param {string} id */
const cohort = (id) => `/cohorts/${encodeURIComponent(id)}`;

/** @type {(id: string, view: string, among?: T.Population, more?: Record<string, string>) => Promise<any>} */
function getAmong(id, view, among = {}, more = {}) {
  const query = withPopulation(among, new URLSearchParams(more)).toString();
  return get(`${modelPath(id)}/${view}${query ? `?${query}` : ""}`);
}

export const api = {
  /** @type {() => Promise<{version: string}>} */
  health: () => get("/health"),

  /** @type {() => Promise<T.Cohort[]>} */
  cohorts: () => get("/cohorts"),
  /** @type {(id: string) => Promise<T.Cohort>} */
  cohort: (id) => get(cohort(id)),
  /** @type {(id: string) => Promise<unknown>} */
  deleteCohort: (id) => send("DELETE", cohort(id)),

  /** @type {(cohortId?: string) => Promise<T.Model[]>} */
  models: (cohortId) => get(cohortId ? `/models?cohort_id=${encodeURIComponent(cohortId)}` : "/models"),
  /** @type {(id: string) => Promise<T.Model>} */
  model: (id) => get(modelPath(id)),
  /** @type {(cohortId: string, spec: Partial<T.FitSpec>) => Promise<T.Model>} */
  fit: (cohortId, spec) => post("/models", { cohort_id: cohortId, ...spec }),
  /** @type {(id: string) => Promise<unknown>} */
  cancelFit: (id) => send("POST", `${modelPath(id)}/cancel`),
  /** @type {(id: string) => Promise<unknown>} */
  deleteModel: (id) => send("DELETE", modelPath(id)),

  /** @type {(id: string, among: T.Population) => Promise<{population: string | null, patients: number}>} */
  population: (id, among) => getAmong(id, "population", among),
  /** @type {(id: string, among?: T.Population) => Promise<T.Surface>} */
  surface: (id, among) => getAmong(id, "surface", among),
  /** @type {(id: string) => Promise<T.CohortCurves>} */
  curves: (id) => get(`${modelPath(id)}/curves`),
  /** @type {(id: string, among?: T.Population) => Promise<T.BenefitMap>} */
  benefitMap: (id, among) => getAmong(id, "benefit-map", among),
  /** @type {(id: string, constraint: string, among?: T.Population) => Promise<T.Effect>} */
  effect: (id, constraint, among) => post(`${modelPath(id)}/effects`, { constraint, ...among }),
  /** @type {(id: string, doseGy: number, among?: T.Population) => Promise<T.Profile>} */
  profile: (id, doseGy, among) => getAmong(id, "profile", among, { dose_gy: String(doseGy) }),
  /** @type {(id: string, goal: {target_ntcp?: number, min_share?: number} & T.Population) => Promise<T.Suggestions>} */
  suggestions: (id, goal) => post(`${modelPath(id)}/suggestions`, goal),
  /** @type {(id: string, tilt: {dose_gy: number, lower_by: number} & T.Population) => Promise<T.Effect>} */
  tilt: (id, tilt) => post(`${modelPath(id)}/tilts`, tilt),

  /** @type {(id: string) => Promise<T.Atlas>} */
  atlas: (id) => get(`${modelPath(id)}/atlas`),
  /** @type {(id: string) => Promise<T.Ordering>} */
  ordering: (id) => get(`${modelPath(id)}/ordering`),
  /** @type {(id: string, levels: number[]) => Promise<T.Slices>} */
  slices: (id, levels) => get(`${modelPath(id)}/slices?${levels.map((at) => `levels=${at}`).join("&")}`),
  /** @type {(id: string, question: T.PositivityQuestion) => Promise<T.Positivity>} */
  positivity: (id, question) => post(`${modelPath(id)}/positivity`, question),

  /** @type {(rows: T.Pin[]) => Promise<T.Comparison>} */
  compare: (rows) => post("/comparisons", { rows }),
  /** @type {(rows: T.Pin[]) => Promise<Blob>} */
  comparisonCsv: async (rows) => (await send("POST", "/comparisons/csv", { rows })).blob(),
  /** @type {(files: File[], rows: T.PlanQuestion[]) => Promise<T.PlanCheck>} */
  checkPlan: (files, rows) => post("/plans/check", multipart(files, { request: JSON.stringify({ rows }) })),
};

/**
 * @param {T.Model} candidate
 * @returns {candidate is T.ReadyModel}
 */
export const isReady = (candidate) => candidate.status === "ready" && candidate.summary !== null;

/** @param {T.Model} candidate */
export const isFitting = (candidate) => candidate.status === "queued" || candidate.status === "running";
