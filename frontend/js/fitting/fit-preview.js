/** What the fit in the form would rest on, and the covariates that it should drop or gain. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { el, fill } from "../ui/dom.js";
import { count, counted, percent, typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { messageOf, warningNotice } from "../ui/states.js";
import { factList } from "../ui/table.js";
import { endpointEcho } from "./fit-endpoint.js";
import { inFormWords } from "./fit-wording.js";

/** @import { FitPreview, FitSpec, Restatement, ValueCount } from "../api/types.js" */

/** @param {ValueCount[]} values */
const valueList = (values) =>
  values.map(({ value, patients }) => `${value || "blank"} (${count(patients)})`).join(", ") || "none";

/**
 * @param {FitPreview} preview
 * @param {Partial<FitSpec>} spec
 */
function endpointFacts(preview, { time }) {
  const { patients, events, censored, values, endpoint } = preview;
  const lost = censored ? `, ${count(censored)} lost to follow-up` : "";
  return [
    patients !== null &&
      events !== null &&
      el(
        "p",
        {},
        el("strong", {}, `${counted(patients, "patient")}, ${counted(events, "event")}`),
        time ? lost : ` (${percent(events / patients)})`,
        `: ${typeset(endpoint ?? "")}`,
      ),
    endpointEcho(preview),
    values &&
      factList([
        ["Counts as yes", valueList(values.yes)],
        ["Counts as no", valueList(values.no)],
        ["Missing", valueList(values.missing)],
      ]),
    values && hint(`The values of ${values.column}, with how many rows of the table hold each.`),
  ].filter((part) => part !== null && part !== false);
}

/**
 * @param {FitPreview} preview
 * @param {(column: string) => void} adjustFor
 */
function omittedNotice({ omitted }, adjustFor) {
  if (!omitted?.confounders.length) return null;
  const items = omitted.confounders.map(({ column, serious }) =>
    el(
      "li",
      {},
      el("strong", {}, column),
      serious ? " would change the effect of dose. " : " would change it a little. ",
      el(
        "button",
        { type: "button", class: "link small", onclick: () => adjustFor(column) },
        `Adjust for ${column}`,
      ),
    ),
  );
  return el(
    "div",
    { class: "notice warning", role: "group", "aria-label": "Columns left out" },
    el(
      "p",
      {},
      "Left out, though they predict both dose and outcome. Adjust for any known before treatment.",
    ),
    el("ul", {}, items),
  );
}

/** @param {FitPreview} preview */
const chosenRestatements = ({ restatements, covariates }) =>
  restatements.filter(({ column }) => covariates.includes(column));

/**
 * @param {string} cohortId
 * @param {object} form
 * @param {(column: string) => void} form.adjustFor
 * @param {(restatements: Restatement[]) => void} form.mark
 * @param {(patients: number) => void} form.offerImputing
 */
export function fitPreview(cohortId, { adjustFor, mark, offerImputing }) {
  const element = el("div", { class: "fit-preview stack tight", role: "status", "aria-label": "This fit" });
  const overrule = el("input", { type: "checkbox" });
  /** What the box stands for: it never carries over to another covariate, organ or endpoint. */
  let objection = "";

  /** @type {(preview: FitPreview, spec: Partial<FitSpec>) => void} */
  function show(preview, spec) {
    const stopped = chosenRestatements(preview);
    const next = JSON.stringify([spec.organ, spec.outcome, stopped.map(({ column }) => column)]);
    overrule.checked &&= next === objection;
    objection = next;
    if (!preview.refusal) {
      mark(preview.restatements);
      offerImputing(preview.saved_by_imputing);
    }
    element.removeAttribute("aria-busy");
    fill(
      element,
      endpointFacts(preview, spec),
      preview.refusal && el("p", { class: "notice error" }, inFormWords(preview.refusal.text)),
      stopped.length > 0 &&
        el(
          "div",
          { class: "notice error" },
          stopped.map(({ message }) => el("p", {}, message)),
          el("label", { class: "check" }, overrule, "Adjust for it anyway. The model will carry a warning."),
        ),
      omittedNotice(preview, adjustFor),
      warningNotice(
        preview.notices.filter(({ code }) => code !== "at_any_visit").map(({ text }) => inFormWords(text)),
      ),
    );
  }

  const requests = latestWins({
    signal: new AbortController().signal,
    lanes: 1,
    send: (/** @type {Partial<FitSpec>} */ spec) => api.previewFit(cohortId, spec),
    onReply: (preview, current, spec) => current && show(preview, spec),
    onError: (error) => say(messageOf(error)),
  });

  /** @param {string} text */
  function say(text) {
    mark([]);
    element.removeAttribute("aria-busy");
    fill(element, hint(text));
  }

  return {
    element,
    /** @param {Partial<FitSpec> | null} spec Null while the form is incomplete. */
    update(spec) {
      requests.forget();
      if (!spec) return say("Complete the form to see its patients and events.");
      element.setAttribute("aria-busy", "true");
      requests.ask(spec);
    },
    /**
     * Asks afresh, since the form may be sent before its last preview has come.
     *
     * @param {Partial<FitSpec>} spec
     */
    async check(spec) {
      const preview = await api.previewFit(cohortId, spec);
      requests.forget();
      show(preview, spec);
      const columns = chosenRestatements(preview).map(({ column }) => column);
      if (columns.length > 0 && !overrule.checked)
        throw new Error(`Not fitted. Leave out ${columns.join(" and ")}, or tick "Adjust for it anyway".`);
    },
  };
}
