/** Gathers files, folders and zips before they are sent. */

import { actionButton, download } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { count, counted, fileSize } from "../ui/format.js";
import { reviewApi } from "./api.js";

const FILES_LISTED = 8;
const TEMPLATES = [
  ["clinical", "Outcomes"],
  ["long", "DVHs, a row per dose"],
  ["wide", "DVHs, a row per patient"],
];

/**
 * @param {File[]} files
 * @param {(files: File[]) => void} onChange
 */
function fileList(files, onChange) {
  const total = files.reduce((bytes, { size }) => bytes + size, 0);
  /** @type {(text: string, label: string, kept: () => File[]) => Node} */
  const remove = (text, label, kept) =>
    el(
      "button",
      { type: "button", class: "quiet", "aria-label": label, onclick: () => onChange(kept()) },
      text,
    );
  const rows = files.slice(0, FILES_LISTED).map((file) => {
    const others = () => files.filter((other) => other !== file);
    return el("li", {}, el("span", {}, file.name), remove("×", `Remove ${file.name}`, others));
  });
  const summary = el("strong", {}, `${counted(files.length, "file")}, ${fileSize(total)}`);
  const more = files.length - FILES_LISTED;
  return el(
    "ul",
    { class: "files" },
    el(
      "li",
      {},
      summary,
      remove("Remove all", "Remove all files", () => []),
    ),
    rows,
    more > 0 && el("li", { class: "detail" }, `and ${count(more)} more`),
  );
}

/** @param {(files: File[]) => void} onFiles */
function chooseFolder(onFiles) {
  const input = el("input", { type: "file", webkitdirectory: true });
  input.addEventListener("change", () =>
    onFiles([...(input.files ?? [])].map((file) => new File([file], file.webkitRelativePath))),
  );
  input.click();
}

/**
 * @param {File[]} files Those to start with.
 * @param {HTMLElement} outcome Where a failure is shown.
 */
export function filePicker(files, outcome) {
  const chosen = el("div", { class: "stack tight" });

  /** @param {File[]} next */
  function setFiles(next) {
    files = next;
    fill(chosen, files.length > 0 && fileList(files, setFiles));
    fill(outcome);
  }

  /** @param {File[]} added A file chosen again replaces its earlier copy. */
  function onFiles(added) {
    const names = new Set(added.map((file) => file.name));
    const kept = files.filter((file) => !names.has(file.name));
    const replaced = files.length - kept.length;
    setFiles([...kept, ...added]);
    const note = `${counted(replaced, "file")} replaced by one of the same name. To keep both, drop their folders.`;
    if (replaced) chosen.append(el("p", { class: "notice", role: "status" }, note));
  }

  const templates = TEMPLATES.map(([layout, label]) => {
    const save = async () => download(await reviewApi.template(layout), `isorisk-${layout}-template.csv`);
    const button = actionButton(label, outcome, save);
    button.className = "link small";
    return button;
  });
  const drop = fileDrop({
    label: "Drop files or folders here, or choose files",
    hint: "DVH exports or DICOM from any mix of planning systems, loose or zipped, with the spreadsheet of outcomes. Or one table that holds both.",
    onFiles,
  });
  const tools = el(
    "div",
    { class: "spread" },
    el("button", { type: "button", onclick: () => chooseFolder(onFiles) }, "Choose a folder"),
    el("div", { class: "actions links" }, el("span", { class: "hint" }, "Templates:"), templates),
  );
  setFiles(files);
  return { element: el("div", { class: "stack" }, drop, tools, chosen), files: () => files, add: onFiles };
}
