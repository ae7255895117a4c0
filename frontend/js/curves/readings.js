/** How the files' curves were understood, and why. */

import { cohortHref } from "../router.js";
import { el } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";

const ASPECTS = {
  histogram: "Histogram",
  dose_unit: "Dose unit",
  volume_unit: "Volume unit",
  columns_are: "Columns",
};
const UNITS = new Map(Object.entries({ cc: "cm³", mm3: "mm³" }));

/** @param {import("../review/draft.js").Reviewed} reviewed */
export function curveReadingsCard({ cohort, review }) {
  /** @type {Map<string, import("../api/types.js").CurveReading & {files: number[]}>} */
  const alike = new Map();
  for (const { number, readings } of review.files)
    for (const reading of readings) {
      const key = JSON.stringify(reading);
      const row = alike.get(key) ?? { ...reading, files: [] };
      row.files.push(number);
      alike.set(key, row);
    }
  if (alike.size === 0) return null;
  const order = Object.keys(ASPECTS);
  const rows = [...alike.values()].sort((a, b) => order.indexOf(a.option) - order.indexOf(b.option));
  const link = el("a", { href: cohortHref(cohort.id, "files") }, "Send the files again");
  return card(
    { title: "Curves as understood" },
    table(
      "Curves as understood",
      [
        {
          heading: "Reading",
          cell: ({ option, value, why }) =>
            stacked(`${ASPECTS[option]}: ${UNITS.get(value) ?? value}`, `Because ${why}.`),
        },
        {
          heading: "Files",
          numeric: true,
          cell: ({ files }) =>
            files.length > 2 ? `${count(files.length)}\u00a0files` : `no.\u00a0${files.join(",\u00a0")}`,
        },
      ],
      rows,
    ),
    hint("Not right? ", link, " with that Reading option, which makes a new revision."),
  );
}
