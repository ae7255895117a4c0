/** What the planner gives once: files, protocol, covariates and course. Nothing is preset, since a guess would pass for an answer. */

import { forgetConfirmations } from "../patient/course.js";
import { choicesFor, patient, setCovariates, setFiles, setPlansAside } from "../patient/patient.js";
import { rematch } from "../patient/structures.js";
import { SITES } from "../published/wording.js";
import { field, options, segmented } from "../ui/controls.js";
import { el } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { trimmed } from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { targetField } from "../ui/target-field.js";
import { courseNeedsALook, doseFields } from "./course.js";
import { boundedNumber, steadyFields } from "./inputs.js";

/** @import { Need, ProtocolInfo, Scorecard } from "../api/types.js" */
/** @typedef {(typing?: boolean) => void} Update */

const COURSE = /** @type {const} */ ([
  ["fractions", "Number of fractions", "fractions_from", { min: 1, max: 200, step: 1 }],
  ["prescription_gy", "Prescribed dose (Gy)", "prescription_from", { min: 0.1, max: 200 }],
]);

const UNKNOWN = "unknown";
const IN_FILES = ["rt_plan", "rt_dose", "export"];

/** @param {string} value */
const named = (value) => ({ value, label: value });

/** @type {(blank: string, choices: {value: string, label: string}[], chosen: string, onChoose: (value: string) => void) => HTMLElement} */
function choice(blank, choices, chosen, onChoose) {
  const select = el("select", {}, options([{ value: "", label: blank }, ...choices], chosen));
  select.addEventListener("change", () => onChoose(select.value));
  return select;
}

/** @type {(need: Need, update: Update) => HTMLElement} */
function covariateField({ name, kind, levels, minimum, maximum, models }, update) {
  // A published model has no cohort to average over.
  const mayBeUnknown = models.some(({ may_be_unknown }) => may_be_unknown);
  const unknown = mayBeUnknown ? [UNKNOWN] : [];
  const value = patient.covariates.get(name) ?? "";
  /** @param {string} given */
  function give(given) {
    setCovariates({ [name]: given });
    update(kind === "number");
  }
  if (kind === "yes/no") {
    return el(
      "fieldset",
      {},
      el("legend", {}, name),
      segmented(name, ["no", "yes", ...unknown].map(named), value, give),
    );
  }
  if (levels.length) return field(name, choice("Choose…", [...levels, ...unknown].map(named), value, give));
  const covered =
    minimum !== null && maximum !== null && `Models cover ${trimmed(minimum)} to ${trimmed(maximum)}.`;
  const number = boundedNumber({}, value === UNKNOWN ? "" : value, give);
  number.disabled = value === UNKNOWN;
  const box = el("input", { type: "checkbox", checked: value === UNKNOWN });
  box.addEventListener("change", () => {
    number.disabled = box.checked;
    give(box.checked ? UNKNOWN : number.value);
  });
  const notKnown = mayBeUnknown && el("label", { class: "check" }, box, "Not known");
  return el("div", { class: "stack tight" }, field(name, number, covered), notKnown);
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
    hint: "Or a phase, or any file of this same patient",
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
function wantedFields({ needs, plans, organs, protons, protons_need }, update, startOver) {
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
  const dutch = protons || protons_need;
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
    wanted.push({ key: `protons ${[...patient.planKeys]}`, make: () => field("Proton plan", select) });
  }
  for (const need of needs.filter(({ field }) => field === "patient")) {
    const key = JSON.stringify([need.name, need.kind, need.levels, need.minimum, need.maximum]);
    wanted.push({ key, make: () => covariateField(need, update), status: need.status });
  }
  for (const [name, label, origin, limits] of COURSE) {
    const need = needs.find(({ field }) => field === name);
    // A model in physical dose needs no count, and given one it checks the fractionation.
    const useful =
      name === "fractions"
        ? organs.some(({ risks }) => risks.length)
        : plans.some((plan) => plan.course.doubts.some(({ code }) => code === "prescription_doubted"));
    // The phases of a sum are asked for their own fractions.
    const isOpen = plans.some(
      (plan) =>
        !IN_FILES.includes(plan.course[origin] ?? "") && !(name === "fractions" && plan.course.summed),
    );
    const isTyped = course[name] || [...patient.plans.values()].some((own) => own[name]);
    if (!isTyped && !(isOpen && (need || useful))) continue;
    /** @type {(holder: {fractions?: string, prescription_gy?: string}, placeholder?: string) => HTMLElement} */
    const input = (holder, placeholder) =>
      boundedNumber({ ...limits, placeholder }, holder[name], (value) => {
        holder[name] = value;
        forgetConfirmations();
        // The whole course decides which doses are phases of it.
        if (holder === course) setPlansAside();
        update(true);
      });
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
    wanted.push({
      key: JSON.stringify([name, need?.suggested, [...patient.planKeys]]),
      make,
      status: need?.status,
    });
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
    forgetConfirmations();
    setPlansAside();
    update();
  }
  const asked = el("div", { class: "scorecard-questions" });
  const doses = el("div", { class: "scorecard-questions" });
  const [showAsked, showDoses] = [steadyFields(asked), steadyFields(doses)];
  const about = card({ title: "This patient" }, protocolField(protocols, startOver), asked);
  const course = el(
    "details",
    { class: "course", hidden: true },
    el("summary", {}, "Phases and earlier courses"),
    doses,
  );
  const files = card({ title: "Plans" }, fileList(reload), course, hint("Nothing is stored."));
  return {
    element: el("div", { class: "stack scorecard-side" }, about, files),
    /** @param {Scorecard} scored */
    show(scored) {
      showAsked(wantedFields(scored, update, startOver));
      showDoses(scored.doses.map((_, k) => doseFields(scored, k, update)));
      course.hidden = scored.doses.length === 1 && !scored.doses[0].phase.origins.scale;
      course.open ||= courseNeedsALook(scored);
    },
  };
}
