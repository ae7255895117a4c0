/** How a model has done on the patients that its cohort has gained: the verdict, the control chart, and any shift. */
import { figure } from "../plots/figure.js";
import { axis, line } from "../plots/plotly.js";
import { el } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { card, hint, syntheticBadge } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";

/** @import { Monitor } from "../api/types.js" */

const READING =
  "Only patients who were not in the fit count, each for as long as they have been followed. " +
  "The chart may be read every quarter: it is built so that at most about 1 in 20 sound models ever reaches the limit.";
const LOOKS = {
  holds: ["green", "Holds"],
  drifted: ["red", "Drifted"],
  too_early: ["unchecked", "Too early"],
};

/** @type {(found: Monitor, signal: AbortSignal) => HTMLElement} */
function charts({ chart, chart_limit, ordered_by, message, synthetic }, signal) {
  const patients = chart.map((point) => point.patients);
  const span = [0, Math.max(...patients)];
  const along = `New patients, by ${ordered_by ?? "ID"}`;
  /** @type {(part: "observed" | "expected" | "evidence", name: string, colour: string, dash?: string) => Record<string, unknown>} */
  const series = (part, name, colour, dash) =>
    line(
      patients,
      chart.map((point) => point[part]),
      { color: themeColour(colour), width: 2, dash },
      { name },
    );
  const mostEvents = Math.max(1, ...chart.flatMap(({ observed, expected }) => [observed, expected]));
  const powers = [0.5, 2 * chart_limit, ...chart.map(({ evidence }) => evidence)].map(Math.log10);
  /** @param {string} title */
  const described = (title) => ({ title, caption: `${message} ${READING}`, synthetic });
  const events = figure(described("Events seen and expected among the new patients"), signal, () => ({
    data: [series("observed", "Seen", "event"), series("expected", "Expected", "accent", "dash")],
    layout: {
      xaxis: axis(along, { range: span }),
      yaxis: axis("Events so far", { range: [0, 1.05 * mostEvents] }),
    },
  }));
  const control = figure(described("Control chart"), signal, () => ({
    data: [
      series("evidence", "Evidence of a change", "accent"),
      line(
        span,
        [chart_limit, chart_limit],
        { color: themeColour("event"), dash: "dot", width: 1.5 },
        { name: "Limit" },
      ),
    ],
    layout: {
      xaxis: axis(along, { range: span }),
      yaxis: axis("Times likelier", {
        type: "log",
        // Left alone, Plotly would print 0.5, 5 and 50 alike as "5".
        tickformat: "~g",
        dtick: Math.max(...powers) - Math.min(...powers) < 3 ? "D2" : undefined,
        range: [Math.min(...powers) - 0.1, Math.max(...powers) + 0.1],
      }),
    },
  }));
  return el("div", { class: "figure-pair" }, events, control);
}

/** @type {(found: Monitor, signal: AbortSignal) => HTMLElement} */
export function monitorCard(found, signal) {
  const { status, message, corrected, not_judged, shifts, refusal, chart } = found;
  const [colour, name] = LOOKS[status];
  const warnings = [
    refusal?.text,
    corrected > 0 &&
      `Since the fit, ${counted(corrected, "patient")} of its own were corrected or removed. Fit it again.`,
    ...shifts.map((shift) => shift.message),
  ];
  return card(
    {
      title: "Does it still hold?",
      actions: [syntheticBadge(found), el("span", { class: `badge status ${colour}` }, name)],
    },
    el("p", {}, message),
    warningNotice(warnings.filter(Boolean)),
    chart.length > 1 && charts(found, signal),
    chart.length > 1 && hint(READING),
    not_judged > 0 &&
      hint(
        `Not judged, for want of an outcome, a curve or a covariate: ${counted(not_judged, "new patient")}.`,
      ),
  );
}
