/** The closed test's advice, and the updated model that follows from it. */

import { actionButton } from "../../ui/controls.js";
import { el, fill, uniqueId } from "../../ui/dom.js";
import { DASH, fixed, typeset } from "../../ui/format.js";
import { card, hint } from "../../ui/layout.js";
import { warningNotice } from "../../ui/states.js";
import { stacked, table } from "../../ui/table.js";
import { entryHref, publishedApi } from "../api.js";
import { enabling } from "../library/enabling.js";
import { entryMarks, parameters, UPDATE_NAMES } from "../wording.js";

/** @import { LibraryModel, ModelUpdate, PublishedCheck, PublishedValidation } from "../../api/types.js" */

const MEANINGS = {
  keep: "The same numbers, with a record that they were checked here.",
  intercept: "Moves every risk up or down.",
  recalibrate: "Also makes the risks spread more, or less.",
  refit: "Estimates each coefficient anew from this cohort.",
};

/** @param {ModelUpdate} update */
const pValue = ({ p_value }) => (p_value === null ? DASH : p_value < 0.001 ? "<0.001" : fixed(p_value, 3));

/**
 * An update of a D50 model is in another form, so the two are listed by name and not row against row.
 *
 * @param {LibraryModel["formula"]} before
 * @param {LibraryModel["formula"]} after
 */
function changes(before, after) {
  const [old, updated] = [new Map(parameters(before)), new Map(parameters(after))];
  return table(
    "Parameters before and after",
    [
      { heading: "Parameter", cell: (name) => name },
      { heading: "Before", numeric: true, cell: (name) => old.get(name) ?? DASH },
      { heading: "After", numeric: true, cell: (name) => updated.get(name) ?? DASH },
    ],
    [...new Set([...old.keys(), ...updated.keys()])],
  );
}

/** @type {(made: LibraryModel, found: PublishedValidation) => HTMLElement} */
function madeModel(made, found) {
  const use =
    made.preference === null
      ? "It rests on synthetic patients, so scorecards use it only when it is asked for by name."
      : "Once it is approved, scorecards use it before the published one.";
  const moved = "The cohort has changed since these results. Validate again before you approve it.";
  return el(
    "section",
    { class: "notice stack tight", "aria-label": "Updated model" },
    el("p", {}, "Saved as ", el("a", { href: entryHref(made.id) }, typeset(made.name)), entryMarks(made)),
    el("p", {}, use),
    made.provenance?.data_hash === found.data_hash ? enabling(made) : warningNotice([moved]),
  );
}

/**
 * @param {LibraryModel} entry
 * @param {PublishedCheck} check The request that gave `found`.
 * @param {PublishedValidation} found
 */
export function updateCard(entry, check, found) {
  const { updates, recommended, sample_size } = found;
  const group = uniqueId();
  const [preview, problem, saved] = [el("div", { class: "stack tight" }), el("div"), el("div")];
  let chosen = updates.find(({ method, formula }) => method === recommended && formula);

  async function make() {
    const asked = chosen;
    const made = await publishedApi.update(entry.id, { ...check, method: asked?.method });
    if (asked === chosen) fill(saved, madeModel(made, found));
  }
  const button = actionButton("Make the updated model", problem, make, "primary");

  function show() {
    fill(saved);
    fill(problem);
    button.hidden = !chosen;
    if (!chosen?.formula)
      return fill(preview, warningNotice(["The advised update cannot be used. Choose a simpler one."]));
    const doubts = [
      chosen.method !== recommended &&
        "This is not what the closed test advises. The model's record will say so.",
      chosen.method === "refit" &&
        !sample_size.enough_to_develop &&
        "The cohort is too small for a refit, whose risks may then be too extreme.",
    ];
    return fill(preview, changes(entry.formula, chosen.formula), warningNotice(doubts.filter(Boolean)));
  }

  /** @param {ModelUpdate} update */
  function choiceCell(update) {
    const { method, formula, refusal } = update;
    const radio = el("input", { type: "radio", name: group, checked: update === chosen, disabled: !formula });
    radio.addEventListener("change", () => {
      chosen = update;
      show();
    });
    const advised = method === recommended && el("span", { class: "badge population" }, "Advised");
    return stacked(
      el("label", { class: "check" }, radio, UPDATE_NAMES[method], advised),
      refusal ?? MEANINGS[method],
    );
  }
  const choices = table(
    "Ways to update",
    [
      { heading: "Update", cell: choiceCell },
      { heading: "p against the refit", numeric: true, cell: pValue },
    ],
    updates,
  );
  show();
  const reading = hint(
    "Vergouwe's closed test advises the first of these that fits no clearly worse than the refit: p of 0.05 or more.",
  );
  return card(
    { title: "Update" },
    el(
      "div",
      { class: "columns apart" },
      el("div", { class: "stack tight" }, choices, reading),
      el("div", { class: "stack" }, preview, el("div", {}, button), problem, saved),
    ),
  );
}
