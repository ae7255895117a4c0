import { el } from "../ui/dom.js";
import { count, date } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { table } from "../ui/table.js";

const CHANGES = {
  created: "Uploaded",
  files_added: "Files added",
  tables_replaced: "Clinical tables replaced",
  files_replaced: "Files replaced",
  choices: "Choices changed",
};

/** @param {import("./draft.js").Reviewed} reviewed */
export function revisionsTab({ cohort, revisions }) {
  const current = el("span", { class: "badge" }, "Current");
  /** @param {string} timestamp */
  const time = (timestamp) => new Date(timestamp).toLocaleTimeString("en-GB", { timeStyle: "short" });
  const list = table(
    "Revisions",
    [
      {
        heading: "Revision",
        cell: ({ revision }) => [`${revision} `, revision === cohort.revision && current],
      },
      { heading: "Saved", cell: ({ revised_at }) => `${date(revised_at)}, ${time(revised_at)}` },
      { heading: "Change", cell: ({ change }) => CHANGES[change] },
      { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
      { heading: "Organs", numeric: true, cell: ({ organs }) => count(organs.length) },
      { heading: "Open questions", numeric: true, cell: ({ open_questions }) => count(open_questions) },
    ],
    revisions,
  );
  const help =
    "New models use the current revision. An older model keeps its data, and is out of date if that data has changed.";
  return [card({ title: "History" }, hint(help), list)];
}
