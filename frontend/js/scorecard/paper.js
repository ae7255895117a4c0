/** Puts the scorecard on one white page, however printing was begun. */

import { patient } from "../patient/patient.js";

/** Letter paper, which is shorter than A4, less the margins in scorecard-paper.css and a little for rounding. */
const PAGE_HEIGHT_PX = ((279.4 - 22 - 3) / 25.4) * 96;
/** This gives 6-point type. Smaller print could not be read, so a longer scorecard runs on to another page. */
const LEAST_SCALE = 0.73;
const RUN_ON_SCALE = 0.8;

/** @param {HTMLElement} sheet */
function shrink(sheet) {
  let widest = 0;
  for (let scale = 1; scale > LEAST_SCALE - 0.005; scale -= 0.01) {
    sheet.style.setProperty("--scale", scale.toFixed(2));
    const fits = [...sheet.querySelectorAll("table")].every(
      ({ offsetWidth }) => offsetWidth <= sheet.offsetWidth,
    );
    if (fits && sheet.getBoundingClientRect().height <= PAGE_HEIGHT_PX) return;
    if (fits && !widest) widest = scale;
  }
  sheet.style.setProperty("--scale", Math.min(widest || LEAST_SCALE, RUN_ON_SCALE).toFixed(2));
}

/**
 * @param {HTMLElement} place Where the scorecard is, when there is one.
 * @param {AbortSignal} signal
 */
export function fitToPaper(place, signal) {
  const root = document.documentElement;
  /** @type {(() => void) | undefined} */
  let undo;
  function toPaper() {
    const sheet = /** @type {HTMLElement | null} */ (place.querySelector(".scorecard"));
    const name = sheet?.querySelector(".patient-name");
    if (undo || !sheet || !name) return;
    const { theme } = root.dataset;
    root.dataset.theme = "light";
    name.textContent = patient.name.trim();
    root.style.setProperty("--sheet-name", JSON.stringify(name.textContent));
    sheet.classList.add("on-paper");
    shrink(sheet);
    undo = () => {
      root.dataset.theme = theme;
      root.style.removeProperty("--sheet-name");
      sheet.classList.remove("on-paper");
      undo = undefined;
    };
  }
  addEventListener("beforeprint", toPaper, { signal });
  addEventListener("afterprint", () => undo?.(), { signal });
  signal.addEventListener("abort", () => undo?.());
}
