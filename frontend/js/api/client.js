import { withPopulation } from "./population.js";

/** @import * as T from "./types.js" */

const BASE = "api/v1";

/** A request that failed, with a message fit to show. `status` is 0 when the server did not answer. */
export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status
   * @param {Partial<T.Problem> | null} [problem]
   */
  constructor(message, status, problem) {
    super(message);
    this.status = status;
    this.code = problem?.code;
    this.fields = problem?.fields ?? {};
    this.errors = problem?.errors ?? [];
  }
}

const refusals = new EventTarget();

/**
 * Hears of every request that the server refuses, whoever sent it.
 *
 * @param {(error: ApiError) => unknown} listener
 * @param {AbortSignal} [signal]
 */
export function onRefusal(listener, signal) {
  refusals.addEventListener("error", (event) => listener(/** @type {CustomEvent} */ (event).detail), {
    signal,
  });
}

/**
 * @param {number} status
 * @param {Partial<T.Problem> | null} problem
 */
export function refusal(status, problem) {
  const fallback = `The server answered with error ${status}. Try again, or see its log.`;
  const error = new ApiError(
    typeof problem?.detail === "string" ? problem.detail : fallback,
    status,
    problem,
  );
  refusals.dispatchEvent(new CustomEvent("error", { detail: error }));
  return error;
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body] Form data goes as multipart, anything else as JSON.
 * @param {Record<string, string>} [headers]
 */
export async function send(method, path, body, headers = {}) {
  const payload =
    body === undefined || body instanceof FormData
      ? { body, headers }
      : { body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } };
  const response = await fetch(BASE + path, { method, ...payload }).catch(() => {
    throw new ApiError("The server did not answer. Check that isorisk is running, then try again.", 0);
  });
  if (response.ok) return response;
  throw refusal(response.status, await response.json().catch(() => null));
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
export const cohortPath = (id) => `/cohorts/${encodeURIComponent(id)}`;

/** @type {(id: string, view: string, among?: T.Population, more?: Record<string, string>) => Promise<any>} */
export async function getAmong(id, view, { patient, ...among } = {}, more = {}) {
  const query = withPopulation(among, new URLSearchParams(more)).toString();
  // Proxies log addresses, so covariates go in a header.
  const headers = patient && { "Isorisk-Patient": encodeURIComponent(JSON.stringify(patient)) };
  return (
    await send("GET", `${modelPath(id)}/${view}${query ? `?${query}` : ""}`, undefined, headers)
  ).json();
}

