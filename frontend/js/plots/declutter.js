/** Keeps the labels over a plot from overprinting: each tag takes a free corner, and what has no room is hidden. */

const CORNERS = ["ne", "nw", "se", "sw"];

/** @type {WeakSet<HTMLElement>} */
const waiting = new WeakSet();

/** @type {(a: DOMRect, b: DOMRect) => boolean} */
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** @param {HTMLElement} overlay */
function arrange(overlay) {
  /** @param {string} selector */
  const all = (selector) =>
    [.../** @type {NodeListOf<HTMLElement>} */ (overlay.querySelectorAll(selector))].filter(
      ({ offsetWidth }) => offsetWidth > 0,
    );
  const frame = overlay.getBoundingClientRect();
  const taken = all(".plot-stamp > *, .symbol").map((part) => part.getBoundingClientRect());
  /** @param {HTMLElement} label */
  function claims(label) {
    const box = label.getBoundingClientRect();
    const inside =
      box.left >= frame.left &&
      box.right <= frame.right &&
      box.top >= frame.top &&
      box.bottom <= frame.bottom;
    return inside && !taken.some((other) => overlap(box, other)) && taken.push(box) > 0;
  }
  // A pin under its own handle would say the same twice.
  const said = new Set();
  for (const tag of [".selected .tag", ".handle:not(.selected) .tag", ".mark .tag"].flatMap(all)) {
    const placed =
      !said.has(tag.textContent) &&
      CORNERS.some((corner) => {
        tag.dataset.corner = corner;
        return claims(tag);
      });
    if (!tag.closest(".on-handle")) said.add(tag.textContent);
    tag.classList.toggle("crowded", !placed);
  }
  for (const label of all(".contour-labels span")) label.classList.toggle("crowded", !claims(label));
}

/** @param {HTMLElement} overlay It is arranged once, before the next frame. */
export function declutter(overlay) {
  if (waiting.has(overlay)) return;
  waiting.add(overlay);
  requestAnimationFrame(() => {
    waiting.delete(overlay);
    arrange(overlay);
  });
}
