/** What the planner gives once: files, protocol, covariates and course. Nothing is preset, since a guess would pass for an answer. */

import { choicesFor, patient, setCovariates, setFiles } from "../patient/patient.js";
import { rematch } from "../patient/structures.js";
import { SITES } from "../published/wording.js";
import { field, options, segmented } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { trimmed } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { targetField } from "../ui/target-field.js";

/** @import { Need, ProtocolInfo, Scorecard } from "../api/types.js" */
/** @typedef {(typing?: boolean) => void} Update */

const COURSE = /** @type {const} */ ([
  ["fractions", "Number of fractions"],
  ["prescription_gy", "Prescribed dose (Gy)"],
]);

/** @param {string} value */
const named = (value) => ({ value, label: value });

/** @type {(blank: string, choices: {value: string, label: string}[], chosen: string, onChoose: (value: string) => void) => HTMLElement} */
function choice(blank, choices, chosen, onChoose) {
  const select = el("select", {}, options([{ value: "", label: blank }, ...choices], chosen));
  select.addEventListener("change", () => onChoose(select.value));
  return select;
}

/** @type {(value: string | undefined, onType: (value: string) => void, placeholder?: string) => HTMLElement} */
function numberInput(value, onType, placeholder) {
  const input = el("input", { type: "number", step: "any", autocomplete: "off", value, placeholder });
  input.addEventListener("input", () => onType(input.value));
  return input;
}

/** @type {(need: Need, update: Update) => HTMLElement} */
function covariateField({ name, kind, levels, minimum, maximum }, update) {
  const value = patient.covariates.get(name) ?? "";
  /** @param {string} given */
  function give(given) {
    setCovariates({ [name]: given });
    update(kind === "number");
  }
  if (kind === "yes/no") {
    return el("fieldset", {}, el("legend", {}, name), segmented(name, ["no", "yes"].map(named), value, give));
  }
  if (levels.length) return field(name, choice("Choose…", levels.map(named), value, give));
  const covered =
    minimum !== null && maximum !== null && `Models cover ${trimmed(minimum)} to ${trimmed(maximum)}.`;
  return field(name, numberInput(value, give), covered);
}

/** @param {() => void} reload */
function fileList(reload) {
  /** @param {File[]} files */
  function use(files) {
    setFiles(files);
    reload();
  }
  const rows = patient.files.map((file, i) => {
    const onclick = () => use(patient.files.filter((other) => other !== file));
    const remove = { type: "button", class: "quiet", "aria-label": `Remove ${file.name}`, onclick };
    // The server's messages call a file by its number, since its name may be the patient's.
    return el("li", {}, `${i + 1}.\u00a0${file.name}`, el("button", remove, "×"));
  });
  const drop = fileDrop({
    label: "Add a plan",
    hint: "Or any file of this same patient",
    onFiles: (files) => use([...patient.files, ...files]),
  });
  return [el("ul", { class: "files" }, rows), drop];
}

/** @type {(protocols: ProtocolInfo[], startOver: () => void) => HTMLElement} */
function protocolField(protocols, startOver) {
  const choices = protocols
    .filter(({ id, approval }) => approval.state !== "retired" || id === patient.protocolId)
    .map(({ id, name, approval: { state } }) => ({
      value: id,
      label: state === "approved" ? name : `${name} (${state})`,
    }));
  if (patient.protocolId && !protocols.some(({ id }) => id === patient.protocolId)) {
    choices.push({ value: patient.protocolId, label: "One that was withdrawn" });
  }
  const select = choice("None: risks only", choices, patient.protocolId, (id) => {
    patient.protocolId = id;
    startOver();
  });
  const none = choices.length === 0 && [
    "There is none yet. See ",
    el("a", { href: "#/protocols" }, "Protocols"),
    ".",
  ];
  return field("Protocol", select, none);
}

/**
 * The fields that a scorecard calls for, each with a key that tells whether it is there already.
 *
 * @param {Scorecard} scored
 * @param {Update} update
 * @param {() => void} startOver
 */
