/** The fields of each form of model. Nothing numeric has a default: every parameter comes from the paper. */

import { field } from "../../ui/controls.js";
import { el } from "../../ui/dom.js";
import { hint } from "../../ui/layout.js";

/** @import { NewEntry } from "../../api/types.js" */
/**
 * @typedef {(path: string, control: HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement) => string} Take
 *   Reads a control, and notes that a fault at this path of the entry is its own.
 * @typedef {{elements: HTMLElement[], read: (take: Take) => Pick<NewEntry, "organs" | "formula">}} FormulaFields
 */

/** @param {import("../../ui/dom.js").Attributes} [more] */
export const textInput = (more) => el("input", { type: "text", required: true, maxlength: 200, ...more });
export const numberInput = () => el("input", { type: "number", step: "any", required: true });
export const checkbox = () => el("input", { type: "checkbox" });

/** @type {(label: string, box: HTMLInputElement) => HTMLElement} */
export const checkField = (label, box) => el("label", { class: "check" }, box, label);

/**
 * A list of rows that grows.
 *
 * @param {string} noun
 * @param {Record<string, () => HTMLInputElement>} columns By label.
 * @param {{first?: boolean, help?: string}} [how] With `first`, there is always one row.
 */
function rowList(noun, columns, { first, help } = {}) {
  const list = el("div", { class: "stack tight" });
  /** @param {boolean} removable */
  function add(removable) {
    const cells = Object.entries(columns).map(([label, make]) => {
      const input = make();
      return input.type === "checkbox" ? checkField(label, input) : field(label, input);
    });
    const remove = el("button", { type: "button", class: "quiet", onclick: () => row.remove() }, "Remove");
    const name = `${noun} ${list.children.length + 1}`;
    /** @type {HTMLElement} */
    const row = el("div", { class: "term", role: "group", "aria-label": name }, cells, removable && remove);
    list.append(row);
    if (removable) row.querySelector("input")?.focus();
  }
  if (first) add(false);
  const more = el(
    "button",
    { type: "button", class: "link small", onclick: () => add(true) },
    `Add a ${noun}`,
  );
  return {
    element: el("div", { class: "stack tight" }, list, el("div", {}, more), help ? hint(help) : null),
    rows: () => [...list.children].map((row) => [...row.querySelectorAll("input")]),
  };
}

/**
 * Rows of a name and a number. A second row of one name would silently replace the first.
 *
 * @param {HTMLInputElement[][]} rows
 * @param {string} path
 * @param {Take} take
 */
function byName(rows, path, take) {
  const names = rows.map(([name]) => name.value.trim());
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice !== undefined) throw new Error(`${twice} is given twice. Remove one of its rows.`);
  return Object.fromEntries(
    rows.map(([, value], i) => [names[i], Number(take(`${path}.${names[i]}`, value))]),
  );
}

/**
 * @template {NewEntry["formula"]["form"]} Form
 * @template {string} Name
 * @param {Form} form
 * @param {Record<Name, [label: string, help?: string]>} numbers By their names in an entry.
 */
function oneOrgan(form, numbers) {
  const [organ, eachSide] = [textInput(), checkbox()];
  const inputs = Object.entries(numbers).map(([name, [label, help]]) => ({
    name,
    label,
    help,
    input: numberInput(),
  }));
  const fields = inputs.map(({ label, input, help }) => field(label, input, help));
  return {
    elements: [
      el("div", { class: "fields" }, field("Organ", organ, "Such as Rectum or Parotid."), fields),
      checkField("The left and the right have a risk each", eachSide),
    ],
    /** @param {Take} take */
    read: (take) => ({
      organs: [{ name: take("organs", organ), each_side: eachSide.checked }],
      formula: {
        form,
        .../** @type {Record<Name, number>} */ (
          Object.fromEntries(
            inputs.map(({ name, input }) => [name, Number(take(`formula.${form}.${name}`, input))]),
          )
        ),
      },
    }),
  };
}

