/** Each organ's DVHs as percentile bands, with the curves that the review flags picked out. */

import { cohortPath, get } from "../api/client.js";
import { createPlot } from "../plots/plot.js";
import { axis, line, toPercent } from "../plots/plotly.js";
import { findingTitle } from "../review/findings.js";
import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, counted } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorNotice } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";

/** @import { Cohort, CurveBands } from "../api/types.js" */

/**
 * @param {CurveBands} bands
 * @param {string} picked A flagged patient, or empty for them all.
 * @returns {import("../plots/plotly.js").Figure}
 */
function figure({ dose_gy, dose_label, percentiles, flagged }, picked) {
  const [lowest, lower, median, upper, highest] = percentiles.map(({ volume }) => toPercent(volume));
  /** @type {(from: (number | null)[], to: (number | null)[]) => Record<string, unknown>[]} */
  const band = (from, to) => [
    line(dose_gy, from, { width: 0 }),
    line(dose_gy, to, { width: 0 }, { fill: "tonexty", fillcolor: themeColour("band") }),
  ];
  const doubted = flagged
    .filter(({ patient }) => !picked || patient === picked)
    .map(({ volume }) =>
      line(dose_gy, toPercent(volume), { color: themeColour("event"), dash: "dash", width: picked ? 2 : 1 }),
    );
  return {
    data: [
      ...band(lowest, highest),
      ...band(lower, upper),
      line(dose_gy, median, { color: themeColour("accent"), width: 2.5 }),
      ...doubted,
    ],
    layout: {
      xaxis: axis(`Dose (${dose_label})`, { range: [0, dose_gy[dose_gy.length - 1]] }),
      yaxis: axis("Volume (%)", { range: [-2, 102] }),
      dragmode: false,
    },
  };
}

/** @param {CurveBands} bands */
function caption({ patients, flagged, flagged_total }) {
  const part = flagged.length < flagged_total ? `${count(flagged.length)} of ` : "";
  const doubts = flagged_total
    ? `Dashed: ${part}the ${counted(flagged_total, "curve")} that the review flags.`
    : "No curve is flagged.";
  return `The median of ${counted(patients, "curve")}, with bands for the middle 50% and 90%. ${doubts}`;
}

/**
 * @param {Cohort} cohort
 * @param {AbortSignal} signal
 */
export function curvesCard({ id, revision, organs }, signal) {
  if (organs.length === 0) return null;
  const plot = createPlot({ label: "The organ's DVHs as percentile bands", signal });
  const frame = el("div", { class: "plan-figure" }, plot.element);
  const below = el("div", { class: "stack tight", "aria-live": "polite" });
  const names = organs.map(({ name }) => ({ value: name, label: name }));
  const organ = el(
    "select",
    { "aria-label": "Curves shown", onchange: show },
    options(names, names[0].value),
  );

  async function show() {
    const asked = organ.value;
    const isCurrent = () => organ.value === asked && !signal.aborted;
    try {
      /** @type {CurveBands} */
      const bands = await get(
        `${cohortPath(id)}/curves?${new URLSearchParams({ organ: asked, revision: String(revision) })}`,
      );
      if (!isCurrent()) return;
      const flagged = bands.flagged.map(({ patient, findings }) => ({
        value: patient,
        label: `${patient}: ${findings.map(findingTitle).join(", ")}`,
      }));
      const describe = () => ({
        title: `DVHs of ${asked}`,
        caption: caption(bands) + (pick.value ? " One of those is shown." : ""),
      });
      /** @type {() => Promise<void>} */
      const draw = () => plot.draw(() => figure(bands, pick.value), describe);
      const pick = el("select", { onchange: draw }, options([{ value: "", label: "All" }, ...flagged], ""));
      frame.hidden = false;
      fill(below, hint(caption(bands)), flagged.length > 0 && field("Flagged curve", pick));
      await draw();
    } catch (error) {
      if (!isCurrent()) return;
      frame.hidden = true;
      fill(below, errorNotice(error));
    }
  }
  show();
  const only = organs.length === 1;
  return card(
    { title: only ? `Curves: ${organs[0].name}` : "Curves", actions: !only && organ },
    frame,
    below,
  );
}
