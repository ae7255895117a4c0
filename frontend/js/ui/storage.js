/** Browser storage, which a hospital's policy may switch off: the page then works without it. */

/** @typedef {"localStorage" | "sessionStorage"} Area */

/**
 * @param {Area} area
 * @param {string} key
 */
export function recall(area, key) {
  try {
    return window[area].getItem(`isorisk.${key}`);
  } catch {
    return null;
  }
}

/**
 * @param {Area} area
 * @param {string} key
 * @param {string} value
 */
export function remember(area, key, value) {
  try {
    window[area].setItem(`isorisk.${key}`, value);
  } catch {
    // The choice lasts until the page is closed.
  }
}

/** @param {Area} area */
export function forgetAll(area) {
  try {
    for (const key of Object.keys(window[area])) if (key.startsWith("isorisk.")) window[area].removeItem(key);
  } catch {
    // Nothing was kept.
  }
}
