/** The control that saves a plot as SVG or PNG. */

import { actionButton, download } from "../../ui/controls.js";
import { el } from "../../ui/dom.js";
import { inLightTheme } from "../../ui/theme.js";
import { PICTURE, sheet } from "./sheet.js";

/** @import { Description } from "./description.js" */
/** @import { Picture } from "./sheet.js" */

/** Over 300 dots per inch at the sheet's printed width. */
const PNG_SCALE = 3;

/** @type {(drawing: Blob, height: number) => Promise<Blob>} */
async function asPng(drawing, height) {
  const image = el("img", { src: URL.createObjectURL(drawing) });
  await image.decode().finally(() => URL.revokeObjectURL(image.src));
  const canvas = el("canvas", { width: PNG_SCALE * PICTURE.width, height: PNG_SCALE * height });
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  /** @type {Blob | null} */
  const png = await new Promise((resolve) => canvas.toBlob(resolve));
  if (!png) throw new Error("This browser could not make a PNG. Choose SVG.");
  return png;
}

/**
 * Both functions are called under the light theme.
 *
 * @param {() => Picture} picture
 * @param {() => Description} describe
 */
export function downloadControl(picture, describe) {
  const problem = el("div");
  /** @param {"svg" | "png"} format */
  async function save(format) {
    const { name, markup, height } = await inLightTheme(() => sheet(picture(), describe()));
    const drawing = new Blob([markup], { type: "image/svg+xml" });
    download(format === "svg" ? drawing : await asPng(drawing, height), `${name}.${format}`);
    offer(false);
    toggle.focus({ preventScroll: true });
  }
  const formats = el(
    "div",
    { class: "formats" },
    problem,
    actionButton("SVG", problem, () => save("svg")),
    actionButton("PNG", problem, () => save("png")),
  );
  const label = "Download the plot";
  const toggle = el("button", { type: "button", class: "quiet", "aria-label": label, title: label });
  toggle.addEventListener("click", () => offer(toggle.ariaExpanded === "false"));

  /** @param {boolean} open */
  function offer(open) {
    formats.hidden = !open;
    toggle.ariaExpanded = String(open);
  }
  offer(false);
  return el("div", { class: "plot-download" }, toggle, formats);
}
