/** A protocol as a planning system's file, with every goal that the format could not hold. */

import { actionButton, download } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { counted, typeset } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { protocolsApi } from "./api.js";

/** @import { ProtocolInfo, WrittenProtocol } from "../api/types.js" */

/** @type {Record<WrittenProtocol["format"], string>} */
const FORMATS = {
  varian_csv: "Varian CSV",
  eclipse_goals: "Eclipse goals",
  raystation: "RayStation script",
  proknow: "ProKnow scorecard",
  text: "Text",
};

/** These goals are written as they are. */
const TO_CHECK = new Set(["unit_assumed", "may_be_rounded"]);

/** @type {(written: WrittenProtocol, goals: number) => import("../ui/dom.js").Child} */
function account({ file_name, written, notes, warnings }, goals) {
  const text = `${file_name} holds ${written} of ${counted(goals, "goal")}.`;
  return [
    el("p", { class: written < goals ? "notice error" : "notice", role: "status" }, text),
    warningNotice(warnings),
    notes.length > 0 &&
      table(
        "Goals left out or restated",
        [
          { heading: "Goal", cell: ({ label }) => typeset(label) },
          {
            heading: "In the file",
            cell: ({ left_out, code }) =>
              left_out
                ? el("span", { class: "badge fails" }, "Left out")
                : TO_CHECK.has(code)
                  ? "To check"
                  : "Changed",
          },
          { heading: "Why", cell: ({ reason }) => typeset(reason) },
        ],
        notes.toSorted((a, b) => Number(b.left_out) - Number(a.left_out)),
      ),
  ];
}

/** @param {ProtocolInfo} saved */
export function exportCard(saved) {
  const outcome = el("div", { class: "stack tight" });
  const buttons = Object.entries(FORMATS).map(([format, label]) =>
    actionButton(label, outcome, async () => {
      const written = await protocolsApi.write(saved, /** @type {WrittenProtocol["format"]} */ (format));
      download(new Blob([written.content], { type: written.media_type }), written.file_name);
      fill(outcome, account(written, saved.objectives.length));
    }),
  );
  return card({ title: "Export" }, el("div", { class: "actions" }, buttons), outcome);
}
