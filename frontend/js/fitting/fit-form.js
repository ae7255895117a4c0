/** The form that fits one organ of a cohort. */

import { api } from "../api/client.js";
import { navigate } from "../router.js";
import { field, options, submitHandler } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, counted, trimmed, typeset } from "../ui/format.js";
import { forgetForms } from "../ui/kept-forms.js";
import { hint } from "../ui/layout.js";
import { messageOf, uploadState } from "../ui/states.js";
import { openingHref } from "../views/model-flags.js";
import { outsideSeries } from "./fit-endpoint.js";
import { ADVANCED_GROUPS, isUsable, optionGroups } from "./fit-options.js";
import { otherOrgansControl } from "./fit-organs.js";
import { fitPreview } from "./fit-preview.js";
import { replanningControl } from "./fit-replanning.js";
import { inFormWords } from "./fit-wording.js";

/** @import { Cohort, FitSpec, Restatement, Variable } from "../api/types.js" */

const SOUNDS_LIKE_AN_ENDPOINT = /tox|event|outcome|endpoint|complic|grade|binary/i;
const SOUNDS_LIKE_FOLLOW_UP = /time|follow|surviv|^(years|months|days)$/i;
/** No heading starts with a space. */
const WRITTEN = " written";
const SCALES = [
  { value: "binary", label: "Yes or no" },
  { value: "graded", label: "Every grade" },
  { value: "continuous", label: "A measurement" },
];

/** @param {Variable} variable */
export function describeVariable({ kind, yes, minimum, maximum, levels, dates }) {
  if (dates) return "dates";
  if (kind === "yes/no") return `${count(yes)} yes`;
  if (minimum !== null && maximum !== null) return `${trimmed(minimum)} to ${trimmed(maximum)}`;
  return levels.length > 6 ? counted(levels.length, "value") : levels.join(", ");
}

/**
 * A yes/no column, a number with a threshold, one value of a category, or a written condition.
 *
 * @param {Variable[]} candidates
 */
function endpointControl(candidates) {
  const named = candidates.filter(({ name }) => SOUNDS_LIKE_AN_ENDPOINT.test(name));
  const own = named.filter(({ per_visit }) => !per_visit);
  const likely = own.length ? own : named;
  const yesNo = likely.filter(({ kind }) => kind === "yes/no");
  // With several likely columns a guess could pair an organ with another organ's toxicity.
  const [guess, rival] = yesNo.length ? yesNo : likely;
  const choices = candidates.map((variable) => ({
    value: variable.name,
    label: `${variable.name} (${describeVariable(variable)}${variable.per_visit ? ", at any visit" : ""})`,
  }));
  choices.push({ value: WRITTEN, label: "Write a condition…" });
  const written = el("input", { type: "text", required: true, maxlength: 2000 });
  const writtenField = field(
    "Condition",
    written,
    "Such as “GU >= 2 or GI >= 2”, “max(GU, GI) >= 2” or, on visits, “GU > baseline(GU)”.",
  );
  writtenField.classList.add("whole-row");
  const select = el(
    "select",
    { required: true },
    options([{ value: "", label: "Choose a column…" }, ...choices], rival ? "" : guess?.name),
  );
  const signs = [">=", ">", "<=", "<"].map((value) => ({ value, label: typeset(value) }));
  const sign = el("select", { "aria-label": "Comparison" }, options(signs));
  const threshold = el("input", {
    type: "number",
    step: "any",
    required: true,
    value: 2,
    "aria-label": "Threshold",
  });
  const level = el("select", { required: true, "aria-label": "Value" });
  const legend = el("legend", {}, "Counts as a complication");
  const inputs = el("div", { class: "inline" });
  const rule = el("fieldset", {}, legend, inputs);
  const scale = el("select", {}, options(SCALES));
  const scaleField = field(
    "Scale",
    scale,
    "Grades or a measurement use the whole column, for narrower intervals.",
  );
  const chosen = () => candidates.find(({ name }) => name === select.value);
  // Levels such as II or "2 - Moderate" are compared by their grades.
  const comparedAs = () => (chosen()?.grades.length ? "number" : chosen()?.kind);

  function showRule() {
    const kind = comparedAs();
    const levels = (chosen()?.levels ?? []).map((value) => ({ value, label: value }));
    // The first level may well be the absence of the complication, so none is chosen for the user.
    fill(level, options([{ value: "", label: "Choose a value…" }, ...levels]));
    fill(inputs, kind === "number" && [sign, threshold], kind === "category" && level);
    rule.hidden = !inputs.hasChildNodes();
    writtenField.hidden = written.disabled = select.value !== WRITTEN;
    scaleField.hidden = kind !== "number" && writtenField.hidden;
  }
  select.addEventListener("change", showRule);
  showRule();

  return {
    select,
    elements: [field("Endpoint", select, "Who had the complication."), rule, writtenField, scaleField],
    scale: () => /** @type {FitSpec["scale"]} */ (scaleField.hidden ? "binary" : scale.value),
    read() {
      if (select.value === WRITTEN) return written.value;
      const kind = comparedAs();
      if (kind === "number") return `${select.value} ${sign.value} ${threshold.value}`;
      return kind === "category" ? `${select.value} == ${level.value}` : select.value;
    },
  };
}

