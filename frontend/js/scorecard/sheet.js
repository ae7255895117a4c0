/** The scorecard itself, as it shows and prints. */

import { approvalText } from "../access/approval.js";
import { patient } from "../patient/patient.js";
import { el } from "../ui/dom.js";
import { dateTime, fileNames, typeset } from "../ui/format.js";
import { hint, syntheticBadge } from "../ui/layout.js";
import { doubtItems } from "./course.js";
import { dvhFigures } from "./dvhs.js";
import { createNotes } from "./notes.js";
import { protonComparison } from "./protons.js";
import { scoreTable } from "./table.js";

/** @import { ApprovalInfo, HelpfulStep, Scorecard } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */

/** @type {(title: string, content: Child) => Child} Nothing without content. */
const section = (title, content) =>
  content && el("section", { "aria-label": title }, el("h2", {}, title), content);

/** @param {Child[][]} items */
const list = (items) =>
  el(
    "ul",
    {},
    items.map((item) => el("li", {}, ...item)),
  );

/** @param {Scorecard} card On screen, the banner and the fields say this. */
function paperHeading(card) {
  const covariates = card.needs
    .filter(({ field }) => field === "patient")
    .map(({ name }) => `${name}: ${patient.covariates.get(name) ?? "not given"}`);
  const { site, postoperative } = patient.published;
  const facts = [
    ...covariates,
    site && `Site: ${site}`,
    postoperative && "After surgery",
    fileNames(patient.files),
  ];
  return el(
    "header",
    { class: "paper-only" },
    el("h2", {}, "Plan scorecard for ", el("span", { class: "patient-name" }), " ", syntheticBadge(card)),
    el("p", {}, facts.filter(Boolean).join(" · ")),
  );
}

/** @type {(card: Scorecard, update: () => void) => Child} */
function cautions(card, update) {
  const { needs, notices, protocol, organs, matches, models, dvh_models } = card;
  const doubts = new Set(card.plans.flatMap(({ course }) => course.doubts.map(({ code }) => code)));
  /** @param {string} status */
  const having = (status) =>
    needs
      .filter((need) => need.status === status)
      .map(({ name }) => name)
      .join(", ");
  const unmatched = organs
    .filter(
      ({ organ, structures }) => structures.includes(null) && matches.some((each) => each.organ === organ),
    )
    .map(({ organ }) => organ);
  const stale = [
    ...new Set(
      [...models, ...dvh_models]
        .filter((model) => model.out_of_date && !model.unused)
        .map(({ organ }) => organ),
    ),
  ];
  const doubted = organs
    .filter(({ expected }) => expected.some((each) => each?.flags.length))
    .map(({ organ }) => organ);
  const removed = patient.published.removed ?? [];
  function onclick() {
    patient.published.removed = [];
    update();
  }
  const items = [
    ...doubtItems(card, update),
    having("missing") && [`Still to give: ${having("missing")}.`],
    having("refused") && [`Outside what a model covers: ${having("refused")}.`],
    unmatched.length > 0 && [`No structure in one plan or more for: ${unmatched.join(", ")}.`],
    stale.length > 0 && [`The cohort has changed since the model was fitted for: ${stale.join(", ")}.`],
    doubted.length > 0 && [`The expected DVH is in doubt for: ${doubted.join(", ")}. The notes say why.`],
    protocol && protocol.approval?.state !== "approved" && ["This protocol is not approved."],
    removed.length > 0 && [
      `Taken as removed, with no dose: ${removed.join(", ")}. `,
      el("button", { type: "button", class: "link small", onclick }, "Undo"),
    ],
    ...notices.map(({ code, text }) => !doubts.has(code) && [text]),
  ].flatMap((item) => (item ? [item] : []));
  return items.length > 0 && el("div", { class: "notice warning" }, list(items));
}

/** @param {Scorecard} card */
function sentence({ summary: { text, verdict, safer_misses_goal } }) {
  const lines = typeset(text)
    .split(/(?<=\. )(?=[A-Z])/)
    .map((line) => el("span", {}, line));
  const kind = safer_misses_goal ? "trade_off" : verdict;
  return el("p", { class: `summary ${kind}`, role: "status" }, lines);
}

