/** Did it work? Before and after a protocol came into use, beside what was promised. */
import { api, isReady } from "../api/client.js";
import { columnSelect, couldDateTreatment } from "../fitting/fit-endpoint.js";
import { later } from "../plans/pieces.js";
import { field, options, submitHandler } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, DASH, modelTitle, percent, typeset, wholePercent } from "../ui/format.js";
import { card, hint, syntheticBadge } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { intervalCell, table } from "../ui/table.js";
import { protocolsApi } from "./api.js";

/** @import { Cohort, Model, Period, ProtocolInfo, ProtocolOutcome } from "../api/types.js" */

/** @type {(label: string, periods: (Partial<Period> & {label: string})[]) => HTMLElement} */
const periodTable = (label, periods) =>
  table(
    label,
    [
      { heading: "Treated", cell: (period) => period.label },
      { heading: "Patients", numeric: true, cell: ({ patients }) => count(patients) },
      { heading: "Plans passing", numeric: true, cell: ({ share_meeting }) => wholePercent(share_meeting) },
      { heading: "Risk predicted", numeric: true, cell: ({ predicted }) => percent(predicted) },
      {
        heading: "Risk seen",
        numeric: true,
        cell: ({ observed }) => (observed ? intervalCell(observed, percent) : DASH),
      },
    ],
    periods,
  );

/** @param {ProtocolOutcome} found */
function outcome(found) {
  const { before, after, quarters, promised, message, caveat, warnings, constraint, dated_by } = found;
  const promise = promised && {
    label: promised.at_most ? "Promised, at best" : "Promised",
    share_meeting: promised.share_meeting,
    predicted: promised.ntcp.estimate ?? undefined,
  };
  return [
    el("p", {}, syntheticBadge(found), " ", message),
    warningNotice(warnings),
    periodTable("Before and after", promise ? [before, after, promise] : [before, after]),
    hint(
      `For ${typeset(constraint)}, by ${dated_by}. Risks are at the earlier patients' case mix, and allow for follow-up.`,
    ),
    el("details", {}, el("summary", {}, "By quarter"), periodTable("By quarter", quarters)),
    el("p", { class: "notice" }, caveat),
  ];
}

/** @type {(saved: ProtocolInfo, models: Model[], cohorts: Cohort[]) => HTMLElement} */
function outcomeForm(saved, models, cohorts) {
  if (models.length === 0) return hint("Fit a model of one of its organs first.");
  const choices = models.map((each) => ({
    value: each.id,
    label: `${modelTitle(each)} (${each.cohort_name})`,
  }));
  const model = el(
    "select",
    { required: true },
    options([{ value: "", label: "Choose…" }, ...choices], saved.evidence?.model_id),
  );
  const since = el("input", { type: "date", required: true, value: saved.approval.at?.slice(0, 10) });
  const [dates, results, problem] = [el("select"), el("div", { class: "stack tight" }), el("div")];
  function listDates() {
    const cohortId = models.find(({ id }) => id === model.value)?.cohort_id;
    const variables = cohorts.find(({ id }) => id === cohortId)?.variables ?? [];
    const dated = variables.filter(couldDateTreatment);
    fill(dates, [...columnSelect(dated, "Detect").children]);
    dates.value = "";
  }
  model.addEventListener("change", listDates);
  listDates();
  const submit = el("button", { type: "submit" }, "Compare");
  let edits = 0;
  /** Figures must never stand under another date or model. */
  function forget() {
    edits += 1;
    fill(results);
  }
  async function compare() {
    const asked = edits;
    const found = await protocolsApi.outcome(saved, {
      since: since.value,
      model_id: model.value,
      dated_by: dates.value || null,
    });
    if (asked === edits) fill(results, outcome(found));
  }
  const fields = [field("In use since", since), field("Judged by", model), field("Treatment dates", dates)];
  return el(
    "form",
    { class: "stack tight", onsubmit: submitHandler(submit, problem, compare), oninput: forget },
    el("div", { class: "fields" }, fields),
    el("div", {}, submit),
    problem,
    results,
  );
}

/** @param {ProtocolInfo} saved */
export const outcomeCard = (saved) =>
  card(
    { title: "Did it work?" },
    later(
      "Loading…",
      () => Promise.all([api.models(), api.cohorts()]),
      ([models, cohorts]) => outcomeForm(saved, models.filter(isReady), cohorts),
    ),
  );
