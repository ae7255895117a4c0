/** The clinical columns as they were understood, and the controls that change a reading. */

import { describeVariable } from "../fitting/fit-form.js";
import { field, options } from "../ui/controls.js";
import { el, fill, uniqueId } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";
import { paged } from "./paged.js";

/** @import { CohortReview, Variable, WrittenValue } from "../api/types.js" */
/** @import { Editing } from "./draft.js" */
/** @typedef {CohortReview["columns"][number]} Reading */
/** @typedef {CohortReview["choices"]["columns"][string]} Choice */

/** @type {Choice} */
const DETECTED = { kind: null, unit: null, values: {}, date_order: null };
const DATE_ORDERS = [
  { value: "", label: "Detect" },
  { value: "dmy", label: "Day first" },
  { value: "mdy", label: "Month first" },
  { value: "ymd", label: "Year first" },
];
const KINDS = ["yes/no", "number", "category"].map((value) => ({ value, label: value }));

/** @param {Variable} variable */
function valuesOf(variable) {
  if (variable.dates) return "";
  const { levels, grades, unit } = variable;
  const byGrade = levels.toSorted((a, b) => grades[levels.indexOf(a)] - grades[levels.indexOf(b)] || 0);
  return [describeVariable({ ...variable, levels: byGrade }), unit].filter(Boolean).join(" ");
}

/** @param {Variable} variable */
const kindOf = ({ kind, dates, per_visit }) => `${dates ? "date" : kind}${per_visit ? ", by visit" : ""}`;

/** @param {Partial<Reading>} reading */
const questionBadge = ({ question }) => question && el("span", { class: "badge inconclusive" }, "Question");

/** @param {(Variable & Partial<Reading>)[]} variables Those with a question come first. */
const questionsFirst = (variables) => variables.toSorted((a, b) => Number(!a.question) - Number(!b.question));

/** @param {(Variable & Partial<Reading>)[]} variables A cohort with no review has no readings. */
export function variablesTable(variables) {
  /** @param {Variable & Partial<Reading>} variable */
  const missing = ({ missing, missing_codes = [] }) =>
    missing_codes.length
      ? stacked(count(missing), `coded ${missing_codes.slice(0, 4).join(", ")}`)
      : count(missing);
  return table(
    "Clinical columns",
    [
      { heading: "Clinical column", cell: (each) => [`${each.name} `, questionBadge(each)] },
      { heading: "Kind", cell: kindOf },
      { heading: "Values", cell: valuesOf },
      { heading: "Missing", numeric: true, cell: missing },
    ],
    questionsFirst(variables),
  );
}

/**
 * @param {Reading} reading
 * @param {Editing} editing
 */
