/** Lets a physicist put received plans among a cohort's files. */

import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { errorNotice } from "../ui/states.js";
import { inboxApi } from "./api.js";

/** @import { InboxEntry } from "../api/types.js" */

/**
 * A button for each patient of whom nothing is missing. It is hidden while there is none.
 *
 * @param {(files: File[]) => void} add
 * @param {HTMLElement} outcome Where a failure is shown.
 */
export function fromInbox(add, outcome) {
  const row = el("div", {
    class: "actions",
    role: "group",
    "aria-label": "Add from the inbox",
    hidden: true,
  });
  /** @param {InboxEntry} entry */
  const button = (entry) =>
    actionButton(entry.patient_id, outcome, async () => add([await inboxApi.file(entry)]));
  inboxApi.list().then(
    (entries) => {
      const buttons = entries.filter(({ ready }) => ready).map(button);
      fill(row, el("span", { class: "hint" }, "Add from the inbox:"), buttons);
      row.hidden = buttons.length === 0;
    },
    (error) => fill(outcome, errorNotice(error)),
  );
  return row;
}