/**
 * @param {Variable[]} candidates
 * @param {HTMLSelectElement} endpoint
 */
function covariateControl(candidates, endpoint) {
  const boxes = candidates.map(({ name }) => el("input", { type: "checkbox", value: name }));
  const tags = candidates.map(() => el("span", { class: "restates" }));
  const labels = candidates.map(({ name, missing }, i) =>
    el(
      "label",
      { class: "check" },
      boxes[i],
      name,
      missing > 0 && el("span", { class: "detail" }, `${count(missing)} missing`),
      tags[i],
    ),
  );
  function excludeEndpoint() {
    for (const box of boxes) {
      box.disabled = box.value === endpoint.value;
      box.checked &&= !box.disabled;
    }
  }
  endpoint.addEventListener("change", excludeEndpoint);
  excludeEndpoint();
  const help = "Tick what was known before treatment and could affect both the plan and the complication.";
  const single = outsideSeries(candidates);
  const [shown, folded] = [true, false].map((wanted) =>
    labels.filter((_, i) => single.includes(candidates[i]) === wanted),
  );
  const impute = el("input", { type: "checkbox" });
  const saved = el("span");
  const offer = el("label", { class: "check", hidden: true }, impute, saved);
  return {
    element: el(
      "fieldset",
      {},
      el("legend", {}, "Adjust for"),
      el("div", { class: "checks" }, shown),
      folded.length > 0 &&
        el(
          "details",
          {},
          el("summary", {}, counted(folded.length, "numbered column")),
          el("div", { class: "checks" }, folded),
        ),
      hint(help),
      offer,
    ),
    read: () => boxes.filter(({ checked }) => checked).map(({ value }) => value),
    missing: () => (impute.checked ? "impute" : "drop"),
    /** @param {number} patients How many only a blank covariate would cost. */
    offerImputing(patients) {
      offer.hidden = patients === 0 && !impute.checked;
      fill(saved, `Impute blanks, to keep ${counted(patients, "patient")} who would be left out`);
    },
    /** @param {string} column */
    adjustFor: (column) => boxes.find(({ value, checked }) => value === column && !checked)?.click(),
    /** @param {Restatement[]} restatements */
    mark(restatements) {
      for (const [i, tag] of tags.entries()) {
        const found = restatements.find(({ column }) => column === boxes[i].value);
        fill(tag, found && `is ${found.restates}`);
      }
    },
  };
}