/** @returns {FormulaFields} */
function d50Fields() {
  const base = oneOrgan("logistic_d50", { d50_gy: ["D50 (Gy)", "Of the mean dose."], gamma50: ["γ50"] });
  const factors = rowList("yes/no factor", { Factor: textInput, "Odds ratio": numberInput });
  return {
    elements: [...base.elements, factors.element],
    read(take) {
      const { organs, formula } = base.read(take);
      return {
        organs,
        formula: {
          ...formula,
          odds_ratios: byName(factors.rows(), "formula.logistic_d50.odds_ratios", take),
        },
      };
    },
  };
}

/** @returns {FormulaFields} */
function logisticFields() {
  const at = "formula.logistic";
  const intercept = numberInput();
  const metric = () =>
    textInput({ pattern: "Dmean|Dmax|D[0-9.]+%|V[0-9.]+Gy", title: "Dmean, Dmax, or such as D10% or V20Gy" });
  const doses = rowList(
    "dose term",
    { Organ: textInput, Metric: metric, Coefficient: numberInput, "Square root": checkbox },
    { first: true, help: "A metric is Dmean, Dmax or such as D10%, in Gy; or such as V20Gy, in percent." },
  );
  const tables = {
    volumes: rowList("volume", { Organ: textInput, "Coefficient per cc": numberInput }),
    numbers: rowList("number, such as age", { Name: textInput, "Coefficient per unit": numberInput }),
    factors: rowList("yes/no factor", { Factor: textInput, "Coefficient if yes": numberInput }),
  };
  const levels = rowList(
    "level of a category",
    { Category: textInput, Level: textInput, Coefficient: numberInput },
    { help: "List every level, the reference with a coefficient of 0." },
  );

  /** @type {(take: Take, name: string) => [string, Record<string, number>]} */
  function category(take, name) {
    const rows = levels.rows().filter(([own]) => own.value.trim() === name);
    take(`${at}.categories.${name}`, rows[0][0]);
    return [
      name,
      byName(
        rows.map((row) => row.slice(1)),
        `${at}.categories.${name}`,
        take,
      ),
    ];
  }
  /** @param {HTMLInputElement[][]} rows */
  const namesIn = (rows) => [...new Set(rows.map(([name]) => name.value.trim()))];
  return {
    elements: [
      el("div", { class: "fields" }, field("Intercept", intercept)),
      ...[doses, ...Object.values(tables), levels].map(({ element }) => element),
    ],
    read: (take) => ({
      organs: namesIn([...doses.rows(), ...tables.volumes.rows()]).map((name) => ({ name })),
      formula: {
        form: "logistic",
        intercept: Number(take(`${at}.intercept`, intercept)),
        doses: doses.rows().map(([organ, metric, coefficient, sqrt], i) => ({
          organs: [take(`${at}.doses.${i}.organs`, organ)],
          metric: take(`${at}.doses.${i}.metric`, metric),
          coefficient: Number(take(`${at}.doses.${i}.coefficient`, coefficient)),
          sqrt: sqrt.checked,
        })),
        ...Object.fromEntries(
          Object.entries(tables).map(([name, { rows }]) => [name, byName(rows(), `${at}.${name}`, take)]),
        ),
        categories: Object.fromEntries(namesIn(levels.rows()).map((name) => category(take, name))),
      },
    }),
  };
}

/**
 * One set of fields for each form, which keeps what was typed while another is shown.
 *
 * @returns {Record<NonNullable<NewEntry["formula"]["form"]>, FormulaFields>}
 */
export const formulaFields = () => ({
  lkb: oneOrgan("lkb", { td50_gy: ["TD50 (Gy)"], m: ["m"], n: ["n", "The volume parameter: 1 ÷ a."] }),
  logistic: logisticFields(),
  logistic_d50: d50Fields(),
  excess_relative_risk: oneOrgan("excess_relative_risk", {
    per_gy: ["Excess per Gy", "Of the mean dose, as a fraction: 0.05 for 5%."],
  }),
});
