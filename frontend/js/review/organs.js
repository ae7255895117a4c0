/** Structure names grouped into organs, and each organ's α/β for EQD2. */

import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, DASH } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { choose } from "./draft.js";
import { paged } from "./paged.js";

/** @import { Editing } from "./draft.js" */
/** @typedef {{name: string, used: boolean, structures: string[], saved: import("../api/types.js").OrganGroup | undefined}} Group */

/**
 * The groups as the draft has them. `saved` is the stored group with the same structures, if there is one.
 *
 * @param {Editing} editing
 */
function groupsOf({ review, draft }) {
  const savedOf = new Map(
    review.organs.flatMap((organ) => Object.keys(organ.structures).map((name) => [name, organ])),
  );
  /** @type {Map<string, Group>} */
  const groups = new Map();
  for (const structure of [...savedOf.keys(), ...review.unused_structures]) {
    const chosen = draft.organs.get(structure);
    const [name, used] = [chosen ?? savedOf.get(structure)?.name ?? structure, chosen !== null];
    const group = groups.get(`${used} ${name}`) ?? { name, used, structures: [], saved: undefined };
    group.structures.push(structure);
    groups.set(`${used} ${name}`, group);
  }
  for (const group of groups.values()) {
    const saved = savedOf.get(group.structures[0]);
    const same = group.structures.every((name) => savedOf.get(name) === saved);
    if (saved && same && group.structures.length === Object.keys(saved.structures).length)
      group.saved = saved;
  }
  return [...groups.values()];
}

/** No column has this name, since a heading is trimmed. */
const BY_PLANS = " ";

/**
 * @param {Editing} editing
 * @param {() => void} onToggle
 */
function eqd2Controls({ cohort, draft, changed }, onToggle) {
  const numeric = cohort.variables
    .filter(({ kind, per_visit }) => kind === "number" && !per_visit)
    .map(({ name }) => name);
  if (draft.fractionsColumn && !numeric.includes(draft.fractionsColumn)) numeric.push(draft.fractionsColumn);
  const sources = [
    { value: BY_PLANS, label: "From the RT Plans" },
    ...numeric.map((name) => ({ value: name, label: `Column ${name}` })),
    { value: "", label: "The same for everyone" },
  ];
  const hasPlans = numeric.includes("Fractions in RT Plan") || draft.eqd2;
  const box = el("input", { type: "checkbox", checked: draft.eqd2 });
  const source = el(
    "select",
    {},
    options(sources, draft.fractionsColumn ?? (draft.fractions || !hasPlans ? "" : BY_PLANS)),
  );
  const fractions = el("input", { type: "number", min: 1, max: 100, step: 1, value: draft.fractions });
  const same = field("Number of fractions", fractions);
  const help =
    "Give an α/β to each organ to convert; the others keep physical dose. A sequential boost is converted phase by phase where each phase has its RT Dose and RT Plan.";
  const settings = el(
    "div",
    { class: "stack tight" },
    el("div", { class: "fields" }, field("Each patient's fractions", source), same),
    hint(help),
  );
  function show() {
    settings.hidden = !draft.eqd2;
    same.hidden = source.value !== "";
  }
  function read() {
    draft.eqd2 = box.checked;
    draft.fractionsColumn = source.value === BY_PLANS ? null : source.value || null;
    draft.fractions = source.value === BY_PLANS ? null : Number(fractions.value);
    show();
    changed();
  }
  for (const control of [box, source, fractions]) control.addEventListener("input", read);
  box.addEventListener("change", onToggle);
  show();
  return el(
    "div",
    { class: "stack tight entry" },
    el("label", { class: "check" }, box, "Convert doses to EQD2"),
    settings,
  );
}

