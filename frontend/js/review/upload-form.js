/** The form that sends files, for a new cohort or a new revision. */

import { cohortPath } from "../api/client.js";
import { fromInbox } from "../inbox/for-cohort.js";
import { submitHandler } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { counted, wholePercent } from "../ui/format.js";
import { messageOf } from "../ui/states.js";
import { randomKey, sendFiles } from "./api.js";
import { changesNotice } from "./changes.js";
import { filePicker } from "./file-picker.js";
import { optionsJson, readingOptions } from "./reading-options.js";
import { sentFiles } from "./sent.js";
import { inPageWords } from "./wording.js";

/** @import { UploadedCohort } from "../api/types.js" */
/** @import { ChosenOptions } from "./reading-options.js" */
/** @import { Sent } from "./sent.js" */

/**
 * @param {HTMLElement} outcome
 * @param {number} files
 * @returns {import("./api.js").OnProgress}
 */
function showProgress(outcome, files) {
  const bar = el("progress", { max: 1, value: 0, "aria-label": "Progress" });
  const words = el("span", { role: "status" });
  const figure = el("span", { class: "detail" });
  fill(outcome, el("div", { class: "stack tight" }, el("div", { class: "spread" }, words, figure), bar));
  return (stage, share) => {
    const step = stage === "sending" ? "Step 1 of 2: sending" : "Step 2 of 2: reading and checking";
    const text = `${step} ${counted(files, "file")}`;
    if (words.textContent !== text) words.textContent = text;
    figure.textContent = wholePercent(share);
    bar.value = share;
  };
}

/**
 * @param {object} form
 * @param {string | null} form.cohortId Null for a new cohort.
 * @param {import("../ui/dom.js").Child} form.controls
 * @param {() => Record<string, string>} form.fields What the controls say.
 * @param {string} form.action
 * @param {(cohort: UploadedCohort) => void} form.onDone
 * @param {Sent} [form.again] An upload to send once more, with other options.
 */
export function uploadForm({ cohortId, controls, fields, action, onDone, again }) {
  const outcome = el("div");
  const picker = filePicker(again?.files ?? [], outcome);
  /** @type {ChosenOptions} */
  const options = structuredClone(again?.options) ?? { shared: {}, files: [] };
  const submit = el("button", { type: "submit", class: "primary" }, action);

  /**
   * What was last sent. A revision is saved only once its changes have been shown, and a second try after a lost
   * reply goes under the same key, so that it saves nothing twice.
   */
  let last = /** @type {{files: File[], fields: string, key: string, previewed: boolean} | null} */ (null);
  function forgetPreview() {
    if (last?.previewed) {
      fill(outcome);
      last = null;
    }
    submit.textContent = cohortId ? "See what would change" : action;
  }
  forgetPreview();

  /** @param {File[]} files */
  function addFiles(files) {
    forgetPreview();
    picker.add(files);
  }

  async function upload() {
    const files = picker.files();
    if (files.length === 0) throw new Error("Add the cohort's files first.");
    const onProgress = showProgress(outcome, files.length);
    const cancel = new AbortController();
    const stop = el("button", { type: "button" }, "Cancel upload");
    stop.addEventListener("click", () => {
      stop.disabled = true;
      cancel.abort();
    });
    submit.after(stop);
    onProgress("sending", 0);
    const { organ, ...others } = fields();
    if (organ) options.shared.organ = organ;
    const form = { ...others, options: optionsJson(options) };
    const remembered = structuredClone(options);
    if (organ) delete options.shared.organ;
    const isSame =
      last?.fields === JSON.stringify(form) &&
      last.files.length === files.length &&
      last.files.every((file, i) => file === files[i]);
    const attempt =
      last && isSame
        ? last
        : { files: [...files], fields: JSON.stringify(form), key: randomKey(), previewed: false };
    last = attempt;
    const saves = !cohortId || attempt.previewed;
    const path = cohortId ? `${cohortPath(cohortId)}/files${saves ? "" : "/preview"}` : "/cohorts";
    const reply = await sendFiles(path, files, form, attempt.key, onProgress, cancel.signal)
      .catch((error) => {
        throw new Error(inPageWords(messageOf(error), error));
      })
      .finally(() => stop.remove());
    if (!saves) {
      attempt.previewed = true;
      submit.textContent = action;
      fill(outcome, changesNotice(reply));
      return;
    }
    /** @type {UploadedCohort} */
    const cohort = reply;
    const names = cohort.file_names ?? {};
    sentFiles.set(cohort.id, { revision: cohort.revision, files, options: remembered, names });
    onDone(cohort);
  }
  const onsubmit = submitHandler(submit, outcome, upload);

  return el(
    "form",
    { class: "stack", onsubmit, oninput: forgetPreview, ondrop: forgetPreview },
    picker.element,
    fromInbox(addFiles, outcome),
    controls,
    readingOptions(options, again !== undefined),
    outcome,
    el("div", { class: "actions" }, submit),
  );
}