function wantedFields({ needs, plans, organs, protons }, update, startOver) {
  /** @type {{key: string, make: () => HTMLElement, status?: Need["status"]}[]} */
  const wanted = [];
  const { published, course } = patient;
  const library = organs.flatMap(({ risks }) =>
    risks.flatMap((row) => (row.published ? [row.published.id] : [])),
  );
  if (library.length || published.site) {
    /** @param {string} value */
    function setSite(value) {
      published.site = SITES.find((site) => site === value);
      startOver();
    }
    const make = () =>
      field(
        "Site",
        choice("Any", SITES.map(named), published.site ?? "", setSite),
        "Narrows the published models.",
      );
    wanted.push({ key: "site", make });
  }
  const dutch = protons || library.some((id) => id.startsWith("nipp_"));
  if (dutch || published.postoperative) {
    const box = el("input", { type: "checkbox", checked: published.postoperative });
    box.addEventListener("change", () => {
      published.postoperative = box.checked;
      startOver();
    });
    wanted.push({ key: "postoperative", make: () => el("label", { class: "check" }, box, "After surgery") });
  }
  if (dutch && plans.length > 1) {
    const labels = plans.map(({ label }) => ({ value: label, label: `Plan ${label}` }));
    const select = choice("None", labels, published.proton_plan ?? "", (label) => {
      published.proton_plan = label || undefined;
      update();
    });
    wanted.push({ key: "protons", make: () => field("Proton plan", select) });
  }
  for (const need of needs.filter(({ field }) => field === "patient")) {
    const key = JSON.stringify([need.name, need.kind, need.levels, need.minimum, need.maximum]);
    wanted.push({ key, make: () => covariateField(need, update), status: need.status });
  }
  for (const [name, label] of COURSE) {
    const need = needs.find(({ field }) => field === name);
    // A model in physical dose needs no count, and given one it checks the fractionation.
    const useful = name === "fractions" && organs.some(({ risks }) => risks.length);
    if (!need && !useful && !course[name] && ![...patient.plans.values()].some((own) => own[name])) continue;
    /** @type {(holder: {fractions?: string, prescription_gy?: string}, placeholder?: string) => HTMLElement} */
    const input = (holder, placeholder) =>
      numberInput(
        holder[name],
        (value) => {
          holder[name] = value;
          update(true);
        },
        placeholder,
      );
    const help =
      name === "fractions"
        ? need
          ? need.suggested && `The protocol is written for ${need.suggested}.`
          : "Optional: checks the dose per fraction."
        : "If empty, the protocol's is used.";
    const byPlan = () =>
      el(
        "details",
        { open: [...patient.plans.values()].some((own) => own[name]) },
        el("summary", {}, "It differs between plans"),
        el(
          "div",
          { class: "stack tight" },
          plans.map((plan) =>
            field(`${label}, plan ${plan.label}`, input(choicesFor(plan.label), "As above")),
          ),
        ),
      );
    const make = () =>
      el(
        "div",
        { class: "stack tight" },
        field(label, input(course), help || null),
        plans.length > 1 && byPlan(),
      );
    wanted.push({ key: `${name} ${need?.suggested}`, make, status: need?.status });
  }
  const targets = plans.flatMap((plan) => plan.targets);
  for (const name of new Set([...targets.map((each) => each.name), ...patient.targets.keys()])) {
    const own = targets.filter((each) => each.name === name);
    const doses_gy = own.flatMap(({ dose_gy }) => dose_gy ?? []).sort((a, b) => a - b);
    const sources = [...new Set(own.flatMap(({ source }) => source ?? []))];
    const make = () => targetField({ name, doses_gy, sources }, patient.targets, update);
    wanted.push({
      key: `target ${name}`,
      make,
      status: own.some(({ source }) => !source) ? "missing" : undefined,
    });
  }
  return wanted;
}

/**
 * @param {ProtocolInfo[]} protocols
 * @param {Update} update
 * @param {() => void} reload
 */
export function questionsPanel(protocols, update, reload) {
  function startOver() {
    rematch();
    update();
  }
  const asked = el("div", { class: "scorecard-questions" });
  /** @type {Map<string, HTMLElement>} */
  let fields = new Map();
  const about = card({ title: "This patient" }, protocolField(protocols, startOver), asked);
  const files = card({ title: "Plans" }, fileList(reload), hint("Nothing is stored."));
  return {
    element: el("div", { class: "stack scorecard-side" }, about, files),
    /** @param {Scorecard} scored A field that stays is left alone, so that typing in it goes on. */
    show(scored) {
      const wanted = wantedFields(scored, update, startOver);
      fields = new Map(wanted.map(({ key, make }) => [key, fields.get(key) ?? make()]));
      const shown = [...fields.values()];
      for (const [i, { status }] of wanted.entries()) shown[i].dataset.status = status ?? "";
      if (shown.length === asked.children.length && shown.every((each, i) => each === asked.children[i]))
        return;
      const focused = /** @type {HTMLElement | null} */ (asked.querySelector(":focus"));
      fill(asked, shown);
      focused?.focus();
    },
  };
}
