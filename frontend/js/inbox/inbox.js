/** The patients whose plans a planning system has sent. Nothing shows while the DICOM receiver is off. */

import { newPatient, patient, setFiles } from "../patient/patient.js";
import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorNotice, warningNotice } from "../ui/states.js";
import { inboxApi } from "./api.js";

/** @import { InboxEntry } from "../api/types.js" */

const WHILE_ARRIVING_MS = 1000;

/** @param {string} timestamp */
const dayAndTime = (timestamp) =>
  new Date(timestamp).toLocaleString("en-GB", { weekday: "short", hour: "2-digit", minute: "2-digit" });

/**
 * @param {InboxEntry} entry
 * @param {HTMLElement} actions
 */
function entryItem({ patient_id, plans, missing, received_at, expires_at }, actions) {
  return el(
    "div",
    { class: "stack tight", role: "listitem" },
    el("div", {}, el("strong", {}, patient_id), plans.length > 0 && ` · ${plans.join(", ")}`),
    hint(`Received ${dayAndTime(received_at)}, and kept until ${dayAndTime(expires_at)}.`),
    warningNotice(missing.map(({ text }) => text)),
    actions,
  );
}

/**
 * The list is fetched when the planner comes back from the planning system. Asking all the time would keep an idle
 * session from ending.
 *
 * @param {AbortSignal} signal
 */
export async function inboxCard(signal) {
  const { port, ae_title } = await inboxApi.receiver();
  if (port === null) return null;
  const [list, problem] = [el("div"), el("div")];
  let shown = "";
  let timer = 0;

  /** @param {InboxEntry} entry */
  async function open(entry) {
    const file = await inboxApi.file(entry);
    if (signal.aborted) return;
    newPatient();
    patient.name = entry.patient_id;
    setFiles([file]);
  }

  /** @param {InboxEntry} entry */
  function actions(entry) {
    const label = entry.ready ? "Score" : `Score ${counted(entry.plans.length, "plan")} without the rest`;
    const score = actionButton(label, problem, () => open(entry), entry.ready ? "primary" : undefined);
    const remove = actionButton("Remove", problem, () => inboxApi.remove(entry).finally(refresh), "quiet");
    for (const button of [score, remove]) button.ariaLabel = `${button.textContent}: ${entry.patient_id}`;
    return el("div", { class: "actions" }, entry.plans.length > 0 && score, remove);
  }

  async function refresh() {
    const entries = await inboxApi.list();
    clearTimeout(timer);
    if (entries.some(({ missing }) => missing.some(({ code }) => code === "still_arriving")))
      timer = setTimeout(lookAgain, WHILE_ARRIVING_MS);
    // The click that focuses the window must still find its button.
    if (JSON.stringify(entries) === shown) return;
    shown = JSON.stringify(entries);
    const items = entries.map((entry) => entryItem(entry, actions(entry)));
    const how = `Send a plan's dose, plan and structure set from the planning system to ${ae_title}, port ${port}.`;
    fill(list, items.length ? el("div", { class: "stack", role: "list" }, items) : hint(how));
  }

  function lookAgain() {
    if (!signal.aborted) refresh().catch((error) => fill(problem, errorNotice(error)));
  }

  await refresh();
  window.addEventListener("focus", lookAgain, { signal });
  return card({ title: "Inbox", actions: actionButton("Refresh", problem, refresh) }, list, problem);
}