/** @param {Editing} editing */
export function organsCard(editing) {
  const { draft, changed } = editing;
  const actions = el("div", { class: "actions links" });

  /** @type {(group: Group, name: string) => void} */
  function rename({ name: old, structures }, name) {
    for (const structure of structures) draft.organs.set(structure, name);
    const alphaBeta = draft.alphaBeta.get(old);
    draft.alphaBeta.delete(old);
    if (alphaBeta && !draft.alphaBeta.has(name)) draft.alphaBeta.set(name, alphaBeta);
  }
  /** @type {(group: Group, used: boolean) => void} */
  function use({ name, structures }, used) {
    for (const structure of structures) {
      const before =
        Object.hasOwn(editing.review.choices.organs, structure) && editing.review.choices.organs[structure];
      if (!used) draft.organs.set(structure, null);
      else choose(draft.organs, structure, before || null);
    }
    if (!used) draft.alphaBeta.delete(name);
  }
  /** @type {(change: () => unknown) => () => void} */
  const edit = (change) => () => {
    change();
    show();
    changed();
  };
  /** @type {(text: string, label: string, change: () => unknown) => HTMLElement} */
  const link = (text, label, change) =>
    el("button", { type: "button", class: "link small", "aria-label": label, onclick: edit(change) }, text);
  /** @param {Group} group */
  const suggestion = ({ name, used, saved }) =>
    used && saved?.suggested_name !== name ? saved?.suggested_name : null;

  /** @param {Group} group */
  function useCell(group) {
    const onchange = edit(() => use(group, !group.used));
    return el("input", {
      type: "checkbox",
      checked: group.used,
      "aria-label": `Use ${group.name}`,
      onchange,
    });
  }
  /** @param {Group} group */
  function nameCell(group) {
    const { name, used, structures } = group;
    const input = el("input", {
      type: "text",
      value: name,
      disabled: !used,
      "aria-label": `Organ of ${structures[0]}`,
    });
    input.addEventListener("change", () => {
      rename(group, input.value.trim() || name);
      changed();
      // Once the focus has moved on, since drawing replaces the control that it moves to.
      setTimeout(show);
    });
    /** @param {string} structure */
    const member = (structure) =>
      el(
        "li",
        {},
        structure,
        used &&
          structures.length > 1 &&
          structure !== name &&
          link("Separate", `Separate ${structure}`, () => draft.organs.set(structure, structure)),
      );
    const plain = structures.length === 1 && structures[0] === name;
    return [input, !plain && el("ul", { class: "members detail" }, structures.map(member))];
  }
  /** @param {Group} group */
  function standardCell(group) {
    const standard = suggestion(group);
    if (standard)
      return link(`Use ${standard}`, `Use ${standard} for ${group.name}`, () => rename(group, standard));
    return el("span", { class: "detail" }, group.saved?.suggested_name ?? DASH);
  }
  /** @param {Group} group */
  function alphaBetaCell({ name, used }) {
    const value = draft.alphaBeta.get(name);
    const input = el("input", {
      type: "number",
      min: 0,
      step: "any",
      value,
      disabled: !used,
      "aria-label": `α/β of ${name} (Gy)`,
    });
    input.addEventListener("input", () => {
      choose(draft.alphaBeta, name, Number(input.value));
      changed();
    });
    return input;
  }

  const list = paged({
    noun: "structures",
    rows: () => groupsOf(editing),
    text: ({ name, structures }) => [name, ...structures].join(" "),
    draw: (groups) =>
      table(
        "Organ groups",
        [
          { heading: "Use", cell: useCell },
          { heading: "Organ", cell: nameCell },
          { heading: "TG-263", cell: standardCell },
          {
            heading: "Patients",
            numeric: true,
            cell: ({ saved, used }) => count(used ? saved?.patients : null),
          },
          draft.eqd2 && { heading: "α/β (Gy)", numeric: true, cell: alphaBetaCell },
        ],
        groups,
      ),
    size: 12,
  });
  function show() {
    const groups = groupsOf(editing);
    const any = groups.some(({ used }) => used);
    function standardise() {
      for (const group of groups) {
        const standard = suggestion(group);
        if (standard) rename(group, standard);
      }
    }
    function toggle() {
      for (const group of groups) use(group, !any);
    }
    const all = any ? "Untick all" : "Tick all";
    fill(
      actions,
      groups.some(suggestion) && link("Use TG-263 names", "Use TG-263 names", standardise),
      groups.length > 2 && link(all, all, toggle),
    );
    list.show();
  }
  show();
  const element = card(
    { title: "Organs", actions },
    hint("Give two organs one name to join them. Sides, walls and margins start apart."),
    list.element,
    eqd2Controls(editing, show),
  );
  element.classList.add("organ-groups");
  return element;
}
