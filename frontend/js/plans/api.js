import { get, modelPath, post, send } from "../api/client.js";

/** @import * as T from "../api/types.js" */

/** @type {(id: string, rest: string) => string} */
const path = (id, rest) => `${modelPath(id)}/${rest}`;

export const plansApi = {
  /** @type {(id: string, constraints: string, among: T.Population) => Promise<T.ProtocolEffect>} */
  protocol: (id, constraints, among) => post(path(id, "protocol"), { constraints, ...among }),
  /** @type {(id: string, constraints: string, among: T.Population) => Promise<Blob>} */
  protocolCsv: async (id, constraints, among) =>
    (await send("POST", path(id, "protocol/csv"), { constraints, ...among })).blob(),
  /** @type {(id: string) => Promise<Blob>} */
  surfaceCsv: async (id) => (await send("GET", path(id, "surface/csv"))).blob(),

  /** @type {(id: string) => Promise<T.Validation>} */
  validation: (id) => get(path(id, "validation")),
  /** @type {(id: string, families?: string[]) => Promise<T.FamilyValidation>} */
  families: (id, families = []) =>
    get(path(id, `validation/families?${new URLSearchParams(families.map((name) => ["family", name]))}`)),
  /** @type {(id: string, other: T.OtherCohort) => Promise<T.CohortValidation>} */
  external: (id, other) => post(path(id, "validation/external"), other),

  /** @type {(id: string, column: string) => Promise<T.GroupValidation>} */
  leavingOut: (id, column) => post(path(id, "validation/leaving-out"), { column }),
  /** @type {(id: string, chosen: T.ReportRequest) => Promise<T.ModelCard>} */
  report: (id, chosen) => post(path(id, "report"), chosen),
};
