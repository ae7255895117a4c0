/** Labelled points over a plot: pins, suggestions, a plan's pass or fail, published limits. */

import { el, fill } from "../ui/dom.js";
import { declutter } from "./declutter.js";
import { dot } from "./download/drawing.js";
import { place } from "./plot.js";

/** @import { Plot, Point } from "./plot.js" */
/**
 * @typedef {object} Mark
 * @property {Point} point In the plot's units. A mean or maximum dose has y = 0.
 * @property {string} kind Its class in plots.css.
 * @property {string} label Beside it, where there is room.
 * @property {string} name Its tooltip, and what a screen reader says.
 * @property {string} [symbol] One character, inside it.
 * @property {() => void} onPick
 *
 * @typedef {ReturnType<typeof markLayer>} Marks
 */

/** @param {Plot} plot */
export function markLayer(plot) {
  const layer = el("div");
  plot.overlay.append(layer);
  /** @type {Map<string, {point: Point, button: HTMLElement}[]>} */
  const groups = new Map();

  function redraw() {
    const geometry = plot.geometry();
    for (const { point, button } of [...groups.values()].flat()) {
      button.hidden = !geometry?.contains(point);
      if (geometry) place(button, geometry.toPixel(point));
    }
    declutter(plot.overlay);
  }
  plot.onLayout(redraw);
  plot.onDownload(({ contains, toPixel }) => {
    const inView = [...groups.values()]
      .flat()
      .filter(({ point }) => contains(point))
      .map(({ point, button: { children } }) => ({
        at: toPixel(point),
        symbol: children[0],
        tag: children[1],
      }));
    return {
      symbols: inView.map(({ at, symbol }) => {
        const { backgroundColor: fill, borderTopColor: rim } = getComputedStyle(symbol);
        const radius = symbol.getBoundingClientRect().width / 2;
        return dot(at, { radius, fill, rim, text: symbol.getAttribute("data-symbol") ?? "" });
      }),
      tags: inView.flatMap(({ at, tag }) =>
        tag.textContent ? [{ at, text: tag.textContent, colour: getComputedStyle(tag).color }] : [],
      ),
    };
  });

  /** @param {Mark} mark */
  const buttonOf = ({ kind, label, name, symbol, onPick }) =>
    el(
      "button",
      { type: "button", class: `mark ${kind}`, title: name, "aria-label": name, onclick: onPick },
      el("span", { class: "symbol", "data-symbol": symbol }),
      el("span", { class: "tag" }, label),
    );

  return {
    /**
     * Replaces one group's marks. The labels of the groups that were set first get the first choice of room.
     *
     * @param {string} group
     * @param {Mark[]} marks
     */
    set(group, marks) {
      groups.set(
        group,
        marks.map((mark) => ({ point: mark.point, button: buttonOf(mark) })),
      );
      fill(
        layer,
        [...groups.values()].flat().map(({ button }) => button),
      );
      redraw();
    },
  };
}
