import { get, multipart, post, send } from "../api/client.js";

/** @import * as T from "../api/types.js" */

/** @param {string} id */
const path = (id) => `/protocols/${encodeURIComponent(id)}`;

export const protocolsApi = {
  /** @type {(protocol: T.ProtocolInfo, request: T.OutcomeRequest) => Promise<T.ProtocolOutcome>} */
  outcome: ({ id, version }, request) => post(`${path(id)}/outcome?version=${version}`, request),
  /** @type {() => Promise<T.ProtocolInfo[]>} */
  list: () => get("/protocols"),
  /** @type {(id: string, version?: string | null) => Promise<T.ProtocolInfo>} */
  one: (id, version) => get(path(id) + (version ? `?${new URLSearchParams({ version })}` : "")),
  /** @type {() => Promise<T.StartingProtocol[]>} */
  starting: () => get("/quantec/protocols"),

  /** @type {(content: T.ProtocolContent) => Promise<T.PreviewedProtocol>} */
  preview: (content) => post("/protocols/preview", content),
  /** @type {(files: File[], phase?: string) => Promise<T.ImportedProtocol>} */
  read(files, phase) {
    /** @type {T.ImportChoices} */
    const request = { preview: true, phase };
    return post("/protocols/import", multipart(files, { request: JSON.stringify(request) }));
  },
  /** @type {(content: T.ProtocolContent, earlier?: T.ProtocolInfo) => Promise<T.ProtocolInfo>} */
  save: (content, earlier) =>
    post(
      earlier ? `${path(earlier.id)}/versions?after=${earlier.versions[0].version}` : "/protocols",
      content,
    ),

  /** @type {(protocol: T.ProtocolInfo, replace: boolean) => Promise<T.ProtocolInfo>} */
  approve: ({ id, version }, replace) => post(`${path(id)}/versions/${version}/approve?replace=${replace}`),
  /** @type {(protocol: T.ProtocolInfo) => Promise<T.ProtocolInfo>} */
  retire: ({ id, version }) => post(`${path(id)}/versions/${version}/retire`),
  /** @type {(protocol: T.ProtocolInfo) => Promise<unknown>} */
  remove: ({ id }) => send("DELETE", path(id)),
  /** @type {(protocol: T.ProtocolInfo, format: T.WrittenProtocol["format"]) => Promise<T.WrittenProtocol>} */
  write: ({ id, version }, format) => get(`${path(id)}/export?version=${version}&format=${format}`),
};

/** @type {(id: string, version?: number, action?: "edit") => string} */
export const protocolHref = (id, version, action) =>
  `#${path(id)}${action ? `/${action}` : ""}${version ? `?version=${version}` : ""}`;
