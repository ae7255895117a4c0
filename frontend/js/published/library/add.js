/** Adding an entry, from a form or a file. The server checks it, and each fault is shown where it lies. */

import { navigate } from "../../router.js";
import { field, segmented, submitHandler } from "../../ui/controls.js";
import { el, fill, uniqueId } from "../../ui/dom.js";
import { fileDrop } from "../../ui/file-drop.js";
import { card, hint, page } from "../../ui/layout.js";
import { errorNotice, messageOf } from "../../ui/states.js";
import { entryHref, publishedApi } from "../api.js";
import { FORM_NAMES } from "../wording.js";
import { entryForm } from "./entry-form.js";

/** @import { FieldError, NewEntry } from "../../api/types.js" */
/** @import { Take } from "./formula-fields.js" */

const LARGEST_FILE_BYTES = 200_000;
/** The server puts a formula's form in the path of its fields, where a file has none. */
const FORM_IN_PATH = new RegExp(`^formula\\.(${Object.keys(FORM_NAMES).join("|")})(?=\\.|$)`);

/** @param {FieldError} fault */
const faultText = ({ field: path, message }) =>
  path === "body" ? message : `${path.replace(FORM_IN_PATH, "formula")}: ${message}`;

/** @type {(control: HTMLElement, message: string) => void} The mark goes once the field is edited. */
function markFault(control, message) {
  const note = el("p", { class: "fault", role: "alert", id: uniqueId() }, message);
  control.after(note);
  control.setAttribute("aria-invalid", "true");
  control.setAttribute("aria-errormessage", note.id);
  const gone = new AbortController();
  function clear() {
    note.remove();
    for (const name of ["aria-invalid", "aria-errormessage"]) control.removeAttribute(name);
    gone.abort();
  }
  control.addEventListener("input", clear, { signal: gone.signal });
  control.closest("form")?.addEventListener("submit", clear, { signal: gone.signal });
}

/** @param {{elements: HTMLElement[], read: (take: Take) => NewEntry}} source */
function addForm({ elements, read }) {
  const [submit, outcome] = [
    el("button", { type: "submit", class: "primary" }, "Add to the library"),
    el("div"),
  ];
  async function add() {
    /** @type {Map<string, HTMLElement>} */
    const controls = new Map();
    const entry = read((path, control) => {
      controls.set(path, control);
      return control.value.trim();
    });
    const { added, faults: all } = await publishedApi.add(entry);
    if (added) return form.isConnected && navigate(entryHref(added.id));
    // A list whose only item is at fault is also called too short, which would mislead.
    const faults = all.filter((fault) => !all.some((other) => other.field.startsWith(`${fault.field}.`)));
    const unplaced = faults.filter(({ field: path, message }) => {
      const [own] = [...controls.keys()]
        .filter((key) => `${path}.`.startsWith(`${key}.`))
        .sort((a, b) => b.length - a.length);
      const control = controls.get(own);
      if (control) markFault(control, message);
      return !control;
    });
    /** @type {HTMLElement | null} */ (form.querySelector("[aria-invalid]"))?.focus();
    const marked = unplaced.length < faults.length ? " Correct the marked fields." : "";
    throw new Error([`It was not added.${marked}`, ...unplaced.map(faultText)].join("\n"));
  }
  const form = el(
    "form",
    { class: "stack published", onsubmit: submitHandler(submit, outcome, add) },
    elements,
    outcome,
    el(
      "div",
      { class: "actions" },
      submit,
      hint("It starts disabled, and cannot be edited: only deleted and added again."),
    ),
  );
  return form;
}

function entryFile() {
  const [text, problem] = [
    el("textarea", { rows: 16, required: true, spellcheck: "false", class: "code" }),
    el("div"),
  ];
  /** @param {File[]} files */
  async function open([file, another]) {
    fill(problem);
    text.value = "";
    try {
      if (another) throw new Error("Choose one file: each holds one model.");
      if (file.size > LARGEST_FILE_BYTES)
        throw new Error(`${file.name} is too large for a model. Choose its JSON file.`);
      text.value = await file.text();
    } catch (error) {
      fill(problem, errorNotice(error));
    }
  }
  const help = "For an example, open any model and save it as a file. Nothing in a file is run.";
  const drop = fileDrop({ label: "Choose a model's JSON file, or drop it here", hint: help, onFiles: open });
  return {
    elements: [
      card({ title: "File" }, drop, problem, field("Its content", text, "Faults can be corrected here.")),
    ],
    read() {
      try {
        return JSON.parse(text.value);
      } catch (error) {
        throw new Error(`It was not added, as it is not valid JSON.\n${messageOf(error)}`);
      }
    },
  };
}

/** @param {import("../../router.js").Visit} visit */
export async function addEntryView({ setTitle }) {
  const [form, file] = [addForm(entryForm(await publishedApi.library())), addForm(entryFile())];
  setTitle("Add a published model");
  const place = el("div", {}, form);
  const ways = [
    { value: "form", label: "From a form" },
    { value: "file", label: "From a file" },
  ];
  return page(
    {
      title: "Add a published model",
      lead: [el("a", { href: "#/published" }, "Published models"), " · Copy each number from the paper."],
      actions: segmented("How to add it", ways, "form", (way) => fill(place, way === "form" ? form : file)),
    },
    place,
  );
}
