/** A plot that the page draws as SVG itself, as the picture of a download. */

import { FONT } from "./drawing.js";
import { PICTURE } from "./sheet.js";

const STYLES = ["fill", "stroke", "stroke-width", "stroke-dasharray", "text-anchor"];
const FONT_SIZE = 12;

/**
 * The copy carries its styles with it, and its type and lines keep their size as it is enlarged.
 *
 * @param {SVGSVGElement} drawn
 * @returns {import("./sheet.js").Picture}
 */
export function drawnPicture(drawn) {
  const { width, height } = drawn.viewBox.baseVal;
  const scale = Math.min(PICTURE.width / width, PICTURE.height / height);
  const copy = /** @type {SVGSVGElement} */ (drawn.cloneNode(true));
  const originals = drawn.querySelectorAll("*");
  for (const [i, part] of copy.querySelectorAll("*").entries()) {
    const style = getComputedStyle(originals[i]);
    for (const name of STYLES) part.setAttribute(name, style.getPropertyValue(name));
    part.setAttribute("stroke-width", String(Number.parseFloat(style.strokeWidth) / scale));
    if (part.tagName === "text") part.setAttribute("fill", getComputedStyle(document.body).color);
  }
  const frame = { ...PICTURE, "font-family": FONT, "font-size": FONT_SIZE / scale };
  for (const [name, value] of Object.entries(frame)) copy.setAttribute(name, String(value));
  return { markup: new XMLSerializer().serializeToString(copy) };
}
