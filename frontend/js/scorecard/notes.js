/** Numbered notes under the table, so that a caution shared by many cells is said once, and prints. */

import { el } from "../ui/dom.js";
import { typeset } from "../ui/format.js";

/** @typedef {ReturnType<typeof createNotes>} Notes */

export function createNotes() {
  /** @type {string[]} */
  const texts = [];
  return {
    /** @param {(string | null | undefined | false)[]} wanted */
    mark(...wanted) {
      const own = [...new Set(wanted.flatMap((text) => (text ? [text] : [])))];
      texts.push(...own.filter((text) => !texts.includes(text)));
      const numbers = own.map((text) => texts.indexOf(text) + 1).sort((a, b) => a - b);
      return own.length > 0 && el("sup", { title: own.join("\n") }, `[${numbers.join(", ")}]`);
    },
    list: () =>
      texts.length > 0 &&
      el(
        "ol",
        { class: "notes", "aria-label": "Notes" },
        texts.map((text) => el("li", {}, typeset(text))),
      ),
  };
}
