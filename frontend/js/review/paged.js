import { el, fill } from "../ui/dom.js";
import { count } from "../ui/format.js";

/**
 * A long list, a page at a time, with a search box once there are several pages.
 *
 * @template Row
 * @param {object} list
 * @param {string} list.noun In the plural.
 * @param {() => Row[]} list.rows
 * @param {(row: Row) => string} list.text What a search looks through.
 * @param {(rows: Row[]) => import("../ui/dom.js").Child} list.draw
 * @param {number} [list.size]
 */
export function paged({ noun, rows, text, draw, size = 10 }) {
  let start = 0;
  const search = el("input", { type: "text", placeholder: `Search ${noun}`, "aria-label": `Search ${noun}` });
  const place = el("span", { class: "detail", role: "status" });
  const previous = el("button", { type: "button", onclick: () => show(start - size) }, "Previous");
  const next = el("button", { type: "button", onclick: () => show(start + size) }, "Next");
  const bar = el("div", { class: "spread" }, search, el("div", { class: "actions" }, place, previous, next));
  const body = el("div");
  search.addEventListener("input", () => show(0));

  function show(from = start) {
    const all = rows();
    const wanted = search.value.trim().toLowerCase();
    const found = wanted ? all.filter((row) => text(row).toLowerCase().includes(wanted)) : all;
    start = from < found.length ? Math.max(from, 0) : 0;
    const end = Math.min(start + size, found.length);
    bar.hidden = all.length <= size && !wanted;
    place.textContent = found.length ? `${count(start + 1)} to ${count(end)} of ${count(found.length)}` : "";
    previous.disabled = start === 0;
    next.disabled = end === found.length;
    // Drawing replaces the controls, and a keyboard user must not lose their place.
    const focused = body.contains(document.activeElement) && document.activeElement?.ariaLabel;
    fill(
      body,
      found.length ? draw(found.slice(start, end)) : el("p", { class: "detail" }, `No such ${noun}.`),
    );
    if (focused)
      [...body.querySelectorAll("input, select, button")]
        .map(asControl)
        .find(({ ariaLabel }) => ariaLabel === focused)
        ?.focus();
  }

  show();
  return { element: el("div", { class: "stack tight" }, bar, body), show };
}

/** @param {Element} element */
const asControl = (element) => /** @type {HTMLElement} */ (element);