/** @param {Scorecard} card */
function helpfulSteps({ organs }) {
  const items = organs.flatMap(({ organ, steps }) =>
    steps.map(({ plan, text, shown }) => [
      el("strong", {}, `${organ}, plan ${plan}. `),
      typeset(text),
      shown.range !== null && el("span", { class: "detail" }, ` Range of the change: ${shown.range} points.`),
    ]),
  );
  /** @param {HelpfulStep["by"]} kind */
  const has = (kind) =>
    organs.some(({ steps }) => steps.some(({ by, code }) => by === kind && code === null));
  if (items.length) {
    return [
      list(items),
      has("anatomy") &&
        hint(
          "The best are the plans that only a tenth would beat. That is past practice, not a physical limit, and each organ is taken on its own.",
        ),
      has("like_patients") &&
        hint(
          "Similar patients' plans reached these doses. This patient's anatomy and target may not allow them.",
        ),
    ];
  }
  return (
    organs.some(({ risks }) => risks.some(({ published }) => published)) &&
    hint("This needs a model of your own patients, whose past plans show which steps are within reach.")
  );
}

/** @param {Scorecard} card */
function sources({ protocol, models, dvh_models, organs, protons, version, made_at }) {
  /** @param {ApprovalInfo | null} approval */
  const state = (approval) =>
    approval && approval.state !== "draft" ? approvalText({ approval }) : "not approved";
  const library = new Map(
    organs.flatMap(({ risks }) =>
      risks.flatMap(({ published }) => (published ? [[published.id, published]] : [])),
    ),
  );
  const cited = [...library.values()];
  const dutch = (protons?.endpoints ?? [])
    .map(({ photon }) => photon.published_id)
    .filter((id) => !library.has(id));
  const lines = [
    protocol &&
      `Protocol ${protocol.id}, version ${protocol.version}: ${protocol.name}; ${state(protocol.approval)}.`,
    ...models.map(
      ({ id, organ, endpoint, cohort_name, approval, unused }) =>
        !unused && `Model ${id}: ${organ}, ${typeset(endpoint)}, from ${cohort_name}; ${state(approval)}.`,
    ),
    ...dvh_models.map(
      ({ id, organ, cohort_name, approval, unused }) =>
        !unused && `DVH model ${id}: ${organ}, from ${cohort_name}; ${state(approval)}.`,
    ),
    ...[...new Set(cited.map(({ citation }) => citation))].map((citation) => {
      const ids = cited.filter((each) => each.citation === citation).map(({ id }) => id);
      return `Published ${ids.length > 1 ? "models" : "model"} ${ids.join(", ")}: ${citation}`;
    }),
    dutch.length > 0 && `Published models of the proton comparison: ${dutch.join(", ")}.`,
    `isorisk ${version}, ${dateTime(made_at)}. For research and evaluation: not CE-marked or FDA-cleared.`,
  ];
  return el("div", { class: "sources" }, list(lines.flatMap((line) => (line ? [[line]] : []))));
}

/**
 * @param {Scorecard} card
 * @param {() => void} update Asks again, after a choice in the table.
 */
export function sheet(card, update) {
  const notes = createNotes();
  const { proton_plan } = patient.published;
  const photonPlan = card.plans.find(({ label }) => label !== proton_plan)?.label ?? "";
  const hasRanges = card.organs.some(({ risks }) => risks.some(({ source }) => source === "local"));
  const byAnatomy = card.organs.some(({ steps }) => steps.some(({ by }) => by === "anatomy"));
  const legend = [
    hasRanges && "Ranges are 95% intervals, paired for a difference.",
    card.plans.length > 1 && "Differences are between the figures as shown, in points for a percentage.",
    card.protocol && "A goal's margin follows its result, and is negative past the limit.",
  ];
  const scores = card.organs.length > 0 && [
    scoreTable(card, notes, update),
    hint(legend.filter(Boolean).join(" ")),
    notes.list(),
  ];
  return el(
    "article",
    { class: "card scorecard", "aria-label": "Scorecard" },
    paperHeading(card),
    sentence(card),
    cautions(card, update),
    scores && el("div", { class: "stack tight" }, scores),
    el(
      "div",
      { class: "stack advice" },
      section(
        "Photons or protons",
        card.protons
          ? protonComparison(card.protons, photonPlan, proton_plan)
          : card.protons_need &&
              hint(`The Dutch comparison cannot be made yet. ${typeset(card.protons_need.text)}`),
      ),
      section(byAnatomy ? "What this anatomy allows" : "What would help most", helpfulSteps(card)),
    ),
    section("DVHs", dvhFigures(card)),
    section("Models and approvals", sources(card)),
  );
}
