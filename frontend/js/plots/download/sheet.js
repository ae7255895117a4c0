/** A plot on a sheet of its own: its title above it, and its key, caption and source below. */

import { svg } from "../../ui/dom.js";
import { typeset } from "../../ui/format.js";
import { themeColour } from "../../ui/theme.js";
import { pageContext } from "./description.js";
import { FONT, rule, textWidth } from "./drawing.js";

/** @import { Description, KeyEntry } from "./description.js" */
/**
 * @typedef {object} Picture
 * @property {Promise<string> | string} markup An SVG of PICTURE's size.
 * @property {SVGElement} [overlay] It goes on top.
 *
 * @typedef {{height: number, parts: SVGElement[]}} Block Its parts are placed from its own top.
 */

export const PICTURE = { width: 720, height: 400 };
/** The width of a journal's page, at which the smallest type is 7 points. */
const WIDTH_MM = 180;
const PADDING = 16;
const TEXT_WIDTH = PICTURE.width - 2 * PADDING;
const LONGEST_NAME = 120;

/** @type {(text: string, look: {size: number, bold?: boolean, colour?: string}) => Block} */
function paragraph(text, { size, bold = false, colour = "ink" }) {
  /** @type {string[]} */
  const lines = [];
  for (const word of typeset(text).match(/\S+/g) ?? []) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && textWidth(longer, size, bold) <= TEXT_WIDTH) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  const leading = Math.round(1.35 * size);
  const type = { "font-size": size, "font-weight": bold ? "bold" : "normal", fill: themeColour(colour) };
  const parts = lines.map((line, i) => svg("text", { x: PADDING, y: size + i * leading, ...type }, line));
  return { height: lines.length && lines.length * leading + 4, parts };
}

/** @type {(entries: KeyEntry[]) => Block} */
function key(entries) {
  const [size, leading, sample] = [12, 18, 28];
  let [x, row] = [0, 0];
  const parts = entries.flatMap(({ text, colour, width = 2, dash }, i) => {
    const indent = colour ? sample : 0;
    const span = indent + textWidth(text, size) + 14;
    const startsGroup = !colour && text.endsWith(":");
    if (i > 0 && (startsGroup || x + span > TEXT_WIDTH)) [x, row] = [0, row + 1];
    const [left, y] = [PADDING + x, row * leading + 8];
    x += span;
    const words = svg("text", { x: left + indent, y: y + 4, "font-size": size }, text);
    return colour ? [rule({ x: left, y }, { x: left + 22, y }, colour, { width, dash }), words] : [words];
  });
  return { height: entries.length && (row + 1) * leading + 4, parts };
}

/** @type {(colours: Description["colours"]) => Block} */
function colourKey(colours) {
  if (!colours) return { height: 0, parts: [] };
  const { title, scale } = colours;
  const [start, width] = [PADDING + textWidth(title, 12) + 10, 36];
  const bands = scale.colours().flatMap((fill, i) => {
    const x = start + i * width;
    const level = i > 0 ? scale.format(scale.edges[i]) : "";
    return [
      svg("rect", {
        x,
        y: 2,
        width,
        height: 12,
        fill,
        stroke: themeColour("line-strong"),
        "stroke-width": 0.5,
      }),
      svg("text", { x, y: 27, "font-size": 11, "text-anchor": "middle" }, level),
    ];
  });
  return { height: 36, parts: [svg("text", { x: PADDING, y: 12, "font-size": 12 }, title), ...bands] };
}

/** @param {string[]} words They may be a user's, and the name must be legal on every system. */
function fileName(words) {
  const plain = typeset(words.join(" ")).replaceAll("≤", " le ").replaceAll("≥", " ge ").toLowerCase();
  const parts = plain.replaceAll("'", "").match(/[\p{L}\p{N}]+(?:\.\d+)?/gu) ?? [];
  return ["isorisk", ...parts].join("-").slice(0, LONGEST_NAME);
}

/**
 * It reads the page and the theme's colours before it first waits, so call it under the light theme.
 *
 * @param {Picture} picture
 * @param {Description} description
 * @returns {Promise<{name: string, markup: string, height: number}>}
 */
export async function sheet({ markup, overlay }, description) {
  const page = pageContext();
  const { title, caption, subject = page.subject, population, synthetic } = description;
  const flags = [...new Set([...page.flags, ...(synthetic ? ["Synthetic data"] : [])])];
  const above = [
    paragraph(title, { size: 16, bold: true }),
    paragraph(population ? `${subject}, for ${population}` : subject, { size: 13 }),
    paragraph([...flags.map((flag) => `${flag}.`), ...page.cautions].join(" "), {
      size: 12,
      bold: true,
      colour: "bad",
    }),
  ];
  const below = [
    colourKey(description.colours),
    key(description.key ?? []),
    paragraph(caption, { size: 12 }),
    paragraph(page.source, { size: 10, colour: "muted" }),
  ];

  let height = PADDING;
  /** @param {Block} block */
  function stacked(block) {
    const group = svg("g", { transform: `translate(0 ${height})` }, ...block.parts);
    height += block.height;
    return group;
  }
  const heading = above.map(stacked);
  const pictureTop = height;
  const rest = [{ height: PICTURE.height + 4, parts: overlay ? [overlay] : [] }, ...below].map(stacked);
  height += PADDING / 2;
  const words = svg("g", { "font-family": FONT, fill: themeColour("ink") }, ...heading, ...rest);

  // Plotly's markup is joined as text: parsing its inline styles would break the Content-Security-Policy.
  const size = `width="${WIDTH_MM}mm" height="${(WIDTH_MM * height) / PICTURE.width}mm"`;
  const parts = [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} viewBox="0 0 ${PICTURE.width} ${height}">`,
    `<rect width="${PICTURE.width}" height="${height}" fill="white"/>`,
    `<g transform="translate(0 ${pictureTop})">${await markup}</g>`,
    new XMLSerializer().serializeToString(words),
    "</svg>",
  ];
  return { name: fileName([...flags, subject, title]), markup: parts.join("\n"), height };
}
