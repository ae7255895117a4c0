/** The finder: the best few constraints for a goal, with intervals that allow for the search. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { field } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { percent, ratio, typeset, withLimits } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { populationBadge } from "../ui/population.js";
import { errorNotice, loadingState } from "../ui/states.js";
import { constraintName } from "../ui/verdict.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { plottedLimits } from "./limits.js";

/** @import { Pin, ReadyModel, Suggestion } from "../api/types.js" */
/** @import { Marks } from "../plots/marks.js" */
/** @import { Inquiry } from "./inquiry.js" */
/** @import { Pins } from "./pins.js" */

/** @param {HTMLInputElement} input */
const fractionIn = (input) => (input.value === "" ? undefined : input.valueAsNumber / 100);

/** @param {{model: ReadyModel, inquiry: Inquiry, marks: Marks, pins: Pins, signal: AbortSignal}} workspace */
export function finderPanel({ model, inquiry, marks, pins, signal }) {
  const percentage = { type: "number", min: 0, max: 100, step: "any", placeholder: "any" };
  const target = el("input", percentage);
  const share = el("input", { ...percentage, value: 50 });
  const results = el("div", { class: "stack tight", "aria-live": "polite" });

  /** @type {Map<HTMLButtonElement, Pin>} */
  const pinButtons = new Map();
  function showPins() {
    for (const [button, pin] of pinButtons) button.textContent = pins.has(pin) ? "Unpin" : "Pin";
  }
  pins.watch(showPins);

  /** @param {Suggestion} suggestion */
  function entry({ effect, simultaneous_ntcp, simultaneous_risk_ratio }) {
    const pin = { model_id: model.id, constraint: effect.constraint, ...inquiry.among() };
    const name = constraintName(model, effect);
    const toggle = el("button", { type: "button", class: "link small", onclick: () => pins.toggle(pin) });
    pinButtons.set(toggle, pin);
    return el(
      "li",
      {},
      el(
        "div",
        { class: "card-head" },
        el("button", { type: "button", class: "link", onclick: () => inquiry.ask(pin.constraint) }, name),
        toggle,
      ),
      el(
        "p",
        { class: "detail" },
        `Risk ${withLimits(simultaneous_ntcp, percent)}, ratio ${withLimits(simultaneous_risk_ratio, ratio)}. `,
        `${percent(effect.support.share_meeting)} of plans met it.`,
      ),
    );
  }

  /** @type {(suggestion: Suggestion, index: number) => import("../plots/marks.js").Mark[]} */
  function mark({ effect }, index) {
    const { constraint } = effect;
    const [{ point }] = plottedLimits(effect, volumeAxis(model));
    const [symbol, label] = [String(index + 1), typeset(constraint)];
    const onPick = () => inquiry.ask(constraint);
    return point
      ? [{ point, kind: "suggested", symbol, label, name: `Suggestion ${symbol}: ${label}`, onPick }]
      : [];
  }

  const requests = latestWins({
    signal,
    send: (/** @type {Parameters<typeof api.suggestions>[1]} */ goal) =>
      api.suggestions(model.id, { ...goal, ...inquiry.among() }),
    onReply({ suggestions, message, population: label }, current) {
      if (!current) return;
      pinButtons.clear();
      const found = suggestions.length > 0;
      fill(
        results,
        label !== null && el("div", {}, populationBadge(label)),
        el("p", { class: found ? "detail" : "notice" }, message),
        found && el("ol", { class: "suggestions" }, suggestions.map(entry)),
      );
      marks.set("suggestions", suggestions.flatMap(mark));
      showPins();
    },
    onError: (error) => fill(results, errorNotice(error)),
  });

  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    fill(results, loadingState("Searching…"));
    requests.ask({ target_ntcp: fractionIn(target), min_share: fractionIn(share) });
  }
  function oninput() {
    requests.forget();
    fill(results);
    marks.set("suggestions", []);
  }
  let { horizon } = inquiry.get();
  inquiry.watch((state) => {
    if (state.horizon !== horizon) oninput();
    horizon = state.horizon;
  });

  const form = el(
    "form",
    { class: "inline", onsubmit, oninput },
    field("Target NTCP (%)", target),
    field("Met by at least (%)", share),
    el("button", { type: "submit" }, "Find"),
  );
  const help =
    "Give either or both. It ranks by plans like those that met a limit, and its intervals allow for searching. " +
    "Click a limit to see what re-planning would deliver.";
  const element = el(
    "section",
    { class: "finder stack tight", "aria-label": "Find a constraint", hidden: true },
    form,
    hint(help),
    results,
  );
  const toggle = el("button", { type: "button", class: "link", "aria-expanded": "false" }, "Find one");
  toggle.addEventListener("click", () => {
    element.hidden = !element.hidden;
    toggle.ariaExpanded = String(!element.hidden);
    toggle.textContent = element.hidden ? "Find one" : "Hide finder";
    if (!element.hidden) target.focus();
  });
  return { element, toggle };
}
