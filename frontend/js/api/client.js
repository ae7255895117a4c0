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
async function send(method, path, body) {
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
const get = async (path) => (await send("GET", path)).json();

/**
 * @param {string} path
 * @param {object} [body]
 */
const post = async (path, body) => (await send("POST", path, body)).json();

/**
 * @param {File[]} files
 * @param {Record<string, string>} fields Empty ones are left out.
 */
function multipart(files, fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.append(name, value);
  for (const file of files) form.append("files", file);
  return form;
}

/** @param {string} id */
const model = (id) => `/models/${encodeURIComponent(id)}`;
/** @param {string} id */
const cohort = (id) => `/cohorts/${encodeURIComponent(id)}`;

export const api = {
  /** @type {() => Promise<{version: string}>} */
  health: () => get("/health"),

  /** @type {() => Promise<T.Cohort[]>} */
  cohorts: () => get("/cohorts"),
  /** @type {(id: string) => Promise<T.Cohort>} */
  cohort: (id) => get(cohort(id)),
  /** @type {(files: File[], fields: {name: string, organ: string}) => Promise<T.Cohort>} */
  uploadCohort: (files, fields) => post("/cohorts", multipart(files, fields)),
  /** @type {(id: string) => Promise<unknown>} */
  deleteCohort: (id) => send("DELETE", cohort(id)),

  /** @type {(cohortId?: string) => Promise<T.Model[]>} */
  models: (cohortId) => get(cohortId ? `/models?cohort_id=${encodeURIComponent(cohortId)}` : "/models"),
  /** @type {(id: string) => Promise<T.Model>} */
  model: (id) => get(model(id)),
  /** @type {(cohortId: string, spec: Partial<T.FitSpec>) => Promise<T.Model>} */
  fit: (cohortId, spec) => post("/models", { cohort_id: cohortId, ...spec }),
  /** @type {(id: string) => Promise<unknown>} */
  cancelFit: (id) => send("POST", `${model(id)}/cancel`),
  /** @type {(id: string) => Promise<unknown>} */
  deleteModel: (id) => send("DELETE", model(id)),

  /** @type {(id: string) => Promise<T.Surface>} */
  surface: (id) => get(`${model(id)}/surface`),
  /** @type {(id: string) => Promise<T.CohortCurves>} */
  curves: (id) => get(`${model(id)}/curves`),
  /** @type {(id: string) => Promise<T.BenefitMap>} */
  benefitMap: (id) => get(`${model(id)}/benefit-map`),
  /** @type {(id: string, constraint: string) => Promise<T.Effect>} */
  effect: (id, constraint) => post(`${model(id)}/effects`, { constraint }),
  /** @type {(id: string, doseGy: number) => Promise<T.Profile>} */
  profile: (id, doseGy) => get(`${model(id)}/profile?dose_gy=${doseGy}`),
  /** @type {(id: string, goal: {target_ntcp?: number, min_share?: number}) => Promise<T.Suggestions>} */
  suggestions: (id, goal) => post(`${model(id)}/suggestions`, goal),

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
