/** An effect as 100 people. Only a benefit is drawn as people spared. */

import { el } from "../../ui/dom.js";
import { changesNothing } from "../../ui/verdict.js";

/** @import { Effect } from "../../api/types.js" */

/** @param {number | null} risk */
const inHundred = (risk) => Math.round(100 * Number(risk));

/**
 * @param {Effect} effect
 * @returns {[kind: string, people: number, words: string][]} They sum to 100.
 */
function groups(effect) {
  const now = inHundred(effect.ntcp_observed.estimate);
  const { lower, upper } = effect.risk_difference;
  if (effect.verdict === "benefit") {
    const then = Math.min(now, inHundred(effect.ntcp_constrained.estimate));
    return [
      ["has", then, "still have it"],
      ["spared", now - then, "spared"],
      ["free", 100 - now, "do not get it"],
    ];
  }
  if (lower === null || upper === null || changesNothing(effect)) {
    return [
      ["has", now, "have it"],
      ["free", 100 - now, "do not"],
    ];
  }
  const [fewest, most] = [lower, upper].map((change) =>
    Math.min(100, Math.max(0, inHundred(Number(effect.ntcp_observed.estimate) + change))),
  );
  return [
    ["has", fewest, "still have it"],
    ["unsure", most - fewest, "may or may not"],
    ["free", 100 - most, "do not"],
  ];
}

export function hundredPeople() {
  const dots = Array.from({ length: 100 }, () => el("span"));
  const key = el("ul", { "aria-label": "Of 100 patients" });
  const element = el(
    "div",
    { class: "people" },
    el("div", { class: "crowd", "aria-hidden": "true" }, dots),
    key,
  );
  return {
    element,
    /** @param {Effect} effect As it may be shown. */
    show(effect) {
      element.hidden = effect.ntcp_observed.estimate === null;
      const shown = groups(effect);
      const kinds = shown.flatMap(([kind, people]) => Array(people).fill(kind));
      for (const [i, dot] of dots.entries()) dot.className = kinds[i];
      key.replaceChildren(
        ...shown.map(([kind, people, words], i) =>
          el(
            "li",
            {},
            el("span", { class: kind }),
            el("strong", {}, String(people)),
            `${i ? "" : " of 100"} ${words}`,
          ),
        ),
      );
    },
  };
}
