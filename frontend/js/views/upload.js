import { api } from "../api/client.js";
import { cohortHref, navigate } from "../router.js";
import { act, field } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { counted, fileSize } from "../ui/format.js";
import { page } from "../ui/layout.js";
import { loadingState } from "../ui/states.js";

const FILES_LISTED = 8;

/**
 * @param {File[]} files
 * @param {(files: File[]) => void} onChange
 */
function fileList(files, onChange) {
  const total = files.reduce((bytes, { size }) => bytes + size, 0);
  /** @type {(text: string, label: string, kept: File[]) => Node} */
  const remove = (text, label, kept) =>
    el(
      "button",
      { type: "button", class: "quiet", "aria-label": label, onclick: () => onChange(kept) },
      text,
    );
  const rows = files.slice(0, FILES_LISTED).map((file) =>
    el(
      "li",
      {},
      el("span", {}, file.name),
      remove(
        "×",
        `Remove ${file.name}`,
        files.filter((other) => other !== file),
      ),
    ),
  );
  const summary = el("strong", {}, `${counted(files.length, "file")}, ${fileSize(total)}`);
  return el(
    "ul",
    { class: "files" },
    el("li", {}, summary, remove("Remove all", "Remove all files", [])),
    rows,
    files.length > FILES_LISTED && el("li", { class: "detail" }, `and ${files.length - FILES_LISTED} more`),
  );
}

/** @param {import("../router.js").Visit} visit */
export function uploadView({ setTitle, signal }) {
  setTitle("Upload a cohort");
  /** @type {File[]} */
  let files = [];
  const chosen = el("div");
  const outcome = el("div");
  const name = el("input", { type: "text", required: true, autocomplete: "off" });
  const organ = el("input", { type: "text", autocomplete: "off" });
  const submit = el("button", { type: "submit", class: "primary" }, "Upload");

  /** @param {File[]} next */
  function setFiles(next) {
    files = next;
    fill(chosen, files.length > 0 && fileList(files, setFiles));
    fill(outcome);
  }

  /** @param {File[]} added A file chosen again replaces its earlier copy. */
  function onFiles(added) {
    const names = new Set(added.map((file) => file.name));
    setFiles([...files.filter((file) => !names.has(file.name)), ...added]);
  }

  async function upload() {
    if (files.length === 0) throw new Error("Add the cohort's files first.");
    fill(outcome, loadingState(`Reading ${counted(files.length, "file")}…`));
    const cohort = await api.uploadCohort(files, { name: name.value.trim(), organ: organ.value.trim() });
    if (!signal.aborted) navigate(cohortHref(cohort.id));
  }
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    act(submit, outcome, upload);
  }

  const drop = fileDrop({
    label: "Drop files or folders here, or choose files",
    hint: "One table with DVHs and outcomes (CSV or Excel), or a DVH export per patient, loose or zipped, with a table of outcomes.",
    onFiles,
  });
  const fields = [
    field("Cohort name", name, "Such as the site and the years. Planners see it."),
    field("Organ", organ, "Only if the files do not name it."),
  ];
  const view = page(
    {
      title: "Upload a cohort",
      lead: "Curves are joined to outcomes by patient ID. The files themselves are not kept.",
    },
    el(
      "form",
      { class: "card stack", onsubmit },
      drop,
      chosen,
      el("div", { class: "fields" }, fields),
      outcome,
      el("div", {}, submit),
    ),
  );
  view.classList.add("narrow");
  return view;
}
