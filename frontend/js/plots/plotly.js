/** Plotly: loading it, and the look and settings that every figure shares. */

import { once } from "../api/latest.js";
import { el } from "../ui/dom.js";
import { themeColour } from "../ui/theme.js";

/**
 * @typedef {Record<string, any>} Attributes
 * @typedef {{data: Attributes[], layout: Attributes}} Figure
 * @typedef {HTMLElement & {layout?: Attributes, on?: (event: string, listener: () => void) => void}} Graph
 *
 * @typedef {object} Plotly The part of plotly.js that the page calls.
 * @property {(graph: Graph, data: Attributes[], layout: Attributes, config: Attributes) => Promise<unknown>} react
 * @property {(graph: Graph, change: Attributes) => Promise<unknown>} relayout
 * @property {(figure: Figure & {config: Attributes}, options: Attributes) => Promise<string>} toImage
 * @property {(graph: Graph) => void} purge
 */

/**
 * Plotly adds two inline style sheets, which a Content-Security-Policy refuses, unless elements with these
 * IDs exist. plots.css has the rules we need of the first. The second is for maps; its ID is a content hash.
 */
const STYLE_MARKERS = [
  "plotly.js-style-global",
  "9f215cf04c5486422605d13261cb87401f4e7763b6296af81e98efbc0130da53",
];

/** @type {() => Promise<Plotly>} The bundle is 5 MB, so no page waits for it before showing its numbers. */
export const loadPlotly = once(
  () =>
    new Promise((resolve, reject) => {
      const script = el("script", {
        src: "static/vendor/plotly.min.js",
        onload: () => resolve(/** @type {any} */ (window).Plotly),
        onerror: () => reject(new Error("The plotting library did not load. Check that isorisk is running.")),
      });
      document.head.append(
        ...STYLE_MARKERS.map((id) => el("meta", { id, class: "no-inline-styles" })),
        script,
      );
    }),
);

export const CONFIG = {
  displayModeBar: false,
  showSendToCloud: false,
  showTips: false,
  showAxisRangeEntryBoxes: false,
  doubleClick: false,
};

/**
 * Plotly reads tags and entities in every string it draws. Pass any text from a user or a file through this.
 *
 * @param {string} text
 */
export function plotText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/**
 * @param {string} title Plain text.
 * @param {Attributes} [more]
 */
export function axis(title, more = {}) {
  return {
    title: { text: plotText(title), standoff: 8, font: { size: 12 } },
    gridcolor: themeColour("grid"),
    linecolor: themeColour("line-strong"),
    tickcolor: themeColour("line-strong"),
    showline: true,
    zeroline: false,
    ticks: "outside",
    ticklen: 4,
    automargin: false,
    ...more,
  };
}

export function baseLayout() {
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: themeColour("muted") },
    paper_bgcolor: themeColour("surface"),
    plot_bgcolor: themeColour("surface"),
    showlegend: false,
    hovermode: false,
  };
}

/**
 * A line with no hover of its own.
 *
 * @param {(number | null)[]} x
 * @param {(number | null)[]} y
 * @param {Attributes} style
 * @param {Attributes} [more]
 */
export function line(x, y, style, more = {}) {
  return { type: "scatter", mode: "lines", hoverinfo: "skip", x, y, line: style, ...more };
}

/** @param {(number | null)[]} fractions */
export const toPercent = (fractions) => fractions.map((value) => (value === null ? null : 100 * value));
