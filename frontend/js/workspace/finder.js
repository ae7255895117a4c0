/** The finder: from a target risk to a few limits, with the trade between the risk and the plans that pass. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { TRADE_CAPTION, tradePlot } from "../plots/trade-plot.js";
import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { percent, typeset } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { populationBadge } from "../ui/population.js";
import { errorNotice } from "../ui/states.js";
import { questionControl } from "../ui/two-answers.js";
import { constraintName } from "../ui/verdict.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { plottedLimits } from "./limits.js";

/** @import { Pin, ReadyModel, Suggestion, SuggestionRequest, Suggestions, Tier, Tiers } from "../api/types.js" */
/** @import { Marks } from "../plots/marks.js" */
/** @import { ChosenQuestion } from "../ui/two-answers.js" */
/** @import { Inquiry } from "./inquiry.js" */
/** @import { Pins } from "./pins.js" */

const SIZES = ["1", "2", "3", "4"].map((value) => ({ value, label: value }));

/** @param {HTMLInputElement} input */
const fractionIn = (input) => (input.value === "" ? undefined : input.valueAsNumber / 100);

/**
 * @param {{model: ReadyModel, inquiry: Inquiry, question: ChosenQuestion, marks: Marks, pins: Pins,
 *   show: (pin: Pin) => void, signal: AbortSignal}} workspace
 */
export function finderPanel({ model, inquiry, question, marks, pins, show, signal }) {
  const percentage = { type: "number", min: 0, max: 100, step: "any", placeholder: "any" };
  const target = el("input", percentage);
  const share = el("input", { ...percentage, value: 50 });
  const size = el("select", {}, options(SIZES, "3"));
  const results = el("div", { class: "stack tight", "aria-live": "polite" });
  const trade = tradePlot(model, inquiry.ask, signal);
  const tradeHint = hint(`${TRADE_CAPTION} Click a point to load its set.`);
  const figure = el("div", { class: "trade-figure", hidden: true }, trade.element, tradeHint);
  /** @type {Map<HTMLButtonElement, Pin>} */
  const pinButtons = new Map();

  function showPins() {
    for (const [button, pin] of pinButtons) button.textContent = pins.has(pin) ? "Unpin" : "Pin";
  }
  pins.watch(showPins);

  /** @type {(suggestion: Suggestion, isNearest: boolean) => HTMLElement} */
  function entry({ effect, text }, isNearest) {
    const pin = { model_id: model.id, constraint: effect.constraint, ...inquiry.among() };
    const load = { type: "button", class: "link", onclick: () => inquiry.ask(pin.constraint) };
    const toggle = el("button", { type: "button", class: "link small", onclick: () => pins.toggle(pin) });
    pinButtons.set(toggle, pin);
    const name = el("span", {}, isNearest && "Nearest: ", el("button", load, constraintName(model, effect)));
    return el("li", {}, el("div", { class: "card-head" }, name, toggle), el("p", { class: "detail" }, text));
  }

  /** @param {Tiers} tiers */
  function tierNote({ text, others, group }) {
    /** @type {(who: string, tier: Tier) => HTMLElement} */
    function link(who, { constraint, subgroup, ntcp }) {
      const onclick = () => show({ model_id: model.id, constraint, ...inquiry.among(), subgroup });
      const risk = ntcp.estimate === null ? "" : ` (${percent(ntcp.estimate)})`;
      return el("button", { type: "button", class: "link small", onclick }, who + risk);
    }
    const links = [link("Open that tier", group), link("Open the others' tier", others)];
    return el("div", { class: "notice" }, el("p", {}, typeset(text)), el("div", { class: "actions" }, links));
  }

  /** @type {(suggestion: Suggestion, index: number) => import("../plots/marks.js").Mark[]} */
  function mark({ effect }, index) {
    const [{ point }, ...rest] = plottedLimits(effect, volumeAxis(model));
    const [symbol, label] = [String(index + 1), typeset(effect.constraint)];
    const onPick = () => inquiry.ask(effect.constraint);
    return point && rest.length === 0
      ? [{ point, kind: "suggested", symbol, label, name: `Suggestion ${symbol}: ${label}`, onPick }]
      : [];
  }

  /** @type {(found: Suggestions, wanted?: number | null) => void} */
  function showFound(found, wanted) {
    const { suggestions, nearest, tiers, message, population } = found;
    pinButtons.clear();
    fill(
      results,
      population !== null && el("div", {}, populationBadge(population)),
      el("p", { class: suggestions.length ? "detail" : "notice" }, typeset(message)),
      suggestions.length > 0 &&
        el(
          "ol",
          { class: "suggestions" },
          suggestions.map((each) => entry(each, false)),
        ),
      nearest && el("ul", { class: "suggestions nearest" }, entry(nearest, true)),
      tiers && tierNote(tiers),
    );
    figure.hidden = found.trade.length === 0;
    trade.show(found, wanted ?? undefined).catch((error) => results.append(errorNotice(error)));
    marks.set("suggestions", suggestions.flatMap(mark));
    showPins();
  }

  /** The server keeps each size's search, so asking for the sizes in turn shows the progress at no cost. */
  const requests = latestWins({
    signal,
    send: (/** @type {SuggestionRequest} */ request) => api.suggestions(model.id, request),
    onReply(found, current, request) {
      const done = Number(request.most_limits);
      if (current && done < Number(size.value)) search(done + 1);
      else if (current) showFound(found, request.target_ntcp);
    },
    onError: (error) => fill(results, errorNotice(error)),
  });

  /** @param {number} most_limits */
  function search(most_limits) {
    const bar = el("progress", {
      max: Number(size.value) + 1,
      value: most_limits,
      "aria-label": "Progress of the search",
    });
    fill(
      results,
      bar,
      hint(most_limits === 1 ? "Trying single limits…" : `Trying sets of ${most_limits} limits…`),
    );
    const wanted = { target_ntcp: fractionIn(target), min_share: fractionIn(share), by: question.get() };
    requests.ask({ ...wanted, most_limits, ...inquiry.among() });
  }

  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    clear();
    search(1);
  }

  function clear() {
    requests.forget();
    fill(results);
    figure.hidden = true;
    marks.set("suggestions", []);
  }

  let { horizon } = inquiry.get();
  inquiry.watch((state) => {
    if (state.horizon !== horizon) clear();
    horizon = state.horizon;
  });
  question.watch(clear);

  const form = el(
    "form",
    { class: "inline", onsubmit, oninput: clear },
    field("Target risk (%)", target),
    field("Plans passing, at least (%)", share),
    field("Limits, at most", size),
    el("button", { type: "submit", class: "primary" }, "Find"),
  );
  const element = card(
    { title: "Find limits", actions: questionControl("Answer to rank by", question) },
    form,
    el("div", { class: "finder-results" }, results, figure),
  );
  element.classList.add("finder");
  element.hidden = true;
  const toggle = el("button", { type: "button", class: "link", "aria-expanded": "false" }, "Find limits");
  toggle.addEventListener("click", () => {
    element.hidden = !element.hidden;
    toggle.ariaExpanded = String(!element.hidden);
    toggle.textContent = element.hidden ? "Find limits" : "Hide finder";
    if (!element.hidden) target.focus();
  });
  return { element, toggle };
}
