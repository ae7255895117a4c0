/** The finder: the best few constraints for a goal, with intervals that allow for the search. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { field } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { constraintLabel, fixed, percent, ratio, withLimits } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { populationBadge } from "../ui/population.js";
import { errorNotice, loadingState } from "../ui/states.js";
import { factList } from "../ui/table.js";

/** @import { Pin, Population, ReadyModel, Suggestion } from "../api/types.js" */
/** @import { Pins } from "./pins.js" */

/** @param {HTMLInputElement} input */
const fractionIn = (input) => (input.value === "" ? undefined : input.valueAsNumber / 100);

/** @param {{model: ReadyModel, population?: Population, pins: Pins, show: (pin: Pin) => void, signal: AbortSignal}} workspace */
export function finderCard({ model, population, pins, show, signal }) {
  const percentage = { type: "number", min: 0, max: 100, step: "any", placeholder: "any" };
  const target = el("input", percentage);
  const share = el("input", { ...percentage, value: 50 });
  const results = el("div", { class: "stack", "aria-live": "polite" });

  /** @type {Map<HTMLButtonElement, Pin>} */
  const pinButtons = new Map();
  function showPins() {
    for (const [button, pin] of pinButtons) button.textContent = pins.has(pin) ? "Unpin" : "Pin";
  }
  pins.watch(showPins);

  /** @param {Suggestion} suggestion */
  function entry({ effect, simultaneous_ntcp, simultaneous_risk_ratio }) {
    const pin = { model_id: model.id, constraint: effect.constraint, ...population };
    const name = constraintLabel(effect.constraint, model.summary.dose_label);
    const toggle = el("button", { type: "button", onclick: () => pins.toggle(pin) });
    pinButtons.set(toggle, pin);
    return el(
      "li",
      {},
      el(
        "div",
        { class: "card-head" },
        el("button", { type: "button", class: "link", onclick: () => show(pin) }, name),
        toggle,
      ),
      factList([
        ["NTCP", withLimits(simultaneous_ntcp, percent)],
        ["Risk ratio", withLimits(simultaneous_risk_ratio, ratio)],
        ["E-value", fixed(effect.e_value.estimate, 2)],
        ["Past plans met it", percent(effect.support.share_meeting)],
      ]),
    );
  }

  const requests = latestWins({
    signal,
    send: (/** @type {Parameters<typeof api.suggestions>[1]} */ goal) =>
      api.suggestions(model.id, { ...goal, ...population }),
    onReply({ suggestions, message, population: label }, current) {
      if (!current) return;
      pinButtons.clear();
      const found = suggestions.length > 0;
      fill(
        results,
        el("div", {}, populationBadge(label)),
        el("p", { class: found ? null : "notice" }, message),
        found && el("ol", { class: "suggestions" }, suggestions.map(entry)),
      );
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
  }

  const form = el(
    "form",
    { class: "inline", onsubmit, oninput },
    field("Target NTCP (%)", target),
    field("Met by at least (%)", share),
    el("button", { type: "submit" }, "Find"),
  );
  const help =
    "Give a risk to reach, a share of past plans that must have met the constraint, or both. The intervals " +
    "here allow for searching, so they are wider than the answer's.";
  return card({ title: "Find a constraint" }, hint(help), form, results);
}
