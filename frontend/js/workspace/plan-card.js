/** Where a new plan is dropped, and its structures matched to organs. */

import { patient } from "../patient/patient.js";
import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { fileNames, fixed } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { errorState, loadingState, warningNotice } from "../ui/states.js";

/** @import { PlanAnswer, PlanCheck } from "../api/types.js" */
/** @import { Plan } from "./plan.js" */

/**
 * @param {Plan} plan
 * @param {PlanCheck} check
 * @param {PlanAnswer} row
 */
function structureChoice(plan, { structures }, { organ, curve, message }) {
  const choices = structures.map(({ structure }, i) => ({ value: String(i), label: structure }));
  const select = el(
    "select",
    {},
    curve === null && el("option", { value: "", selected: true, disabled: true }, "Choose a structure…"),
    options(choices, String(curve)),
  );
  select.addEventListener("change", () => plan.choose(organ, Number(select.value)));
  const chosen = curve === null ? null : structures[curve];
  const size = chosen?.volume_cc ? `, volume ${fixed(chosen.volume_cc, 1)} cc` : "";
  const metrics =
    chosen && `Mean ${fixed(chosen.mean_gy, 1)} Gy, maximum ${fixed(chosen.max_gy, 1)} Gy${size}`;
  return field(`Structure for ${organ}`, select, metrics ?? message);
}

/** @type {(plan: Plan, check: PlanCheck) => HTMLElement | false} */
function planChoice(plan, { plans }) {
  const choices = Object.entries(plans).map(([value, name]) => ({
    value,
    label: name ? `${value}: ${name}` : value,
  }));
  const select = el("select", {}, options(choices, patient.drawn));
  select.addEventListener("change", () => plan.draw(select.value));
  return choices.length > 1 && field("Plan to draw", select);
}

/**
 * @param {Plan} plan
 * @param {PlanCheck} check
 */
function matches(plan, check) {
  const organs = check.rows.filter(
    (row, i) => check.rows.findIndex(({ organ }) => organ === row.organ) === i,
  );
  const used = organs.flatMap(({ curve }) => (curve === null ? [] : [check.structures[curve]]));
  const warnings = used.flatMap(({ structure, warnings }) => warnings.map((text) => `${structure}: ${text}`));
  for (const { organ, curve, comparable, message } of organs) {
    if (curve !== null && !comparable) warnings.push(`${organ} is neither drawn nor checked. ${message}`);
  }
  const choices = organs.map((row) => structureChoice(plan, check, row));
  return [
    el("div", { class: "fields" }, planChoice(plan, check), choices),
    warningNotice([...new Set([...check.warnings, ...warnings])]),
    check.rows.length === 1 &&
      hint("The plot says whether this plan meets a handle. Pin a constraint to see by how much."),
  ];
}

/** @param {Plan} plan The card is folded away until there is one, or it is asked for. */
export function planCard(plan) {
  const body = el("div", { class: "stack" });
  const drop = fileDrop({
    label: "Drop a patient's DVH export here, or choose it",
    hint: "It is drawn on the plot and checked against each pinned constraint. The plan is not stored.",
    onFiles: plan.open,
  });
  const element = card({ title: "Patient's plan" }, body);
  element.hidden = true;
  plan.watch(({ files, result, error }) => {
    if (files.length === 0) return fill(body, drop);
    element.hidden = false;
    const waiting = error ? errorState(error, plan.check) : loadingState("Reading the plan…");
    const source = el(
      "p",
      {},
      el("strong", {}, fileNames(files)),
      el("span", { class: "detail" }, " · not stored"),
    );
    return fill(body, source, result ? matches(plan, result.check) : waiting);
  });
  return element;
}
