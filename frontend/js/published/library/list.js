/** The library: every published model, and QUANTEC's constraints. */

import { isPhysicist } from "../../access/session.js";
import { actionButton, field, options } from "../../ui/controls.js";
import { el, fill } from "../../ui/dom.js";
import { count, counted, typeset } from "../../ui/format.js";
import { hint, page } from "../../ui/layout.js";
import { emptyState } from "../../ui/states.js";
import { stacked, table } from "../../ui/table.js";
import { tabLinks } from "../../ui/tabs.js";
import { entryHref, publishedApi } from "../api.js";
import * as wording from "../wording.js";
import { enabling } from "./enabling.js";

/** @import { LibraryModel } from "../../api/types.js" */
/** @import { Visit } from "../../router.js" */
/** @import { Child } from "../../ui/dom.js" */

/** An entry's ID has no hyphen, so these addresses are never one's. */
const TABS = { "NTCP models": "#/published", "QUANTEC constraints": "#/published/quantec-constraints" };
const PARAMETERS_LISTED = 3;

/** @type {(current: keyof typeof TABS, ...content: Child[]) => HTMLElement} */
function frame(current, ...content) {
  const tabs = Object.entries(TABS).map(([label, href]) => ({
    label,
    href: () => href,
    current: label === current,
  }));
  return page(
    {
      title: "Published models",
      lead: "Risks from the literature, for organs with no local model. Check each against its paper before clinical use.",
      actions: isPhysicist() && el("a", { class: "button", href: "#/published/add-model" }, "Add a model"),
    },
    tabLinks("Library", tabs, "subtabs"),
    el("div", { class: "card stack library" }, ...content),
  );
}

/** @param {LibraryModel} entry */
function formCell({ formula }) {
  const all = wording.parameters(formula);
  const listed = all.map(([name, value]) =>
    formula.form === "logistic" ? `${name}: ${value}` : `${name} ${value}`,
  );
  const summary = all.length > PARAMETERS_LISTED ? counted(all.length, "parameter") : listed.join(" · ");
  return stacked(wording.FORM_NAMES[formula.form], summary);
}

/** @param {LibraryModel} entry */
function searchText({ id, name, endpoint, organs, citation, population }) {
  const names = organs.flatMap((organ) => [organ.name, ...organ.also, ...organ.parts]);
  return [id, name, endpoint, citation, population, ...names].join(" ").toLowerCase();
}

/** @type {(a: LibraryModel, b: LibraryModel) => number} */
const byOrgan = (a, b) =>
  Number(a.built_in) - Number(b.built_in) ||
  Number(a.historical) - Number(b.historical) ||
  a.organs[0].name.localeCompare(b.organs[0].name) ||
  a.name.localeCompare(b.name);

/** @param {Visit} visit Its query holds `find`, `site` and `show`. */
export async function libraryView({ query, setQuery, setTitle }) {
  const entries = (await publishedApi.library()).sort(byOrgan);
  setTitle("Published models");
  if (entries.length === 0) {
    const advice =
      "Planners work with the published models that a physicist has enabled. Ask for the ones you need.";
    return frame("NTCP models", emptyState("No published model is enabled yet", advice));
  }
  /** @type {(name: string, all: string, values: string[]) => HTMLSelectElement} */
  const filter = (name, all, values) => {
    const choices = values.map((value) => ({ value, label: wording.capitalised(value) }));
    return el("select", {}, options([{ value: "", label: all }, ...choices], query.get(name) ?? ""));
  };
  const find = el("input", {
    type: "text",
    value: query.get("find"),
    placeholder: "Organ, endpoint or author",
  });
  const site = filter("site", "Every site", wording.SITES);
  const show = filter("show", "All", ["enabled", "disabled"]);
  const [tally, list] = [el("p", { class: "hint", role: "status" }), el("div")];

  /** @param {LibraryModel} entry */
  const isWanted = (entry) =>
    find.value
      .toLowerCase()
      .split(/\s+/)
      .every((word) => searchText(entry).includes(word)) &&
    (!site.value || [site.value, null].includes(entry.site)) &&
    (!show.value || entry.enabled === (show.value === "enabled"));

  /** @param {LibraryModel} entry */
  const nameCell = (entry) => [
    el("a", { class: "title", href: entryHref(entry.id) }, typeset(entry.name)),
    ...wording.entryMarks(entry),
    el("div", { class: "detail" }, typeset(entry.endpoint)),
  ];

  function draw() {
    const shown = entries.filter(isWanted);
    fill(
      tally,
      `${count(shown.length)} of ${counted(entries.length, "model")}. Open one for its source and checks.`,
    );
    const models = table(
      "Published models",
      [
        { heading: "Model and endpoint", cell: nameCell },
        { heading: "Organs", cell: ({ organs }) => organs.map(wording.organName).join(", ") },
        { heading: "Form", cell: formCell },
        { heading: "Dose scale", cell: ({ dose_scale }) => wording.doseScale(dose_scale) },
        { heading: "In scorecards", cell: (entry) => enabling(entry, (next) => Object.assign(entry, next)) },
      ],
      shown,
    );
    const waiting = shown.filter(({ enabled, confirmed }) => confirmed && !enabled);
    async function enableAll() {
      if (!confirm(`Enable ${counted(waiting.length, "model")} for every planner's scorecard?`)) return;
      for (const entry of waiting) Object.assign(entry, await publishedApi.setEnabled(entry.id, true));
      draw();
    }
    const outcome = el("div");
    const all = isPhysicist() &&
      waiting.length > 1 && [
        actionButton(`Enable the ${count(waiting.length)} confirmed models shown`, outcome, enableAll),
        outcome,
      ];
    fill(
      list,
      all,
      shown.length ? models : emptyState("No model matches", "Try fewer words, or every site."),
    );
  }
  const filters = el(
    "div",
    { class: "fields" },
    field("Find", find),
    field("Site", site, "With the models that are for any site."),
    isPhysicist() && field("Show", show),
  );
  filters.addEventListener("input", () => {
    const chosen = Object.entries({ find: find.value, site: site.value, show: show.value });
    setQuery(new URLSearchParams(chosen.filter(([, value]) => value)));
    draw();
  });
  draw();
  return frame("NTCP models", filters, tally, list);
}

/** @param {Visit} visit */
export async function quantecView({ setTitle }) {
  const rows = await publishedApi.quantec();
  setTitle("QUANTEC constraints");
  return frame(
    "QUANTEC constraints",
    hint(
      "In physical dose, for conventional fractions. A local model's workspace gives their effect in its cohort.",
    ),
    table(
      "QUANTEC constraints",
      [
        { heading: "Organ", cell: ({ organ }) => organ },
        {
          heading: "Constraint",
          cell: ({ constraint }) => el("strong", { class: "unbroken" }, typeset(constraint)),
        },
        { heading: "Endpoint", cell: ({ endpoint, note }) => stacked(typeset(endpoint), typeset(note)) },
        { heading: "Published rate", numeric: true, cell: wording.publishedRate },
      ],
      rows,
    ),
  );
}
