/** A new entry, field by field. */

import { field, options } from "../../ui/controls.js";
import { el, fill } from "../../ui/dom.js";
import { card, hint } from "../../ui/layout.js";
import * as wording from "../wording.js";
import { checkbox, checkField, formulaFields, numberInput, textInput } from "./formula-fields.js";

/** @import { LibraryModel, NewEntry } from "../../api/types.js" */
/** @import { Take } from "./formula-fields.js" */

/** @param {Record<string, string>} labels By value. */
const listOf = (labels) => options(Object.entries(labels).map(([value, label]) => ({ value, label })));

/** @param {Record<string, string>} labels A wrong default would be a wrong risk, so there is none. */
const choice = (labels) => el("select", { required: true }, listOf({ "": "Choose…", ...labels }));

/** @param {boolean} required */
const prose = (required) => el("textarea", { rows: 2, maxlength: 2000, required });

function scaleFields() {
  const kind = choice({
    physical: "Physical dose",
    eqd2: "EQD2",
    size: "Equivalent at another fraction size",
    count: "Equivalent in a number of fractions",
  });
  const [ratio, size, count] = [numberInput(), numberInput(), numberInput()];
  const fields = [field("α/β (Gy)", ratio), field("Fraction size (Gy)", size), field("Fractions", count)];
  function show() {
    const wanted = [!["", "physical"].includes(kind.value), kind.value === "size", kind.value === "count"];
    for (const [i, input] of [ratio, size, count].entries()) {
      input.disabled = !wanted[i];
      fields[i].hidden = !wanted[i];
    }
  }
  kind.addEventListener("change", show);
  show();
  return {
    elements: [field("Dose scale", kind, "That of the paper's parameters."), ...fields],
    /** @type {(take: Take) => NewEntry["dose_scale"]} */
    read: (take) => ({
      ...(!ratio.disabled && { alpha_beta_gy: Number(take("dose_scale.alpha_beta_gy", ratio)) }),
      ...(kind.value === "eqd2" && { fraction_gy: 2 }),
      ...(!size.disabled && { fraction_gy: Number(take("dose_scale.fraction_gy", size)) }),
      ...(!count.disabled && { fractions: Number(take("dose_scale.fractions", count)) }),
    }),
  };
}

/** @param {string} name */
const idFor = (name) =>
  (
    name
      .normalize("NFKD")
      .toLowerCase()
      .replace(/\p{M}/gu, "")
      .match(/[a-z0-9]+/g) ?? []
  )
    .join("_")
    .slice(0, 80);

/** @param {LibraryModel[]} library */
export function entryForm(library) {
  const texts = {
    name: textInput(),
    id: textInput({ pattern: "[a-z0-9][a-z0-9_]{0,79}", title: "Small letters, digits and underscores" }),
    endpoint: textInput(),
    complication: textInput({ list: "complications" }),
    fractionation: choice(wording.FRACTIONATIONS),
    population: textInput(),
    citation: prose(true),
    checked: prose(true),
    caution: prose(false),
  };
  let suggested = "";
  texts.name.addEventListener("input", () => {
    if (texts.id.value === suggested) texts.id.value = idFor(texts.name.value);
    suggested = idFor(texts.name.value);
  });
  const complications = [...new Set(library.map(({ complication }) => complication))].sort();
  const sites = Object.fromEntries(wording.SITES.map((site) => [site, wording.capitalised(site)]));
  const site = el("select", {}, listOf({ "": "Any", ...sites }));
  const preference = el(
    "select",
    {},
    listOf({ 0: "First choice", 9: "Last choice", none: "Only on request" }),
  );
  const [confirmed, historical, scale] = [checkbox(), checkbox(), scaleFields()];

  const [form, forms, parameters] = [
    el("select", {}, listOf(wording.FORM_NAMES)),
    formulaFields(),
    el("div", { class: "stack" }),
  ];
  const chosen = () => /** @type {keyof typeof forms} */ (form.value);
  const showForm = () => fill(parameters, hint(wording.EQUATIONS[chosen()]), forms[chosen()].elements);
  form.addEventListener("change", showForm);
  showForm();

  /** @param {(HTMLElement | HTMLElement[])[]} fields */
  const grid = (...fields) => el("div", { class: "fields" }, ...fields);
  return {
    elements: [
      card(
        { title: "What it predicts" },
        grid(
          field("Name", texts.name),
          field("ID", texts.id, "Its name in files and REST."),
          field("Endpoint", texts.endpoint, "With its grade and time, as the paper has it."),
          field(
            "Complication",
            texts.complication,
            "A scorecard uses one model for each organ and complication.",
          ),
          field("Site", site),
          field("Among that complication's models", preference),
        ),
        el(
          "datalist",
          { id: "complications" },
          complications.map((value) => el("option", { value })),
        ),
      ),
      card({ title: "Formula" }, grid(field("Form", form)), parameters),
      card(
        { title: "Dose" },
        grid(
          field("Fractionation", texts.fractionation, "That of the plans behind the model."),
          scale.elements,
        ),
      ),
      card(
        { title: "Source" },
        field("Population", texts.population),
        field("Citation", texts.citation),
        field("How its numbers were checked", texts.checked),
        field("Caution", texts.caution, "Optional. It is shown with every risk."),
        el(
          "div",
          {},
          checkField("Two unrelated sources agree on its numbers", confirmed),
          checkField("It is historical", historical),
        ),
      ),
    ],
    /** @type {(take: Take) => NewEntry} */
    read: (take) => ({
      .../** @type {Pick<NewEntry, keyof typeof texts>} */ (
        Object.fromEntries(Object.entries(texts).map(([name, control]) => [name, take(name, control)]))
      ),
      ...forms[chosen()].read(take),
      dose_scale: scale.read(take),
      site: /** @type {NewEntry["site"]} */ (site.value || null),
      preference: preference.value === "none" ? null : Number(preference.value),
      confirmed: confirmed.checked,
      historical: historical.checked,
    }),
  };
}
