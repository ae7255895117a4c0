/** A model of several organs: which carries the risk, and what meeting the constraint did to the others. */

import { el, fill } from "../../ui/dom.js";
import { DASH, fixed, wholePercent } from "../../ui/format.js";
import { card, hint } from "../../ui/layout.js";
import { messageOf } from "../../ui/states.js";
import { intervalCell, table } from "../../ui/table.js";
import { constraintName, signed } from "../../ui/verdict.js";

/** @import { Drivers, ReadyModel } from "../../api/types.js" */
/** @import { Inquiry } from "../inquiry.js" */

/** @type {(model: ReadyModel, inquiry: Inquiry, drivers: () => Promise<Drivers>) => HTMLElement} */
export function organsCard(model, inquiry, drivers) {
  const [ranking, shifts] = [el("div", { class: "stack tight" }), el("div", { class: "stack tight" })];
  drivers().then(
    ({ organs, status, message }) =>
      fill(
        ranking,
        el("p", {}, message),
        status !== "no_dose_response" &&
          table(
            "The organs' shares of the dose effect, in the whole cohort",
            [
              { heading: "Organ", cell: ({ organ }) => organ },
              {
                heading: "Share of the dose effect",
                numeric: true,
                cell: ({ share }) => intervalCell(share, wholePercent),
              },
            ],
            organs,
          ),
      ),
    (error) => fill(ranking, hint(`The organs could not be ranked. ${messageOf(error)}`)),
  );

  const panel = el("div", { class: "companion" }, shifts);
  inquiry.watch(({ effect, status }) => {
    const others = effect ? effect.other_organs : [];
    panel.dataset.status = status === "answered" ? status : "pending";
    panel.hidden = others.length === 0;
    if (!effect || panel.hidden) return;
    fill(
      shifts,
      el("h3", {}, `What plans that met ${constraintName(model, effect)} did elsewhere`),
      table(
        "The other organs' mean dose",
        [
          { heading: "Organ", cell: ({ organ }) => organ },
          {
            heading: "Average mean dose",
            numeric: true,
            cell: ({ mean_gy }) =>
              mean_gy === null ? DASH : `${fixed(mean_gy, 1)} ${model.summary.dose_label}`,
          },
          {
            heading: `Change (${model.summary.dose_label})`,
            numeric: true,
            cell: ({ change_gy }) => intervalCell(change_gy, signed(1)),
          },
        ],
        others,
      ),
      hint("The answer holds these organs as they were, so it counts neither this cost nor this gain."),
    );
  });
  const example = `${model.other_organs[0]}: V30Gy ≤ 50%`;
  return card(
    { title: "Organs" },
    ranking,
    panel,
    hint(`To limit another organ, type its name first, as in ${example}.`),
  );
}
