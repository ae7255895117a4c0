/** What a revision would add, change and remove, shown before it is saved. */
import { el } from "../ui/dom.js";
import { count, counted, typeset } from "../ui/format.js";

/** @import { EndpointChange, RevisionChanges } from "../api/types.js" */

const NAMED = 8;

/** @param {string[]} names */
const some = (names) =>
  names.slice(0, NAMED).join(", ") + (names.length > NAMED ? ` and ${count(names.length - NAMED)} more` : "");

/** @param {EndpointChange["before"]} found */
const events = (found) =>
  found ? `${counted(found.events, "event")} in ${count(found.patients)}` : "cannot be read";

/** @param {RevisionChanges} changes */
export function changesNotice(changes) {
  const { added, removed, changed, columns_added, columns_removed, visits_before, visits_after } = changes;
  /** @type {(verb: string, names: string[], noun: string) => string | false} */
  const does = (verb, names, noun) =>
    names.length > 0 && `${verb} ${counted(names.length, noun)}: ${some(names)}.`;
  const lines = [
    does("Removes", removed, "patient"),
    does("Changes", changed, "patient"),
    does("Adds", added, "patient"),
    does("Removes", columns_removed, "column"),
    does("Adds", columns_added, "column"),
    visits_before !== visits_after && `Visits: ${count(visits_before)} now, ${count(visits_after)} after.`,
    ...changes.endpoints
      .filter(({ before, after }) => events(before) !== events(after))
      .map(
        ({ endpoint, before, after }) =>
          `${typeset(endpoint)}: ${events(before)} now, ${events(after)} after.`,
      ),
  ].filter(Boolean);
  const loses = removed.length + changed.length + columns_removed.length > 0;
  return el(
    "div",
    { class: loses ? "notice warning" : "notice", role: "group", "aria-label": "What would change" },
    el(
      "p",
      {},
      el(
        "strong",
        {},
        `${counted(changes.patients_before, "patient")} now, ${count(changes.patients_after)} after.`,
      ),
      lines.length === 0 && " No dose, value or event changes.",
    ),
    lines.length > 0 &&
      el(
        "ul",
        {},
        lines.map((line) => el("li", {}, line)),
      ),
  );
}
