import { ApiError, cohortPath, get, multipart, post, refusal, send } from "../api/client.js";
import { poll } from "../api/latest.js";
import { count, fileSize } from "../ui/format.js";

/** @import * as T from "../api/types.js" */
/** @typedef {(stage: "sending" | "reading", share: number) => void} OnProgress */

const POLL_MS = 400;
const CANCELLED = "The upload was cancelled. Nothing was saved.";

export const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/**
 * Only XMLHttpRequest tells how much has been sent.
 *
 * @param {string} path
 * @param {FormData} form
 * @param {string} key
 * @param {(share: number) => void} onSent
 * @param {AbortSignal} signal
 * @returns {Promise<any>}
 */
function postWatched(path, form, key, onSent, signal) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `api/v1${path}`);
    request.setRequestHeader("Idempotency-Key", key);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onSent(total ? loaded / total : 0);
    request.onload = () => {
      const { status, response } = request;
      if (status === 200 || status === 201) resolve(response);
      else reject(refusal(status, response));
    };
    request.onerror = () => {
      const advice =
        "If a file has changed since you chose it, choose it again. Else check that isorisk is running.";
      reject(new ApiError(`The files could not be sent. ${advice}`, 0));
    };
    signal.addEventListener("abort", () => {
      request.abort();
      reject(new ApiError(CANCELLED, 0));
    });
    request.send(form);
  });
}

/** @param {File[]} files A browser shows the server's refusal only once it has sent everything. */
async function checkLimits(files) {
  const { max_files, max_upload_bytes } = await get("/cohorts/upload/limits");
  const advice = "Leave out images, or send a part now and add the rest afterwards.";
  if (files.length > max_files) throw new Error(`One upload may hold ${count(max_files)} files. ${advice}`);
  if (files.reduce((bytes, { size }) => bytes + size, 0) > max_upload_bytes)
    throw new Error(`One upload may hold ${fileSize(max_upload_bytes)}. ${advice}`);
}

/**
 * @param {string} path
 * @param {File[]} files
 * @param {Record<string, string>} fields
 * @param {string} key The same for every try of one upload.
 * @param {OnProgress} onProgress
 * @param {AbortSignal} cancel Has no effect once the server has begun to save.
 */
export async function sendFiles(path, files, fields, key, onProgress, cancel) {
  await checkLimits(files);
  const token = randomKey();
  const answered = new AbortController();
  async function stop() {
    const reply = await send("POST", `/cohorts/upload/progress/${token}/cancel`);
    if ((await reply.json()).cancelled) answered.abort();
  }
  if (cancel.aborted) throw new ApiError(CANCELLED, 0);
  // If the server cannot be told, the upload's own answer says what became of it.
  cancel.addEventListener("abort", () => stop().catch(() => null));
  async function watch() {
    const reply = await get(`/cohorts/upload/progress/${token}`).catch(() => null);
    if (reply?.progress != null && !answered.signal.aborted) onProgress("reading", reply.progress);
    return true;
  }
  poll(watch, POLL_MS, answered.signal);
  const form = multipart(files, { ...fields, review: "true", progress_token: token });
  const sent = postWatched(path, form, key, (share) => onProgress("sending", share), answered.signal);
  return sent.finally(() => answered.abort());
}

export const reviewApi = {
  /** @type {(id: string) => Promise<T.Cohort[]>} Newest first. */
  revisions: (id) => get(`${cohortPath(id)}/revisions`),
  /** @type {(id: string, revision: number) => Promise<T.CohortReview>} */
  review: (id, revision) => get(`${cohortPath(id)}/review?revision=${revision}`),
  /** @type {(id: string, revision: number, choices: T.Choices) => Promise<unknown>} */
  choose: (id, revision, choices) => send("PUT", `${cohortPath(id)}/choices`, { choices, revision }),
  /** @type {(id: string, revision: number, choices: T.Choices) => Promise<T.RevisionChanges>} */
  previewChoices: (id, revision, choices) => post(`${cohortPath(id)}/choices/preview`, { choices, revision }),
  /** @type {(id: string, number: number) => Promise<T.RevisionChanges>} */
  previewRestoring: (id, number) => get(`${cohortPath(id)}/revisions/${number}/changes`),
  /** @type {(cohort: T.Cohort, number: number) => Promise<unknown>} */
  restore: ({ id, revision }, number) =>
    post(`${cohortPath(id)}/revisions/${number}/restore?revision=${revision}`),
  /** @type {(layout: string) => Promise<Blob>} */
  template: async (layout) => (await send("GET", `/cohorts/upload/templates/${layout}`)).blob(),
};
