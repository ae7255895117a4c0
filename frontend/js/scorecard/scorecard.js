/** The front door: which of this patient's plans is safest, and does it meet the protocol? */

import { latestWins } from "../api/latest.js";
import { inboxCard } from "../inbox/inbox.js";
import { followCourse } from "../patient/course.js";
import { newPatient, patient, setCovariates, setFiles, setPlansAside } from "../patient/patient.js";
import { followMatches, forgetMatches } from "../patient/structures.js";
import { protocolsApi } from "../protocols/api.js";
import { withoutReadingOptions } from "../review/wording.js";
import { actionButton } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { hint, page } from "../ui/layout.js";
import { errorState, loadingState } from "../ui/states.js";
import { demoFile, scorePatient } from "./api.js";
import { otherOrgans } from "./matches.js";
import { objectivesCard } from "./objectives.js";
import { fitToPaper } from "./paper.js";
import { passedOver } from "./passed-over.js";
import { questionsPanel } from "./questions.js";
import { sheet } from "./sheet.js";

/** @import { ProtocolInfo, Scorecard } from "../api/types.js" */
/** @import { Visit } from "../router.js" */

/** Long enough that a number is not sent, with every file, digit by digit. */
const TYPING_MS = 400;

const DEMO_COVARIATES = { Age: "70", Diabetes: "no", Anticoagulants: "yes" };
const DEMO_ANATOMIES = ["a usual anatomy", "a bladder deep in the target", "an unusually large target"];

/** @param {Visit} visit */
export async function scorecardView(visit) {
  visit.setTitle("Scorecard");
  const protocols = await protocolsApi.list();
  return patient.files.length ? scoring(protocols, visit) : welcome(protocols, visit);
}

/**
 * @param {ProtocolInfo[]} protocols
 * @param {Visit} visit
 */
async function welcome(protocols, visit) {
  const inbox = await inboxCard(visit.signal);
  const drop = fileDrop({
    label: "Drop one patient's plans here, or choose them",
    hint: "DVH exports, or DICOM doses with their structure set. Nothing is stored.",
    onFiles(files) {
      setFiles(files);
      visit.reload();
    },
  });
  const problem = el("div");
  /** @param {number} [number] */
  async function openDemo(number) {
    const file = await demoFile(number);
    if (visit.signal.aborted) return;
    newPatient();
    patient.name = "Synthetic demo patient";
    patient.course.fractions = "25";
    patient.protocolId = protocols.find(({ synthetic }) => synthetic)?.id ?? "";
    setCovariates(DEMO_COVARIATES);
    setFiles([file]);
    // Closing the last patient has begun another visit, which finds these plans.
  }
  const demo = actionButton("Try two synthetic plans", problem, () => openDemo());
  const anatomies = DEMO_ANATOMIES.map((label, i) => {
    const button = actionButton(label, problem, () => openDemo(i + 1));
    button.className = "link small";
    return button;
  });
  return page(
    {
      title: "Scorecard",
      lead: "Which of a patient's plans is safest, over every organ, and does it meet your protocol?",
    },
    inbox,
    el(
      "section",
      { class: "card stack front-door", "aria-label": "Plans" },
      drop,
      el("div", { class: "actions" }, hint("No plan at hand?"), demo),
      el("div", { class: "actions" }, hint("Or a synthetic patient in DICOM:"), anatomies),
      problem,
    ),
    hint("Risks come from your own models where one is approved, and otherwise from published ones."),
  );
}

/**
 * @param {ProtocolInfo[]} protocols
 * @param {Visit} visit
 */
function scoring(protocols, visit) {
  const { signal } = visit;
  const result = el("div", { class: "stack scorecard-result" }, loadingState("Reading the plans…"));
  const print = el("button", { type: "button", class: "primary", onclick: () => window.print() }, "Print");
  const questions = questionsPanel(protocols, update, visit.reload);
  /** @type {Set<string> | undefined} The covariates that the last scorecard asked for. */
  let needed;
  let timer = 0;
  const toSend = () => [...patient.covariates.keys()].filter((name) => needed?.has(name) ?? true);

  /** @param {Scorecard} card */
  function show(card) {
    const focused = result.querySelector(":focus")?.getAttribute("aria-label");
    /** @param {string} kind */
    const isOpen = (kind) => result.querySelector(`details.${kind}[open]`) !== null;
    questions.show(card);
    result.classList.toggle("many-plans", card.plans.length > 2);
    fill(
      result,
      sheet(card, update),
      objectivesCard(card, isOpen("objectives")),
      passedOver(card, update, isOpen("passed-over")),
      otherOrgans(card, update, isOpen("other-organs")),
    );
    result.ariaBusy = "false";
    print.disabled = false;
    [...result.querySelectorAll("select")].find(({ ariaLabel }) => ariaLabel === focused)?.focus();
  }

  const requests = latestWins({
    signal,
    lanes: 1,
    send: scorePatient,
    onReply(card, current, sent) {
      if (!current) return;
      needed = new Set(card.needs.filter(({ field }) => field === "patient").map(({ name }) => name));
      const corrected = followCourse(card) || followMatches(card.matches);
      // No risk may rest on a value that has no field, nor lack one that a field shows.
      if (!corrected && JSON.stringify(sent) === JSON.stringify(toSend())) show(card);
      else requests.ask(toSend());
    },
    onError(error) {
      function onclick() {
        forgetMatches();
        update();
      }
      const chosen = [...patient.plans.values()].some(({ structures }) => structures.size > 0);
      const reset = chosen && el("button", { type: "button", onclick }, "Match the structures by name");
      function separate() {
        setPlansAside();
        patient.phases = patient.doseKeys.map((key) => [key]);
        patient.doses.clear();
        update();
      }
      const summed = patient.phases.length + patient.doses.size > 0;
      const apart = summed && el("button", { type: "button", onclick: separate }, "Take each dose as a plan");
      fill(
        result,
        el("div", { class: "card" }, errorState(withoutReadingOptions(error), update, [reset, apart])),
      );
      result.ariaBusy = "false";
    },
  });

  /** The last scorecard fades at once, and cannot be printed, since it no longer answers what was asked. */
  function update(typing = false) {
    clearTimeout(timer);
    requests.forget();
    result.ariaBusy = "true";
    print.disabled = true;
    timer = setTimeout(() => requests.ask(toSend()), typing ? TYPING_MS : 0);
  }

  update();
  fitToPaper(result, signal);
  return page(
    { title: "Scorecard", actions: print },
    el("div", { class: "scorecard-layout" }, questions.element, result),
  );
}
