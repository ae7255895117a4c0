import { ApiError, get, getAmong, post, send } from "../api/client.js";

/** @import * as T from "../api/types.js" */

/** @param {string} id */
const path = (id) => `/published-models/${encodeURIComponent(id)}`;

/**
 * A refusal that names the entry's fields is a reply here, so that each fault can stand beside its field.
 *
 * @param {T.NewEntry} entry
 * @returns {Promise<{added?: T.LibraryModel, faults: T.FieldError[]}>}
 */
async function add(entry) {
  try {
    return { added: await post("/published-models", entry), faults: [] };
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (error.code === "id_taken") return { faults: [{ field: "id", message: error.message }] };
    if (error.errors.length) return { faults: error.errors };
    throw error;
  }
}

export const publishedApi = {
  /** @type {(id: string) => Promise<T.Monitor | null>} */
  monitor: (id) => get(`${path(id)}/monitor`),
  /** @type {() => Promise<T.LibraryModel[]>} */
  library: () => get("/published-models"),
  /** @type {(id: string) => Promise<T.LibraryModel>} */
  entry: (id) => get(path(id)),
  add,
  /** @type {(id: string) => Promise<unknown>} */
  remove: (id) => send("DELETE", path(id)),
  /** @type {(id: string, enabled: boolean) => Promise<T.LibraryModel>} */
  setEnabled: (id, enabled) => post(`${path(id)}/${enabled ? "enable" : "disable"}`),
  /** @type {(id: string, check: T.PublishedCheck) => Promise<T.PublishedValidation>} */
  validate: (id, check) => post(`${path(id)}/validation`, check),
  /** @type {(id: string, request: T.UpdateRequest) => Promise<T.LibraryModel>} */
  update: (id, request) => post(`${path(id)}/updates`, request),

  /** @type {() => Promise<T.QuantecConstraint[]>} */
  quantec: () => get("/quantec"),
  /** @type {(id: string, among: T.Population, effects: boolean) => Promise<T.QuantecEffect[]>} */
  quantecFor: (id, among, effects) => getAmong(id, "quantec", among, { effects: String(effects) }),
  /** @type {(id: string, among: T.Population, constraint: string) => Promise<T.PatientsNeeded>} */
  patientsNeeded: (id, among, constraint) => getAmong(id, "patients-needed", among, { constraint }),
};

/** @type {(id: string, tab?: string) => string} */
export const entryHref = (id, tab) => `#/published/${encodeURIComponent(id)}${tab ? `/${tab}` : ""}`;
