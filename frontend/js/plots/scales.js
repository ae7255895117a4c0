/**
 * Colour scales cut into bands. Each ramp in base.css runs one way in lightness, so its order survives every
 * kind of colour blindness.
 */

import { fixed, trimmed } from "../ui/format.js";
import { themeColour } from "../ui/theme.js";
import { clamp } from "./plot.js";

/**
 * @typedef {object} Scale
 * @property {number[]} edges Rising. The inner ones are the contour levels; the end bands are open.
 * @property {() => string[]} colours One per band, in the current theme.
 * @property {(level: number) => string} format
 */

/** @param {string} hex */
const channelsOf = (hex) => [1, 3, 5].map((start) => Number.parseInt(hex.slice(start, start + 2), 16));

/** @type {(from: number[], to: number[], share: number) => string} */
const mixed = (from, to, share) =>
  `rgb(${from.map((channel, i) => Math.round(channel + (to[i] - channel) * share)).join(",")})`;

/**
 * @param {string} ramp
 * @param {number} position From 0 to 1.
 */
function rampColour(ramp, position) {
  const stops = themeColour(`ramp-${ramp}`).split(/\s+/);
  const at = clamp(position, 0, 1) * (stops.length - 1);
  const index = Math.min(Math.floor(at), stops.length - 2);
  return mixed(channelsOf(stops[index]), channelsOf(stops[index + 1]), at - index);
}

/** @param {number[]} edges */
const middles = (edges) => edges.slice(1).map((edge, i) => (edge + edges[i]) / 2);

/** In percent, and closer together at the low end, where risks mostly lie. */
const EDGES = [0, 1, 2, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100];
const FEWEST_BANDS = 4;

/**
 * Every plot cuts and colours its bands alike, so one value has one colour. It stops just past `highest`.
 *
 * @param {string} ramp
 * @param {number} highest
 * @param {string} unit
 * @returns {Scale}
 */
function percentScale(ramp, highest, unit) {
  const bands = clamp(EDGES.filter((edge) => edge < 100 * highest).length, FEWEST_BANDS, EDGES.length - 1);
  return {
    edges: EDGES.slice(0, bands + 1).map((edge) => edge / 100),
    colours: () => Array.from({ length: bands }, (_, band) => rampColour(ramp, band / (EDGES.length - 2))),
    format: (level) => trimmed(100 * level) + unit,
  };
}

/** @param {number} highest */
export const riskScale = (highest) => percentScale("risk", highest, "%");

/** @param {number} highest */
export const widthScale = (highest) => percentScale("width", highest, "");

/** @returns {Scale} Risk ratios: the stronger the colour, the more a constraint buys. */
export function ratioScale() {
  const edges = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1];
  return {
    edges,
    colours: () => middles(edges).map((value) => rampColour("benefit", (0.95 - value) / 0.8)),
    format: (level) => fixed(level, 1),
  };
}

/** @type {(scale: Scale) => Scale} Halfway to the plot's background, so that curves over it can be told apart. */
export function paler(scale) {
  /** @param {string} colour As `rampColour` writes it. */
  function pale(colour) {
    const [own, background] = [(colour.match(/\d+/g) ?? []).map(Number), channelsOf(themeColour("outside"))];
    return mixed(own, background, 0.5);
  }
  return { ...scale, colours: () => scale.colours().map(pale) };
}
