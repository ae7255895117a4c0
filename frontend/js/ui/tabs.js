import { el } from "./dom.js";

/**
 * @param {string} label What a screen reader calls them.
 * @param {{label: string, href: () => string, current: boolean, secondary?: boolean}[]} tabs
 * @param {"tabs" | "subtabs"} [look]
 */
export function tabLinks(label, tabs, look = "tabs") {
  const links = tabs.map(({ label, href, current, secondary }) => {
    const link = el(
      "a",
      { href: href(), class: secondary && "secondary", "aria-current": current && "page" },
      label,
    );
    // The page's state may have changed since the link was made.
    for (const type of ["pointerdown", "click"])
      link.addEventListener(type, () => link.setAttribute("href", href()));
    return link;
  });
  return el("nav", { class: look, "aria-label": label }, links);
}
