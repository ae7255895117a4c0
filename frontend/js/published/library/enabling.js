/** Whether scorecards use an entry, and the physicist's switch for it. */

import { isPhysicist } from "../../access/session.js";
import { act } from "../../ui/controls.js";
import { el, fill } from "../../ui/dom.js";
import { publishedApi } from "../api.js";
import { SINGLE_SOURCE } from "../wording.js";

/** @import { LibraryModel } from "../../api/types.js" */

/** @param {LibraryModel} entry */
const isMeant = ({ name, enabled, confirmed, provenance }) =>
  enabled ||
  confirmed ||
  provenance !== null ||
  confirm(
    `${name}\n\n${SINGLE_SOURCE} Check them against the paper first.\n\nEnable it for scorecards and planners?`,
  );

/**
 * @param {LibraryModel} first
 * @param {(entry: LibraryModel) => void} [onChange]
 */
export function enabling(first, onChange) {
  let entry = first;
  const [state, waiting] = [el("span", { role: "status" }), el("div", { class: "detail" })];
  const [button, problem] = [el("button", { type: "button" }), el("div")];

  function show() {
    const { enabled, first_approval_by, provenance, name } = entry;
    const verb = enabled ? "Disable" : provenance ? "Approve" : "Enable";
    state.className = enabled ? "badge meets" : "badge";
    fill(state, enabled ? "Enabled" : "Disabled");
    fill(button, verb).setAttribute("aria-label", `${verb} ${name}`);
    fill(
      waiting,
      !enabled &&
        first_approval_by &&
        `First approval by ${first_approval_by}. Another physicist must give the second.`,
    );
  }

  async function toggle() {
    if (!isMeant(entry)) return;
    entry = await publishedApi.setEnabled(entry.id, !entry.enabled);
    show();
    onChange?.(entry);
  }
  button.addEventListener("click", () => act(button, problem, toggle).then(() => button.focus()));
  show();
  const line = el("div", { class: "enabling" }, state, isPhysicist() && button);
  return el("div", { class: "stack tight" }, line, waiting, problem);
}
