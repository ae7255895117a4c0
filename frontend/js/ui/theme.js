/** Light and dark. The colours live in css/base.css; first-paint.js sets the theme at load. */

import { recall, remember } from "./storage.js";

const root = document.documentElement;
const changes = new EventTarget();

/** @param {string} name A custom property of base.css, without its dashes. */
export const themeColour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

/**
 * Runs `read` with the light theme's colours. Nothing is painted meanwhile, so the screen does not flash.
 *
 * @template Result
 * @param {() => Result} read It must not wait before it has read them.
 */
export function inLightTheme(read) {
  const onScreen = root.dataset.theme;
  root.dataset.theme = "light";
  try {
    return read();
  } finally {
    root.dataset.theme = onScreen;
  }
}

/**
 * @param {() => void} listener
 * @param {AbortSignal} signal
 */
export function onThemeChange(listener, signal) {
  changes.addEventListener("change", listener, { signal });
}

/** @param {HTMLElement} button */
export function connectThemeButton(button) {
  /** @param {boolean} dark */
  function apply(dark) {
    root.dataset.theme = dark ? "dark" : "light";
    button.textContent = dark ? "Light theme" : "Dark theme";
    changes.dispatchEvent(new Event("change"));
  }
  apply(root.dataset.theme === "dark");
  button.addEventListener("click", () => {
    const dark = root.dataset.theme !== "dark";
    remember("localStorage", "theme", dark ? "dark" : "light");
    apply(dark);
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", ({ matches }) => {
    if (!recall("localStorage", "theme")) apply(matches);
  });
}
