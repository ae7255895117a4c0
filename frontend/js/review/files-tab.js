/** A report for every file, and the form that adds files or reads them again. */

import { cohortHref, navigate } from "../router.js";
import { field, options, segmented } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, counted } from "../ui/format.js";
import { keptForm } from "../ui/kept-forms.js";
import { card, hint } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";
import { paged } from "./paged.js";
import { uploadForm } from "./upload-form.js";

/** @import { FileReport } from "../api/types.js" */
/** @import { Reviewed } from "./draft.js" */
/** @import { Sent } from "./sent.js" */

const REPLACE = [
  { value: "nothing", label: "Add patients, or correct their values" },
  { value: "tables", label: "Replace the clinical tables" },
  { value: "last", label: "Replace the files sent last" },
  { value: "all", label: "Replace all files" },
];
const NOTES_SHOWN = 2;

/** @param {FileReport} file */
const gravity = ({ error, warnings, skipped }) => (error ? 2 : Number(warnings.length + skipped.length > 0));

/** @type {(path: string, number: number) => Node[]} */
function nameCell(path, number) {
  const start = path.lastIndexOf("/") + 1;
  return stacked(path.slice(start), `file ${number}${start ? ` in ${path.slice(0, start - 1)}` : ""}`);
}

/** @param {Reviewed} reviewed */
function reportsCard({ review, sent, say }) {
  const files = review.files.toSorted((a, b) => gravity(b) - gravity(a));
  /** @param {FileReport} file */
  const name = (file) => sent?.names[file.number] ?? file.name;
  /** @param {FileReport} file */
  const notes = ({ notices, skipped }) => [
    ...notices.map((notice) => say(notice.text, notice)),
    ...skipped.map((item) => `${item.patient}, ${item.structure}: ${say(item.message, item)}`),
  ];
  /** @param {FileReport} file */
  function notesCell(file) {
    const lines = notes(file).map((note) => el("p", {}, note));
    const rest = lines.splice(NOTES_SHOWN);
    return [
      file.error !== null &&
        el("p", {}, el("span", { class: "badge fails" }, "Not read"), " ", say(file.error, file)),
      ...lines,
      rest.length > 0 && el("details", {}, el("summary", {}, `${count(rest.length)} more`), rest),
      file.columns.length > 0 &&
        el(
          "details",
          { class: "detail" },
          el("summary", {}, counted(file.columns.length, "column")),
          file.columns.join("; "),
        ),
    ];
  }
  let shown = files;
  const list = paged({
    noun: "files",
    rows: () => shown,
    text: (file) => [name(file), `file ${file.number}`, file.format, file.error, ...file.warnings].join(" "),
    draw: (rows) =>
      table(
        "File reports",
        [
          { heading: "File", cell: (file) => nameCell(name(file), file.number) },
          {
            heading: "Format and units",
            cell: ({ format, units }) => stacked(format || "Unknown", units.join(", ")),
          },
          { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
          { heading: "Curves", numeric: true, cell: ({ curves }) => count(curves) },
          { heading: "Clinical rows", numeric: true, cell: ({ clinical_rows }) => count(clinical_rows) },
          { heading: "Notes", cell: notesCell },
        ],
        rows,
      ),
    size: 25,
  });
  /** @param {string} level Empty for all. */
  const at = (level) => files.filter((file) => !level || gravity(file) === Number(level));
  const levels = [
    ["", "All"],
    ["2", "Not read"],
    ["1", "With notes"],
    ["0", "Clean"],
  ].map(([value, label]) => ({
    value,
    label: `${label} ${count(at(value).length)}`,
  }));
  const actions = segmented("Files shown", levels, "", (level) => {
    shown = at(level);
    list.show(0);
  });
  const masked = files.some((file) => name(file).includes("…"));
  const help = "A file's name may be a patient's, so only its numbers and everyday words are stored.";
  const element = card({ title: "File reports", actions }, masked && hint(help), list.element);
  element.classList.add("file-reports");
  return element;
}

/** @param {Reviewed} reviewed */
export function filesTab(reviewed) {
  const { cohort, sent } = reviewed;
  const body = keptForm(cohort, "files", () => el("div"));

  /** @param {Sent} [again] */
  function openForm(again) {
    const replace = el("select", {}, options(REPLACE, again ? "last" : "nothing"));
    const help =
      "Added files overrule a patient's earlier curves of the same plan, and earlier values of the same column.";
    const form = uploadForm({
      cohortId: cohort.id,
      controls: field("These files", replace, help),
      fields: () => ({ replace: replace.value, revision: String(cohort.revision) }),
      action: `Save as revision ${cohort.revision + 1}`,
      onDone: () => body.isConnected && navigate(cohortHref(cohort.id, "review")),
      again,
    });
    fill(body, form);
  }
  const actions = [
    sent && el("button", { type: "button", onclick: () => openForm(sent) }, "Change Reading options"),
    el("button", { type: "button", class: "primary", onclick: () => openForm() }, "Add or replace files"),
  ];
  const advice = sent
    ? `This page still holds the ${counted(sent.files.length, "file")} sent last, until it is reloaded. The server keeps none.`
    : "The server keeps no files. To read some with other Reading options, send them again as a replacement.";
  return [
    card({ title: "Add patients, correct the table, or set units and columns", actions }, hint(advice), body),
    reportsCard(reviewed),
  ];
}