function controls({ name, kind, why, values, notes, question, per_visit }, { draft, changed }) {
  const held = () => draft.columns.get(name) ?? DETECTED;
  /** @param {Partial<Choice>} change */
  function update(change) {
    const choice = { ...held(), ...change };
    if (choice.kind || choice.unit || choice.date_order || Object.keys(choice.values).length)
      draft.columns.set(name, choice);
    else draft.columns.delete(name);
    changed();
  }
  /** @type {(written: string, meant: string | null) => void} An empty text takes the choice back. */
  function setValue(written, meant) {
    const others = Object.entries(held().values).filter(([each]) => each !== written);
    update({ values: Object.fromEntries(meant === "" ? others : [...others, [written, meant]]) });
  }
  /** @param {string} written */
  const meaning = (written) => new Map(Object.entries(held().values)).get(written);

  /** @param {Pick<WrittenValue, "written">} value */
  function correction({ written }) {
    const of = `${written || "Blank"} in ${name}`;
    const meant = meaning(written);
    const text = el("input", { type: "text", value: meant ?? "", "aria-label": `${of} stands for` });
    const box = el("input", { type: "checkbox", checked: meant === null, "aria-label": `${of} is unknown` });
    text.disabled = box.checked;
    const onChange = () => {
      text.disabled = box.checked;
      setValue(written, box.checked ? null : text.value.trim());
    };
    text.addEventListener("input", onChange);
    box.addEventListener("change", onChange);
    return el("div", { class: "actions" }, text, el("label", { class: "check" }, box, "Unknown"));
  }

  function answers() {
    if (!question) return null;
    const group = uniqueId();
    const radios = question.options.map(({ label, choice }) => {
      const checked = JSON.stringify(choice) === JSON.stringify(held());
      const onchange = () => {
        update(choice);
        drawFields();
      };
      const radio = el("input", { type: "radio", name: group, checked, onchange });
      return el("label", { class: "check" }, radio, label);
    });
    return el("fieldset", {}, el("legend", {}, question.text), radios);
  }

  const fields = el("div", { class: "stack tight" });
  function drawFields() {
    const kinds = el("select", {}, options([{ value: "", label: "Detect" }, ...KINDS], held().kind ?? ""));
    kinds.addEventListener("change", () =>
      update({ kind: /** @type {Choice["kind"]} */ (kinds.value || null) }),
    );
    const unit = el("input", { type: "text", maxlength: 20, value: held().unit ?? "" });
    unit.addEventListener("input", () => update({ unit: unit.value.trim() || null }));
    const order = el("select", {}, options(DATE_ORDERS, held().date_order ?? ""));
    order.addEventListener("change", () =>
      update({ date_order: /** @type {Choice["date_order"]} */ (order.value || null) }),
    );
    const code = el("input", { type: "text" });
    code.addEventListener("change", () => {
      if (code.value.trim()) setValue(code.value.trim(), null);
      drawFields();
    });
    const added = Object.keys(held().values).filter(
      (each) => !values.some(({ written }) => written === each),
    );
    /** @type {(Partial<WrittenValue> & Pick<WrittenValue, "written">)[]} */
    const rows = [...values, ...added.map((written) => ({ written }))];
    fill(
      fields,
      el(
        "div",
        { class: "fields compact" },
        field("Kind", kinds),
        held().date_order && field("Order of dates", order),
        kind === "number" && [field("Unit", unit), field("Code for unknown", code)],
      ),
      rows.length > 0 &&
        table(
          `Values of ${name}`,
          [
            { heading: "Written", cell: ({ written }) => written || el("em", {}, "blank") },
            {
              heading: per_visit ? "Visits" : "Patients",
              numeric: true,
              cell: (row) => (row.count ? count(row.count) : null),
            },
            {
              heading: "Read as",
              cell: ({ read_as }) => (read_as === null ? el("em", {}, "unknown") : read_as),
            },
            { heading: "Stands for", cell: correction },
          ],
          rows,
        ),
    );
  }
  drawFields();
  const reasons = [why, ...notes.map(({ text }) => text)].join(" ");
  return el("div", { class: "stack tight" }, answers(), el("p", { class: "detail" }, reasons), fields);
}

/** @param {Editing} editing */
export function variablesCard(editing) {
  const readings = /** @type {Reading[]} */ (questionsFirst(editing.review.columns));
  /** @param {Reading} reading */
  function entry(reading) {
    const { name, missing, question } = reading;
    const facts = [kindOf(reading), valuesOf(reading), missing > 0 && `${count(missing)} missing`].filter(
      Boolean,
    );
    const detail = el("span", { class: "detail" }, facts.join(" · "));
    const summary = el("summary", {}, el("strong", {}, name), " ", detail, " ", questionBadge(reading));
    const item = el("details", { class: "entry variable", open: Boolean(question) }, summary);
    const drawOnce = () => item.open && item.children.length === 1 && item.append(controls(reading, editing));
    item.addEventListener("toggle", drawOnce);
    drawOnce();
    return item;
  }
  const list = paged({
    noun: "variables",
    rows: () => readings,
    text: ({ name }) => name,
    draw: (rows) => rows.map(entry),
  });
  const help =
    "Open a variable to see why it was read so, or to change it. To merge levels, give them one name.";
  return readings.length > 0 && card({ title: "Variables" }, hint(help), list.element);
}
