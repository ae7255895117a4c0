/** Units and columns, for when detection cannot decide. */

import { field, options } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { hint } from "../ui/layout.js";

/** @import { FileOptions, ReadOptions } from "../api/types.js" */
/** @typedef {{shared: FileOptions, files: [string, FileOptions][]}} ChosenOptions As the form edits them. */

const CODE_PAGES = "cp1250 cp1251 cp1252 cp1253 cp1254 cp932 cp949 cp950 gbk".split(" ");

/** @type {{name: keyof FileOptions, label: string, among?: string[], kind?: "number" | "list"}[]} */
export const OPTION_FIELDS = [
  { name: "dose_unit", label: "Dose unit", among: ["Gy", "cGy", "mGy", "%"] },
  { name: "volume_unit", label: "Volume unit", among: ["%", "fraction", "cc", "mm3"] },
  { name: "reference_dose_gy", label: "Dose at 100% (Gy)", kind: "number" },
  { name: "histogram", label: "Histogram", among: ["cumulative", "differential"] },
  { name: "id_column", label: "Patient ID column" },
  { name: "dose_column", label: "Dose column" },
  { name: "volume_columns", label: "Volume columns", kind: "list" },
  { name: "organ_column", label: "Organ column" },
  { name: "columns_are", label: "One column for each of", among: ["patients", "structures"] },
  { name: "sheet", label: "Sheet" },
  { name: "header_row", label: "Row of the headings", kind: "number" },
  { name: "decimal_mark", label: "Decimal mark", among: [".", ","] },
  { name: "encoding", label: "Text encoding", among: CODE_PAGES },
  { name: "organ", label: "Name of unnamed curves" },
];

/** @param {FileOptions} values Edited in place. */
function optionFields(values) {
  const fields = OPTION_FIELDS.map(({ name, label, among, kind }) => {
    const value = [values[name] ?? []].flat().join("; ");
    const offered = [
      { value: "", label: "Detect" },
      ...(among ?? []).map((value) => ({ value, label: value })),
    ];
    const control = among
      ? el("select", {}, options(offered, value))
      : el("input", {
          type: kind === "number" ? "number" : "text",
          step: kind === "number" && "any",
          placeholder: kind === "list" ? "Detect, or A; B; C" : "Detect",
          value,
        });
    control.addEventListener("input", () => {
      const text = control.value.trim();
      const typed =
        kind === "list" ? text.split(/\s*;\s*/).filter(Boolean) : kind === "number" ? Number(text) : text;
      if (text) Object.assign(values, { [name]: typed });
      else delete values[name];
    });
    return field(label, control);
  });
  return el("div", { class: "fields compact" }, fields);
}

/**
 * @param {ChosenOptions} chosen Edited in place.
 * @param {boolean} open
 */
export function readingOptions(chosen, open) {
  const body = el("div", { class: "stack" });

  /** @param {[string, FileOptions]} rule */
  function ruleFields(rule) {
    const pattern = el("input", {
      type: "text",
      required: true,
      value: rule[0],
      placeholder: "site_b/*.csv",
    });
    pattern.addEventListener("input", () => {
      rule[0] = pattern.value.trim();
    });
    const remove = () => show(chosen.files.filter((other) => other !== rule));
    return el(
      "div",
      { class: "stack option-rule" },
      el(
        "div",
        { class: "inline" },
        field("Only for files named", pattern),
        el("button", { type: "button", onclick: remove }, "Remove"),
      ),
      hint("A name, or a pattern with *. These options overrule what the files state."),
      optionFields(rule[1]),
    );
  }

  /** @param {ChosenOptions["files"]} rules */
  function show(rules) {
    chosen.files = rules;
    const add = () => show([...chosen.files, ["", {}]]);
    fill(
      body,
      hint("For every file. A unit given here applies only where a file states none."),
      optionFields(chosen.shared),
      rules.map(ruleFields),
      el("div", {}, el("button", { type: "button", onclick: add }, "Add options for certain files")),
    );
  }

  const ontoggle = () => body.hasChildNodes() || show(chosen.files);
  return el("details", { open, ontoggle }, el("summary", {}, "Reading options: units and columns"), body);
}

/** @param {ChosenOptions} chosen */
export function optionsJson({ shared, files }) {
  /** @type {ReadOptions} */
  const request = { ...shared, files: Object.fromEntries(files) };
  return JSON.stringify(request);
}
