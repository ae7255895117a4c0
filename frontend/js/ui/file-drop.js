import { el, fill } from "./dom.js";
import { errorNotice } from "./states.js";

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<File[]>} Named by their path, since exports in different folders often share a name.
 */
async function filesUnder(entry) {
  if (entry.isFile) {
    /** @type {File} */
    const file = await new Promise((...settle) => /** @type {FileSystemFileEntry} */ (entry).file(...settle));
    return [new File([file], entry.fullPath.slice(1), { lastModified: file.lastModified })];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const files = [];
  // A folder is listed in batches, ending with an empty one.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((...settle) => reader.readEntries(...settle));
    if (batch.length === 0) return files;
    files.push(...(await Promise.all(batch.map(filesUnder))).flat());
  }
}

/** @param {DataTransfer} transfer */
async function droppedFiles(transfer) {
  const entries = [...transfer.items]
    .map((item) => item.webkitGetAsEntry())
    .filter((entry) => entry !== null);
  return entries.length ? (await Promise.all(entries.map(filesUnder))).flat() : [...transfer.files];
}

/**
 * Lets files and folders be dropped on an element.
 *
 * @param {HTMLElement} target
 * @param {(files: File[]) => void} onFiles
 * @param {(error: Error) => void} onError
 */
export function acceptDrops(target, onFiles, onError) {
  target.addEventListener("dragover", () => target.classList.add("dropping"));
  target.addEventListener("dragleave", () => target.classList.remove("dropping"));
  target.addEventListener("drop", async (event) => {
    event.preventDefault();
    target.classList.remove("dropping");
    if (!event.dataTransfer?.types.includes("Files")) return;
    const files = await droppedFiles(event.dataTransfer).catch(() => []);
    if (files.length) onFiles(files);
    else onError(new Error("No file could be read from what was dropped. Choose the files instead."));
  });
}

/**
 * A drop zone that also opens the file chooser.
 *
 * @param {{label: string, hint: string, onFiles: (files: File[]) => void}} options
 */
export function fileDrop({ label, hint, onFiles }) {
  const problem = el("div");
  /** @param {File[]} files */
  const take = (files) => {
    fill(problem);
    onFiles(files);
  };
  const input = el("input", { type: "file", multiple: true, class: "visually-hidden" });
  input.addEventListener("change", () => {
    if (input.files?.length) take([...input.files]);
    input.value = "";
  });
  const zone = el(
    "label",
    { class: "drop" },
    input,
    el("strong", {}, label),
    el("span", { class: "hint" }, hint),
  );
  acceptDrops(zone, take, (error) => fill(problem, errorNotice(error)));
  return el("div", { class: "stack tight" }, zone, problem);
}
