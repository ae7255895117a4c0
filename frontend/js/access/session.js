/** Who is using the page. The server enforces each role; the page only leaves out what would be refused. */

import { ApiError, api, onRefusal } from "../api/client.js";
import { forgetAll, recall, remember } from "../ui/storage.js";

/** @import { Actor } from "../api/types.js" */

/** @type {Actor | null | undefined} Null when nobody is signed in; undefined until the server has said. */
let caller;
/** Whether someone has used the page since it was loaded. */
let used = false;

export const isPhysicist = () => caller?.role === "physicist";

/** False for the lone physicist, whose models nobody else sees. */
export const hasLogin = () => caller?.via !== "local";

export const sessionEnded = () => used && caller === null;

/** A patient's plan and covariates, and a cohort's file names, must not pass to the next person. */
function startAfresh() {
  forgetAll("sessionStorage");
  location.reload();
  return /** @type {Promise<never>} */ (new Promise(() => {}));
}

/** @param {Actor} next */
async function admit(next) {
  const [before, now] = [recall("sessionStorage", "user"), `${next.role} ${next.name}`];
  if (before === null ? used : before !== now) await startAfresh();
  remember("sessionStorage", "user", now);
  caller = next;
  used = true;
}

export async function currentCaller() {
  try {
    if (caller === undefined) await admit(await api.session());
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 401)) throw error;
    caller = null;
  }
  return caller ?? null;
}

/** @param {string} token */
export const signIn = async (token) => admit(await api.signIn(token));

export async function signOut() {
  await api.signOut();
  history.replaceState(null, "", "#/");
  await startAfresh();
}

/** @param {() => void} listener */
export function onSessionEnd(listener) {
  onRefusal(({ status }) => {
    if (status !== 401 || !caller) return;
    caller = null;
    listener();
  });
}