/**
 * Censoring is an advanced option, but leaving it out where it applies gives a wrong risk with no other sign.
 *
 * @param {Variable[]} variables
 * @param {HTMLDetailsElement} advanced
 */
function followUpReminder(variables, advanced) {
  const likely = variables.filter(({ kind, name, dates, per_visit }) =>
    dates && per_visit ? true : (dates || kind === "number") && SOUNDS_LIKE_FOLLOW_UP.test(name),
  );
  if (likely.length === 0) return null;
  const time = /** @type {HTMLSelectElement} */ (advanced.querySelector("[name=time]"));
  function onclick() {
    advanced.open = true;
    time.focus();
  }
  const reminder = el(
    "p",
    { class: "notice" },
    `${likely.map(({ name }) => name).join(" or ")} may hold each patient's follow-up. `,
    "Where that was short, the risk comes out too low unless the fit allows for it. ",
    el("button", { type: "button", class: "link small", onclick }, "Allow for it"),
  );
  time.addEventListener("change", () => {
    reminder.hidden = time.value !== "";
  });
  return reminder;
}

/** @param {Cohort} cohort */
export function fitForm(cohort) {
  const usable = cohort.variables.filter(isUsable);
  const perPatient = usable.filter(({ per_visit }) => !per_visit);
  if (usable.length === 0) {
    const advice = "Upload it again with a table that has a yes/no or grade column.";
    return uploadState("This cohort has no endpoint", advice);
  }
  const organs = cohort.organs.map(({ name, patients }) => ({
    value: name,
    label: `${name} (${counted(patients, "patient")})`,
  }));
  const unchosen = organs.length > 1 ? [{ value: "", label: "Choose an organ…" }] : [];
  const organ = el("select", { required: true }, options([...unchosen, ...organs]));
  const otherOrgans = otherOrgansControl(cohort.organs, organ);
  const endpoint = endpointControl(usable);
  const covariates = covariateControl(perPatient, endpoint.select);
  const replanning = replanningControl(cohort.organs, organ, perPatient);
  const advanced = optionGroups(ADVANCED_GROUPS, cohort.variables);
  const more = el("details", {}, el("summary", {}, "Advanced"), advanced.elements);
  // The browser cannot point at a fault inside a closed section.
  more.addEventListener("invalid", () => more.setAttribute("open", ""), { capture: true });
  const submit = el("button", { type: "submit", class: "primary" }, "Fit model");
  const outcome = el("div");
  const preview = fitPreview(cohort.id, covariates);

  /** @returns {Partial<FitSpec>} */
  const spec = () => ({
    organ: organ.value,
    outcome: endpoint.read(),
    scale: endpoint.scale(),
    other_organs: otherOrgans.read(),
    covariates: covariates.read(),
    missing: covariates.missing(),
    ...replanning.read(),
    ...advanced.read(),
  });
  async function fit() {
    const asked = spec();
    await preview.check(asked);
    const model = await api.fit(cohort.id, asked).catch((error) => {
      throw new Error(inFormWords(messageOf(error)));
    });
    forgetForms(cohort.id);
    navigate(openingHref(model));
  }

  const form = el(
    "form",
    { class: "stack", onsubmit: submitHandler(submit, outcome, fit) },
    el("div", { class: "fields" }, field("Organ", organ), ...endpoint.elements),
    followUpReminder(cohort.variables, more),
    otherOrgans.element,
    covariates.element,
    replanning.element,
    more,
    preview.element,
    outcome,
    el("div", {}, submit),
  );
  let previewed = "";
  function update() {
    const asked = form.matches(":valid") ? spec() : null;
    if (JSON.stringify(asked) === previewed) return;
    previewed = JSON.stringify(asked);
    fill(outcome);
    preview.update(asked);
  }
  // Typing counts at once: a change on leaving a field would move the button from under the click.
  form.addEventListener("input", ({ target }) => target instanceof HTMLInputElement && update());
  form.addEventListener("change", update);
  update();
  return form;
}
