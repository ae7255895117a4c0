/** Hash routing: `#/path?query`. */

import { el } from "./ui/dom.js";
import { emptyState, errorState, loadingState } from "./ui/states.js";

/**
 * @typedef {object} Visit One stay on one page.
 * @property {Record<string, string>} params The path's `:name` parts.
 * @property {URLSearchParams} query
 * @property {boolean} returning True after Back, Forward or a reload; false when a link was followed.
 * @property {AbortSignal} signal Aborts when the page is left: hang requests, timers and listeners on it.
 * @property {(title: string) => void} setTitle
 * @property {(query: URLSearchParams) => void} setQuery Rewrites the URL, with no new history entry.
 * @property {() => void} reload
 *
 * @typedef {(visit: Visit) => Node | Promise<Node>} View
 * @typedef {{path: string, section: string, view: View, forPlanners?: boolean}} Route
 */

/** Browsers refuse a history that is rewritten at the rate of a drag. */
const URL_DELAY_MS = 150;

/** @param {string} href */
export function navigate(href) {
  location.hash = href;
}

export const homeButton = () => el("a", { class: "button", href: "#/models" }, "See the models");

/** @type {(id: string, tab?: string) => string} */
export const cohortHref = (id, tab) => `#/cohorts/${encodeURIComponent(id)}${tab ? `/${tab}` : ""}`;

/**
 * @param {string} id
 * @param {{tab?: string, query?: URLSearchParams}} [place]
 */
export function modelHref(id, { tab, query } = {}) {
  const search = query?.toString();
  return `#/models/${encodeURIComponent(id)}${tab ? `/${tab}` : ""}${search ? `?${search}` : ""}`;
}

/** @type {{from: string, to: string} | null} */
let rewrite = null;

/** A rewrite that is still waiting is dropped if a link has been followed meanwhile. */
function settleUrl() {
  if (rewrite?.from === location.hash) history.replaceState(history.state, "", rewrite.to);
  rewrite = null;
}

export function currentLocation() {
  settleUrl();
  const [path, ...search] = location.hash.slice(1).split("?");
  return { path: path || "/", query: new URLSearchParams(search.join("?")) };
}

/**
 * @param {Route} route
 * @param {string} path
 * @returns {Record<string, string> | undefined}
 */
function match(route, path) {
  const found = new RegExp(`^${route.path.replace(/:(\w+)/g, "(?<$1>[\\w-]+)")}/?$`).exec(path);
  return found ? { ...found.groups } : undefined;
}

const notFound = () =>
  emptyState("There is no such page", "Check that the whole link was copied.", homeButton());

/**
 * @param {Route[]} routes
 * @param {HTMLElement} outlet
 * @param {(route: Route | undefined) => Promise<View | undefined>} onRoute May give a view to show in its place.
 * @returns {() => void} Shows the current page anew.
 */
export function startRouter(routes, outlet, onRoute) {
  let stay = new AbortController();

  async function show() {
    stay.abort();
    stay = new AbortController();
    const { signal } = stay;
    const { path, query } = currentLocation();
    const route = routes.find((candidate) => match(candidate, path));
    const returning = history.state?.visited === true;
    history.replaceState({ visited: true }, "");
    document.title = "isorisk";
    outlet.replaceChildren(loadingState("Loading…"));

    let urlTimer = 0;
    /** @type {Visit} */
    const visit = {
      params: (route && match(route, path)) ?? {},
      query,
      returning,
      signal,
      reload: () => signal.aborted || show(),
      setTitle(title) {
        document.title = `${title} · isorisk`;
      },
      setQuery(next) {
        if (signal.aborted || location.hash.split("?")[0] !== `#${path}`) return;
        clearTimeout(urlTimer);
        rewrite = { from: location.hash, to: `#${path}?${next}` };
        urlTimer = setTimeout(settleUrl, URL_DELAY_MS);
      },
    };

    let page;
    try {
      page = await ((await onRoute(route)) ?? route?.view ?? notFound)(visit);
    } catch (error) {
      page = errorState(error, show, homeButton());
    }
    if (signal.aborted) return;
    outlet.replaceChildren(page);
    /** @type {HTMLElement} */ (outlet.querySelector("[autofocus]") ?? outlet).focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  addEventListener("hashchange", show);
  show();
  return show;
}
