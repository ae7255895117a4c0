import { field } from "./controls.js";
import { el } from "./dom.js";
import { constraintLabel } from "./format.js";
import { exampleConstraint, volumeAxis } from "./volume-axis.js";

/** @import { TabContext } from "../views/model-tabs.js" */

/**
 * The constraint's field on a tab with no handle. It shares the workspace's constraint through the URL.
 *
 * @param {TabContext} context
 * @param {() => void} onAsk
 * @param {HTMLElement[]} more Further fields.
 */
export function constraintForm({ model, visit }, onAsk, ...more) {
  const { starting_constraint, dose_label } = model.summary;
  const example = exampleConstraint(volumeAxis(model));
  let text = visit.query.get("constraint") ?? starting_constraint ?? example;
  const input = el("input", {
    type: "text",
    value: text,
    placeholder: example,
    required: true,
    autocomplete: "off",
    spellcheck: "false",
  });
  /** @param {Event} event */
  function ask(event) {
    event.preventDefault();
    text = input.value.trim();
    visit.query.set("constraint", text);
    visit.setQuery(visit.query);
    onAsk();
  }
  for (const part of more) part.addEventListener("change", ask);
  const element = el(
    "form",
    { class: "question", onsubmit: ask },
    field(constraintLabel("Constraint", dose_label), input),
    more,
    el("button", { type: "submit" }, "Show"),
  );
  return { element, text: () => text };
}
