/** How the files' curves were understood, why, and the controls that change it. */

import { choose } from "../review/draft.js";
import { paged } from "../review/paged.js";
import { OPTION_FIELDS } from "../review/reading-options.js";
import { cohortHref } from "../router.js";
import { options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { stacked, table } from "../ui/table.js";
import { REVISABLE, readingKey } from "./choices.js";

/** @import { CurveReading, FileReport } from "../api/types.js" */
/** @import { Editing } from "../review/draft.js" */
/** @typedef {CurveReading & {files: FileReport[], revisable: boolean}} Row */

const ORDER = [...REVISABLE, "columns_are"];
const UNITS = new Map(Object.entries({ cc: "cm³", mm3: "mm³" }));
const REFERENCE = "reference_dose_gy";
const SEVERAL = "several";

/** @param {string} value */
const shown = (value) => UNITS.get(value) ?? value;
/** @param {string} option */
const fieldOf = (option) => OPTION_FIELDS.find(({ name }) => name === option);
/** @param {string} option */
const labelOf = (option) => fieldOf(option)?.label;

/** @param {FileReport[]} files Files that were read alike share a row. */
function rowsOf(files) {
  /** @type {Map<string, Row>} */
  const alike = new Map();
  for (const file of files)
    for (const reading of file.readings) {
      const revisable = file.revisable && REVISABLE.includes(reading.option);
      const key = JSON.stringify([reading, revisable, file.format]);
      const row = alike.get(key) ?? { ...reading, revisable, files: [] };
      row.files.push(file);
      alike.set(key, row);
    }
  return [...alike.values()].sort((a, b) => ORDER.indexOf(a.option) - ORDER.indexOf(b.option));
}

/**
 * @param {Pick<Row, "option" | "part" | "files" | "value">} row
 * @param {string} of Which files these are, for a screen reader.
 * @param {Editing} editing
 * @param {() => void} redraw
 * @returns {HTMLElement[]}
 */
function control(row, of, editing, redraw) {
  const { option, part, files, value } = row;
  const { draft, changed } = editing;
  const keys = files.map(({ number }) => readingKey(number, part, option));
  const values = new Set(keys.map((key) => String(draft.curves.get(key) ?? "")));
  const held = values.size > 1 ? SEVERAL : [...values][0];
  const named = { "aria-label": `${labelOf(option)} of ${[part, of].filter(Boolean).join(" in ")}` };
  /** @param {string | number} chosen */
  function set(chosen) {
    for (const key of keys) choose(draft.curves, key, chosen);
    for (const { number } of files) draft.curves.delete(readingKey(number, null, option));
    changed();
  }
  if (option === REFERENCE) {
    const placeholder = held === SEVERAL ? "Several" : value || "Gy at 100%";
    const input = el("input", { type: "number", min: 0, step: "any", value: held, placeholder, ...named });
    input.addEventListener("input", () => set(Math.max(Number(input.value), 0)));
    return [input];
  }
  const offered = [
    { value: "", label: "As detected" },
    ...(held === SEVERAL ? [{ value: SEVERAL, label: "Differs by file" }] : []),
    ...(fieldOf(option)?.among ?? []).map((value) => ({
      value,
      label: shown(value),
    })),
  ];
  const select = el("select", named, options(offered, held));
  select.addEventListener("change", () => {
    if (select.value !== SEVERAL) set(select.value);
    redraw();
  });
  const relative = option === "dose_unit" && held === "%" && value !== "%";
  return [
    select,
    ...(relative ? control({ ...row, option: REFERENCE, value: "" }, of, editing, redraw) : []),
  ];
}

/** @param {Editing} editing */
export function curveReadingsCard(editing) {
  const { cohort, review, sent } = editing;
  const rows = rowsOf(review.files);
  if (rows.length === 0) return null;
  /** @param {FileReport} file */
  const nameOf = ({ name, number }) => sent?.names[number] ?? `${name} (file ${number})`;
  /** @param {Row} row */
  const filesOf = ({ files }) =>
    files.length > 1 ? `${counted(files.length, "file")}, ${files[0].format}` : nameOf(files[0]);

  /** @type {Map<Row, HTMLElement>} Kept, so that a list of files stays open while the page is redrawn. */
  const entries = new Map();
  /** @param {Row} row */
  function entry(row) {
    const all = el("div", { class: "stack tight" });
    function drawAll() {
      const focused = all.contains(document.activeElement);
      fill(all, row.revisable && control(row, filesOf(row), editing, redraw));
      if (focused) all.querySelector("select")?.focus();
    }
    /** @type {ReturnType<typeof paged> | undefined} */
    let list;
    function redraw() {
      drawAll();
      list?.show();
    }
    const columns = [
      { heading: "File", cell: nameOf },
      row.revisable && {
        heading: "Read as",
        cell: (/** @type {FileReport} */ file) =>
          control({ ...row, files: [file] }, nameOf(file), editing, redraw),
      },
    ];
    const each = el("details", {}, el("summary", {}, filesOf(row)));
    each.addEventListener("toggle", () => {
      const draw = (/** @type {FileReport[]} */ files) => table("Files", columns, files);
      list ??= paged({ noun: "files", rows: () => row.files, text: nameOf, draw });
      each.append(list.element);
    });
    drawAll();
    const title = `${row.part ? `${row.part} · ` : ""}${labelOf(row.option)}: ${shown(row.value)}`;
    const element = el(
      "div",
      { class: "entry curve-reading" },
      el("div", {}, stacked(el("strong", {}, title), `Because ${row.why}.`)),
      all,
      row.files.length > 1 ? each : el("p", { class: "detail" }, filesOf(row)),
    );
    entries.set(row, element);
    return element;
  }
  const list = paged({
    noun: "readings",
    rows: () => rows,
    text: (row) => [row.part, labelOf(row.option), shown(row.value), ...row.files.map(nameOf)].join(" "),
    draw: (own) => own.map((row) => entries.get(row) ?? entry(row)),
    size: 9,
  });
  const link = el("a", { href: cohortHref(cohort.id, "files") }, "send the files again");
  return card(
    { title: "Curves as understood" },
    list.element,
    rows.some(({ revisable }) => !revisable) &&
      hint("To change a reading that has no control here, ", link, " with that Reading option."),
  );
}
