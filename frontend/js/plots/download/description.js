/** What a downloaded plot says about itself, so that it can be read with no page around it. */

import { byId } from "../../ui/dom.js";
import { date, modelTitle } from "../../ui/format.js";

/** @import { Scale } from "../scales.js" */
/**
 * @typedef {object} KeyEntry With no colour it is plain text.
 * @property {string} text
 * @property {string} [colour]
 * @property {number} [width]
 * @property {string} [dash] As in SVG.
 *
 * @typedef {object} Description
 * @property {string} title With the subject, it names the file, so it holds nothing about a patient.
 * @property {string} caption
 * @property {string} [subject] By default, the page's heading.
 * @property {string | null} [population] Who the plot is for, unless that is the whole cohort.
 * @property {boolean} [synthetic] For data other than those that the page's heading flags.
 * @property {KeyEntry[]} [key]
 * @property {{title: string, scale: Scale}} [colours]
 */

/** @type {Record<string, string | undefined>} */
const DASHES = { dashed: "5 3", dotted: "2 3" };

/**
 * The entries of legends that are on the page.
 *
 * @param {Element[]} legends
 * @returns {KeyEntry[]}
 */
export const keyOf = (...legends) =>
  legends
    .flatMap((legend) => [...legend.children])
    .filter((entry) => getComputedStyle(entry).visibility === "visible")
    .map((entry) => {
      const [text, swatch] = [entry.textContent ?? "", entry.querySelector(".swatch")];
      if (!swatch) return { text };
      const { borderTopColor: colour, borderTopWidth, borderTopStyle } = getComputedStyle(swatch);
      return { text, colour, width: Number.parseFloat(borderTopWidth), dash: DASHES[borderTopStyle] };
    });

/**
 * For a plot of a result that may be for another horizon, or fewer patients, than its page's heading.
 *
 * @type {(model: {organ: string}, result: {endpoint: string, population: string | null}) =>
 *   Pick<Description, "subject" | "population">}
 */
export const subjectOf = ({ organ }, { endpoint, population }) => ({
  subject: modelTitle({ organ, endpoint_title: endpoint }),
  population,
});

/** What the top of the page says of all that is on it: whose data these are, and what stands against them. */
export function pageContext() {
  const view = byId("view");
  /** @param {string} selector */
  const texts = (selector) => [...view.querySelectorAll(selector)].map((part) => part.textContent ?? "");
  const name = [...(view.querySelector("h1")?.childNodes ?? [])].filter((node) => node instanceof Text);
  const red = texts(".trust-strip .red");
  const modelId = /^#\/models\/(\w+)/.exec(location.hash)?.[1];
  const source = [
    ...texts(".page-head .lead"),
    modelId && `model ${modelId}`,
    byId("version").textContent,
    date(new Date().toISOString()),
  ];
  return {
    subject: name
      .map(({ data }) => data)
      .join("")
      .trim(),
    // An approval is no caution, and the source names it.
    flags: texts("h1 .badge:not(.meets)"),
    cautions: [...texts(".notice.grave"), ...(red.length ? [`Trust summary. ${red.join(". ")}.`] : [])],
    source: source.filter(Boolean).join(" · "),
  };
}
