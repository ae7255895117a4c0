/** Which structure of each plan stands for an organ, and how the planner corrects that. */

import { choicesFor, patient } from "../patient/patient.js";
import { el } from "../ui/dom.js";
import { hint } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { OrganMatch, Scorecard } from "../api/types.js" */

const UNMATCHED = { ambiguous: "Several match: choose", unmatched: "No match: choose", left_out: "Left out" };

/** @param {OrganMatch["plans"][number]} match */
export function structureName({ name, status }) {
  if (name === null) return status === "left_out" ? UNMATCHED.left_out : "No structure";
  return status === "chosen" ? `${name} (chosen)` : name;
}

/**
 * A published model of several organs can count one that surgery removed as 0 Gy.
 *
 * @type {(card: Scorecard, match: OrganMatch) => boolean}
 */
const mayBeRemoved = ({ organs }, { organ, plans }) =>
  plans.every(({ status }) => status === "unmatched") &&
  !organs.some((each) => each.organ === organ && each.goals.length > 0) &&
  organs.some(({ risks }) =>
    risks.some((row) => row.published && row.organs.length > 1 && row.organs.includes(organ)),
  );

/**
 * A choice on screen, and plain text on paper.
 *
 * @param {Scorecard} card
 * @param {OrganMatch} match
 * @param {number} k The plan's position.
 * @param {() => void} update
 */
export function structureChoice(card, match, k, update) {
  const { label, structures } = card.plans[k];
  const { status, structure, name, candidates } = match.plans[k];
  /** @param {number} i */
  const option = (i) => el("option", { value: i, selected: i === structure }, structures[i].structure);
  const others = [...structures.keys()].filter((i) => !candidates.includes(i));
  const open = status === "ambiguous" || status === "unmatched";
  const select = el(
    "select",
    {
      class: open ? "unmatched" : null,
      title: name,
      "aria-label": `Structure for ${match.organ} in plan ${label}`,
    },
    open && el("option", { value: "", selected: true, disabled: true }, UNMATCHED[status]),
    candidates.length > 0 && el("optgroup", { label: "Likely" }, candidates.map(option)),
    others.length > 0 && el("optgroup", { label: "Other structures" }, others.map(option)),
    el("option", { value: "none", selected: status === "left_out" }, UNMATCHED.left_out),
    mayBeRemoved(card, match) && el("option", { value: "removed" }, "Removed by surgery: 0 Gy"),
  );
  select.addEventListener("change", () => {
    if (select.value === "removed") {
      patient.published.removed = [...(patient.published.removed ?? []), match.organ];
      for (const own of patient.plans.values()) own.structures.delete(match.organ);
    } else {
      choicesFor(label).structures.set(match.organ, select.value === "none" ? null : Number(select.value));
    }
    update();
  });
  return [select, el("span", { class: "paper-only" }, structureName(match.plans[k]))];
}

/**
 * The organs that have no row in the table, and the models that went unused for want of them.
 *
 * @param {Scorecard} card
 * @param {() => void} update
 * @param {boolean} open
 */
export function otherOrgans(card, update, open) {
  const rest = card.matches.filter(({ organ }) => !card.organs.some((each) => each.organ === organ));
  const unused = card.models.flatMap(({ id, organ, endpoint, unused }) =>
    unused && !card.passed_over.some((each) => each.id === id)
      ? [hint(`${organ}, ${endpoint}: ${unused.text}`)]
      : [],
  );
  // With no structure set, every DVH model goes unused for the same reason.
  const unpredicted = new Set(card.dvh_models.flatMap((each) => each.unused?.text ?? []));
  unused.push(...[...unpredicted].map((text) => hint(`Expected DVHs: ${text}`)));
  if (rest.length + unused.length === 0) return null;
  const columns = card.plans.map(({ label }, k) => ({
    heading: `Plan ${label}`,
    cell: (/** @type {OrganMatch} */ match) => structureChoice(card, match, k, update),
  }));
  return el(
    "details",
    { class: "card other-organs", open: open || card.organs.length === 0 },
    el("summary", {}, `Not in the table: ${rest.map(({ organ }) => organ).join(", ") || "unused models"}`),
    rest.length > 0 &&
      table("Other organs", [{ heading: "Organ", cell: ({ organ }) => organ }, ...columns], rest),
    unused,
  );
}
