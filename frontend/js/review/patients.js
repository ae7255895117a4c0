/** Patients who lack curves or an outcome, and the corrections made to single patients. */

import { el, fill, uniqueId } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { choose } from "./draft.js";
import { paged } from "./paged.js";

/** @import { Editing } from "./draft.js" */

/** @param {Editing} editing */
export function unmatchedCard({ review, draft, changed }) {
  const { patients_without_outcome: noOutcome, outcomes_without_patient: noCurves } = review;
  const hasTable = review.files.some((file) => file.clinical_rows > 0);
  if (!hasTable || noOutcome.length + noCurves.length === 0) return null;
  const spare = el(
    "datalist",
    { id: uniqueId() },
    noCurves.map((value) => el("option", { value })),
  );

  /** @param {string} patient */
  function rightId(patient) {
    // A patient whose ID was corrected before is listed under the corrected one.
    const asRead =
      Object.entries(review.choices.patient_ids).find(([, id]) => id === patient)?.[0] ?? patient;
    const value = draft.patientIds.get(asRead);
    const input = el("input", {
      type: "text",
      list: spare.id,
      value,
      "aria-label": `ID of ${patient} in the table`,
    });
    input.addEventListener("input", () => {
      choose(draft.patientIds, asRead, input.value.trim());
      changed();
    });
    return input;
  }
  const columns = [
    { heading: "ID in the export", cell: String },
    { heading: "Same patient in the table", cell: rightId, numeric: true },
  ];
  /** @type {(what: string, advice: string, ids: string[], size: number, draw: (ids: string[]) => Node) => Node | false} */
  const group = (what, advice, ids, size, draw) =>
    ids.length > 0 &&
    el(
      "div",
      { class: "stack tight entry" },
      el("p", {}, el("strong", {}, `${counted(ids.length, "patient")} ${what}. `), advice),
      paged({ noun: "IDs", rows: () => ids, text: String, draw, size }).element,
    );
  return card(
    { title: "Unmatched patients" },
    group(
      "with curves but no outcome",
      "No model uses them. If an ID is misspelt, match it here.",
      noOutcome,
      6,
      (ids) => table("Patients with no outcome", columns, ids),
    ),
    group(
      "with an outcome but no curves",
      "They are left out. Add their exports under Files.",
      noCurves,
      60,
      (ids) => el("p", { class: "detail" }, ids.join(", ")),
    ),
    spare,
  );
}

/**
 * @param {Editing} editing
 * @param {() => void} onUndo
 */
export function correctionsCard({ draft }, onUndo) {
  /** @type {(patient: string, text: string, from: {delete(key: string): unknown}) => {patient: string, text: string, undo: () => unknown}} */
  const row = (patient, text, from) => ({ patient, text, undo: () => from.delete(patient) });
  const rows = () => [
    ...[...draft.leaveOut].map((patient) => row(patient, "Left out", draft.leaveOut)),
    ...[...draft.doseScale].map(([patient, by]) =>
      row(patient, by === 1 ? "Dose confirmed" : `Doses × ${by}`, draft.doseScale),
    ),
    ...[...draft.patientIds].map(([patient, id]) => row(patient, `Is ${id} in the table`, draft.patientIds)),
  ];
  /** @param {ReturnType<typeof row>} correction */
  function undoButton({ patient, text, undo }) {
    const onclick = () => {
      undo();
      onUndo();
    };
    return el(
      "button",
      { type: "button", class: "link small", "aria-label": `Undo ${patient}: ${text}`, onclick },
      "Undo",
    );
  }
  const list = paged({
    noun: "patients",
    rows,
    text: ({ patient }) => patient,
    draw: (shown) =>
      table(
        "Corrections",
        [
          { heading: "Patient", cell: ({ patient }) => patient },
          { heading: "Correction", cell: ({ text }) => text },
          { heading: "Undo", cell: undoButton, numeric: true },
        ],
        shown,
      ),
  });
  const element = el("div");
  function show() {
    list.show();
    fill(element, rows().length > 0 && card({ title: "Your corrections" }, list.element));
  }
  show();
  return { element, show };
}
