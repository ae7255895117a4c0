/** Validation by leaving out each centre in turn, or the latest years. */
import { columnSelect, couldDateTreatment } from "../fitting/fit-endpoint.js";
import { field } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, DASH } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { intervalCell, table } from "../ui/table.js";
import { plansApi } from "./api.js";
import { decimals, later } from "./pieces.js";

/** @import { GroupValidation, LeftOutGroup, Variable } from "../api/types.js" */

/** @param {GroupValidation} found */
function groupScores({ groups, warnings }) {
  /** @type {(heading: string, score: "auc" | "calibration_slope" | "observed_to_expected") => import("../ui/table.js").Column<LeftOutGroup>} */
  const column = (heading, score) => ({
    heading,
    numeric: true,
    cell: ({ scores }) => (scores ? intervalCell(scores[score], decimals(2)) : DASH),
  });
  return [
    warningNotice(warnings),
    table(
      "Groups left out",
      [
        { heading: "Left out", cell: ({ label }) => label },
        { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
        { heading: "Events", numeric: true, cell: ({ events }) => count(events) },
        column("Observed over expected", "observed_to_expected"),
        column("Calibration slope", "calibration_slope"),
        column("AUC", "auc"),
      ],
      groups,
    ),
    groups.some(({ scores }) => !scores) &&
      hint("A dash stands where there are too few patients or events to score."),
  ];
}

/** @type {(modelId: string, variables: Variable[]) => HTMLElement[]} */
export function leavingOutForm(modelId, variables) {
  const usable = variables.filter(
    (each) => couldDateTreatment(each) || (!each.per_visit && ["category", "yes/no"].includes(each.kind)),
  );
  const [column, results] = [columnSelect(usable, "Choose a column…"), el("div")];
  column.addEventListener("change", () => {
    const ask = () => plansApi.leavingOut(modelId, column.value);
    fill(results, column.value !== "" && later("Fitting without each group…", ask, groupScores));
  });
  const help = "Each centre is left out in turn. Of dates or years, the latest are.";
  return [el("div", { class: "fields" }, field("Leave out by", column, help)), results];
}
