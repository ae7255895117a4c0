import { cohortHref } from "../router.js";
import { el } from "../ui/dom.js";

const TABS = [
  ["", "Fit"],
  ["review", "Review"],
  ["files", "Files"],
  ["revisions", "Revisions"],
];

/** @type {(cohortId: string, tab: string) => string} */
export const tabHref = (cohortId, tab) => `${cohortHref(cohortId)}${tab && `/${tab}`}`;

/** @type {(cohortId: string, current: string) => HTMLElement} */
export function cohortTabs(cohortId, current) {
  const links = TABS.map(([tab, label]) =>
    el("a", { href: tabHref(cohortId, tab), "aria-current": tab === current && "page" }, label),
  );
  return el("nav", { class: "tabs", "aria-label": "Cohort" }, links);
}
