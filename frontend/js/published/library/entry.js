/** One entry of the library: what it is, and its validation. */

import { hasLogin, isPhysicist } from "../../access/session.js";
import { later } from "../../plans/pieces.js";
import { navigate } from "../../router.js";
import { monitorCard } from "../../trust/monitor.js";
import { deleteButton, download } from "../../ui/controls.js";
import { el, fill } from "../../ui/dom.js";
import { counted, date, typeset } from "../../ui/format.js";
import { card, hint, page } from "../../ui/layout.js";
import { warningNotice } from "../../ui/states.js";
import { factList, stacked, table } from "../../ui/table.js";
import { tabLinks } from "../../ui/tabs.js";
import { entryHref, publishedApi } from "../api.js";
import { validationTab } from "../validation/tab.js";
import * as wording from "../wording.js";
import { enabling } from "./enabling.js";

/** @import { LibraryModel, ModelOrgan, Provenance } from "../../api/types.js" */
/** @import { Child } from "../../ui/dom.js" */

/** What the server says about an entry, and would refuse in a file. */
const STATE = ["built_in", "enabled", "changed_by", "changed_at", "first_approval_by", "inputs"];

/** @param {[string, Child][]} entries */
const facts = (entries) => factList(entries.filter(([, value]) => value));

/** @param {ModelOrgan} organ */
function organFacts(organ) {
  const { also, parts, stand_ins, parts_stand_in } = organ;
  const joined = parts.length ? [parts.join(" + ")] : [];
  const [same, near] = parts_stand_in ? [also, [...stand_ins, ...joined]] : [[...also, ...joined], stand_ins];
  const detail = [
    same.length && `Also: ${same.join(", ")}.`,
    near.length && `With a warning: ${near.join(", ")}.`,
  ];
  return stacked(wording.organName(organ), detail.filter(Boolean).join(" "));
}

/** @param {LibraryModel} entry */
function scorecardUse({ preference, complication }) {
  if (preference === null) return "Only when it is asked for by name";
  return `Preference ${preference}. Of an organ's enabled models of ${complication}, the first in this order is used`;
}

/** @param {Provenance} provenance */
function provenanceCard({
  based_on,
  method,
  recommended,
  cohort_name,
  patients,
  events,
  data_hash,
  version,
}) {
  return card(
    { title: "How it was updated" },
    facts([
      ["Based on", el("a", { href: entryHref(based_on) }, based_on)],
      ["Update", wording.UPDATE_NAMES[method]],
      ["The closed test chose", wording.UPDATE_NAMES[recommended]],
      ["Cohort", `${cohort_name}: ${counted(patients, "patient")}, ${counted(events, "event")}`],
      ["Software", `isorisk ${version}`],
      ["Data hash (SHA-256)", el("span", { class: "particular" }, data_hash)],
    ]),
  );
}

/** @param {LibraryModel} entry */
function fileButton(entry) {
  const content = Object.fromEntries(Object.entries(entry).filter(([name]) => !STATE.includes(name)));
  const file = () => new Blob([JSON.stringify(content, null, 2)], { type: "application/json" });
  return el(
    "button",
    { type: "button", onclick: () => download(file(), `${entry.id}.json`) },
    "Save as a file",
  );
}

/** @param {LibraryModel} entry */
function about(entry) {
  const { id, formula, provenance, changed_at, changed_by } = entry;
  const cautions = [
    !entry.confirmed && wording.SINGLE_SOURCE,
    entry.historical && wording.HISTORICAL,
    entry.caution,
  ];
  const model = card(
    { title: "Model" },
    facts([
      ["Endpoint", typeset(entry.endpoint)],
      ["Organs", entry.organs.flatMap(organFacts)],
      ["Site", wording.capitalised(entry.site ?? "any")],
      ["Dose scale", wording.doseScale(entry.dose_scale)],
      ["Fractionation", wording.FRACTIONATIONS[entry.fractionation]],
      ["Form", wording.FORM_NAMES[formula.form]],
    ]),
    table(
      "Parameters",
      [
        { heading: "Parameter", cell: ([name]) => name },
        { heading: "Value", numeric: true, cell: ([, value]) => value },
      ],
      wording.parameters(formula),
    ),
    hint(wording.EQUATIONS[formula.form]),
    entry.exclusive.length > 0 && hint(`At most one of these holds: ${entry.exclusive.join(", ")}.`),
  );
  const source = card(
    { title: "Source" },
    facts([
      ["Population", entry.population],
      ["Citation", entry.citation],
      ["How it was checked", entry.checked],
      ["Notes", entry.notes],
    ]),
  );
  const remove = () => publishedApi.remove(id).then(() => navigate("#/published"));
  const use = card(
    { title: "Use" },
    facts([
      ["In scorecards", scorecardUse(entry)],
      ["ID", el("span", { class: "particular" }, id)],
      ["Last changed", changed_at && `${date(changed_at)}, by ${changed_by}`],
    ]),
    el(
      "div",
      { class: "actions" },
      fileButton(entry),
      isPhysicist() &&
        !entry.built_in &&
        !entry.enabled &&
        deleteButton("Delete", `Delete ${entry.name}?`, remove),
      isPhysicist() && hasLogin() && el("a", { href: `#/audit?subject=${id}` }, "History in the audit log"),
    ),
  );
  const side = el("div", { class: "stack" }, source, provenance && provenanceCard(provenance), use);
  return [warningNotice(cautions.filter(Boolean)), el("div", { class: "columns" }, model, side)];
}

/** @param {import("../../router.js").Visit} visit */
export async function entryView(visit) {
  const entry = await publishedApi.entry(visit.params.id);
  visit.setTitle(entry.name);
  const validating = visit.params.tab === "validate";
  const tabs = [
    { label: "About", href: () => entryHref(entry.id), current: !validating },
    { label: "Validate and update", href: () => entryHref(entry.id, "validate"), current: validating },
  ];
  const monitor =
    isPhysicist() &&
    !validating &&
    entry.provenance?.source &&
    later(
      "Judging the new patients…",
      () => publishedApi.monitor(entry.id),
      (found) => found && monitorCard(found, visit.signal),
    );
  const body = el(
    "div",
    { class: "stack published" },
    validating ? await validationTab(entry, visit) : about(entry),
  );
  return page(
    {
      title: [typeset(entry.name), ...wording.entryMarks(entry)],
      lead: [
        el("a", { href: "#/published" }, "Published models"),
        ` · ${entry.organs.map(wording.organName).join(", ")}`,
      ],
      actions: enabling(entry, (changed) => validating || fill(body, about(changed))),
    },
    isPhysicist() && tabLinks("This model", tabs, "subtabs"),
    monitor,
    body,
  );
}
