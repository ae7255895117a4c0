import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, date } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { reviewApi } from "./api.js";
import { changesNotice } from "./changes.js";

const CHANGES = {
  created: "Uploaded",
  files_added: "Files added",
  tables_replaced: "Clinical tables replaced",
  files_replaced: "Files replaced",
  choices: "Choices changed",
  restored: "Earlier revision restored",
};

/**
 * @param {import("./draft.js").Reviewed} reviewed
 * @param {import("../router.js").Visit} visit
 */
export function revisionsTab({ cohort, revisions }, { reload }) {
  const [offer, outcome] = [el("div", { class: "stack tight" }), el("div")];
  /** @param {number} number */
  async function offerToRestore(number) {
    fill(offer);
    const changes = await reviewApi.previewRestoring(cohort.id, number);
    const restore = () => reviewApi.restore(cohort, number).then(reload);
    const label = `Restore revision ${number} as revision ${cohort.revision + 1}`;
    fill(offer, changesNotice(changes), el("div", {}, actionButton(label, outcome, restore, "primary")));
  }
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
      revisions.length > 1 && {
        heading: "Go back",
        cell: ({ revision }) =>
          revision !== cohort.revision &&
          actionButton(`Restore ${revision}…`, outcome, () => offerToRestore(revision)),
      },
    ],
    revisions,
  );
  const help =
    "New models use the current revision. An older model keeps its data, and is out of date if that data has changed.";
  return [card({ title: "History" }, hint(help), list, offer, outcome)];
}