export const api = {
  /** @type {() => Promise<T.Health>} */
  health: () => get("/health"),

  /** @type {() => Promise<T.Actor>} */
  session: () => get("/session"),
  /** @type {(token: string) => Promise<T.Actor>} */
  signIn: (token) => post("/session", { token }),
  signOut: () => send("DELETE", "/session"),
  /** @type {(limit: number, before?: number, subject?: string) => Promise<T.AuditEntry[]>} */
  audit(limit, before, subject) {
    const given = Object.entries({ limit, before, subject }).filter(([, value]) => value);
    return get(`/audit?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`);
  },

  /** @type {() => Promise<T.Cohort[]>} */
  cohorts: () => get("/cohorts"),
  /** @type {(id: string) => Promise<unknown>} */
  deleteCohort: (id) => send("DELETE", cohortPath(id)),

  /** @type {(cohortId?: string) => Promise<T.Model[]>} */
  models: (cohortId) => get(cohortId ? `/models?cohort_id=${encodeURIComponent(cohortId)}` : "/models"),
  /** @type {(id: string) => Promise<T.Model>} */
  model: (id) => get(modelPath(id)),
  /** @type {(cohortId: string, spec: Partial<T.FitSpec>) => Promise<T.Model>} */
  fit: (cohortId, spec) => post("/models", { cohort_id: cohortId, ...spec }),
  /** @type {(cohortId: string, spec: Partial<T.FitSpec>) => Promise<T.FitPreview>} */
  previewFit: (cohortId, spec) => post("/models/preview", { cohort_id: cohortId, ...spec }),
  /** @type {(id: string) => Promise<unknown>} */
  cancelFit: (id) => send("POST", `${modelPath(id)}/cancel`),
  /** @type {(id: string) => Promise<T.Model>} */
  refit: (id) => post(`${modelPath(id)}/refit`),
  /** @type {(id: string) => Promise<unknown>} */
  deleteModel: (id) => send("DELETE", modelPath(id)),
  /** @type {(id: string, calibration: boolean) => Promise<T.ModelTrust>} */
  trust: (id, calibration) => get(`${modelPath(id)}/trust?calibration=${calibration}`),
  /** @type {(id: string) => Promise<T.Monitor>} */
  monitor: (id) => get(`${modelPath(id)}/monitor`),
  /** @type {(id: string, replace: boolean, reason: string) => Promise<T.Model>} */
  approve: (id, replace, reason) => post(`${modelPath(id)}/approve?replace=${replace}`, { reason }),
  /** @type {(id: string) => Promise<T.Model>} */
  retire: (id) => post(`${modelPath(id)}/retire`),

  /** @type {(id: string, among: T.Population) => Promise<T.PopulationSize>} */
  population: (id, among) => getAmong(id, "population", among),
  /** @type {(id: string, among?: T.Population) => Promise<T.Surface>} */
  surface: (id, among) => getAmong(id, "surface", among),
  /** @type {(id: string) => Promise<T.CohortCurves>} */
  curves: (id) => get(`${modelPath(id)}/curves`),
  /** @type {(id: string, among: T.Population, by: T.EffectQuestion) => Promise<T.BenefitMap>} */
  benefitMap: (id, among, by) => getAmong(id, "benefit-map", among, { by }),
  /** @type {(id: string, constraint: string, among?: T.Population) => Promise<T.ReplannedCurves>} */
  replannedCurves: (id, constraint, among) =>
    post(`${modelPath(id)}/replanned-curves`, { constraint, ...among }),
  /** @type {(id: string, constraint: string, among?: T.Population) => Promise<T.Effect>} */
  effect: (id, constraint, among) => post(`${modelPath(id)}/effects`, { constraint, ...among }),
  /** @type {(id: string, constraint: string, among?: T.Population) => Promise<T.OverTime>} */
  overTime: (id, constraint, among) => post(`${modelPath(id)}/over-time`, { constraint, ...among }),
  /** @type {(id: string, constraint: string, among?: T.Population) => Promise<T.ByGrade>} */
  byGrade: (id, constraint, among) => post(`${modelPath(id)}/by-grade`, { constraint, ...among }),
  /** @type {(id: string, doseGy: number, among?: T.Population) => Promise<T.Profile>} */
  profile: (id, doseGy, among) => getAmong(id, "profile", among, { dose_gy: String(doseGy) }),
  /** @type {(id: string, goal: T.SuggestionRequest) => Promise<T.Suggestions>} */
  suggestions: (id, goal) => post(`${modelPath(id)}/suggestions`, goal),
  /** @type {(id: string, tilt: T.TiltRequest) => Promise<T.Effect>} */
  tilt: (id, tilt) => post(`${modelPath(id)}/tilts`, tilt),

  /** @type {(id: string) => Promise<T.Drivers>} */
  drivers: (id) => get(`${modelPath(id)}/drivers`),
  /** @type {(id: string) => Promise<T.Atlas>} */
  atlas: (id) => get(`${modelPath(id)}/atlas`),
  /** @type {(id: string) => Promise<T.Ordering>} */
  ordering: (id) => get(`${modelPath(id)}/ordering`),
  /** @type {(id: string, levels: number[]) => Promise<T.Slices>} */
  slices: (id, levels) => get(`${modelPath(id)}/slices?${levels.map((at) => `levels=${at}`).join("&")}`),
  /** @type {(id: string, question: T.EffectRequest) => Promise<T.Positivity>} */
  positivity: (id, question) => post(`${modelPath(id)}/positivity`, question),

  /** @type {(rows: T.Pin[]) => Promise<T.Comparison>} */
  compare: (rows) => post("/comparisons", { rows }),
  /** @type {(rows: T.Pin[]) => Promise<Blob>} */
  comparisonCsv: async (rows) => (await send("POST", "/comparisons/csv", { rows })).blob(),
  /** @type {(files: File[], request: T.PlanRequest) => Promise<T.PlanCheck>} */
  checkPlan: (files, request) => post("/plans/check", multipart(files, { request: JSON.stringify(request) })),
};

/**
 * @param {T.Model} candidate
 * @returns {candidate is T.ReadyModel}
 */
export const isReady = (candidate) => candidate.status === "ready" && candidate.summary !== null;

/** @param {T.Model} candidate */
export const isFitting = (candidate) => candidate.status === "queued" || candidate.status === "running";
