/** Every organ against every plan: its goals, its risks, and each later plan's difference from the first. */

import { patient } from "../patient/patient.js";
import { GOAL_RESULTS, goalTerms, withUnit } from "../protocols/goals.js";
import { modelHref } from "../router.js";
import { el } from "../ui/dom.js";
import { DASH, fileNames, ratio, trimmed, typeset } from "../ui/format.js";
import { syntheticBadge } from "../ui/layout.js";
import { courseLines } from "./course.js";
import { structureChoice, structureName } from "./matches.js";

/** @import * as T from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Notes } from "./notes.js" */

const STANDINGS = {
  published: ["Published", ", not validated here"],
  historical: ["Historical", ", not validated here"],
  local: ["Published, checked here", ""],
};
const VERDICTS = {
  lower: "Lower",
  higher: "Higher",
  inconclusive: "Cannot tell",
  extrapolated: "Not ranked",
};
const OUTLOOKS = {
  likely: "usually met with this anatomy",
  possible: "met by the better plans for this anatomy",
  unlikely: "seldom met with this anatomy",
};

/** @param {Child[]} content */
const detail = (...content) => el("span", { class: "detail" }, ...content);
/** @param {Child[]} content */
const cell = (...content) => el("td", {}, el("div", { class: "figures" }, ...content));

/** @param {Child[]} content What paper leaves to its legend and notes, to keep a row on one line. */
const onScreen = (...content) => el("span", { class: "screen-only" }, ...content);

/** @type {(size: string, unit: string) => Child} */
const changeIn = (size, unit) => [size, onScreen(` ${unit === "%" ? "points" : unit}`)];

/** @type {(goal: T.Goal, scored: T.GoalCell, notes: Notes) => HTMLElement} */
function goalCell({ unit }, { result, shown, reason, outlook }, notes) {
  return cell(
    el("strong", {}, shown.value === null ? DASH : withUnit(shown.value, unit)),
    el("span", { class: `result ${result}` }, GOAL_RESULTS[result], notes.mark(reason?.text)),
    shown.margin !== null && detail(onScreen("margin "), changeIn(shown.margin, unit)),
    outlook && result !== "pass" && el("span", { class: "detail outlook" }, OUTLOOKS[outlook.verdict]),
  );
}

/** @type {(row: T.GoalRow, notes: Notes) => HTMLElement} */
function goalRow({ text, goal, plans }, notes) {
  return el(
    "tr",
    { class: "goal" },
    el(
      "th",
      { scope: "row" },
      el("div", { class: "figures" }, typeset(text), detail(goalTerms(goal).join(", "))),
    ),
    plans.map((scored) => goalCell(goal, scored, notes)),
    plans
      .slice(1)
      .map(({ shown }) =>
        cell(shown.change === null ? DASH : el("span", {}, changeIn(shown.change, goal.unit))),
      ),
  );
}

/** @param {NonNullable<T.RiskCell["conversion"]>} conversion */
const doseNote = ({ applied }) => onScreen(applied ? "dose converted" : "dose as given");

/** @type {(scored: T.RiskCell, alike: boolean, notes: Notes) => HTMLElement} The row names a conversion that is `alike` in all. */
function riskCell({ shown, reason, flags, relative_risk, conversion }, alike, notes) {
  return cell(
    el("strong", {}, shown.estimate, notes.mark(reason?.text)),
    shown.range !== null && detail(shown.range),
    relative_risk !== null && detail(`relative risk ${ratio(relative_risk)}`),
    !alike && conversion && detail(doseNote(conversion), notes.mark(conversion.text)),
    flags.length > 0 &&
      el("span", { class: "result flagged" }, "Flagged", notes.mark(...flags.map(({ text }) => text))),
  );
}

/** @type {(row: T.RiskRow, later: T.RiskCell) => HTMLElement} */
function differenceCell({ plans: [first], differences }, later) {
  const pair = differences.find(({ plan, reference }) => plan === later.plan && reference === first.plan);
  if (!pair || pair.shown.estimate === DASH) return cell(DASH);
  return cell(
    el("strong", {}, changeIn(pair.shown.estimate, "%")),
    el("span", { class: `result ${pair.verdict}`, title: pair.reason }, VERDICTS[pair.verdict]),
    pair.shown.range !== null && el("span", { class: "detail range" }, pair.shown.range),
  );
}

/** @type {(row: T.RiskRow, notes: Notes) => HTMLElement} */
function riskRow(row, notes) {
  const { published, plans, eqd2_alpha_beta, organs } = row;
  const endpoint = typeset(row.endpoint).replaceAll("≥ ", "≥\u00a0");
  // The library's endpoints are written as titles.
  const name = [
    onScreen("Risk of "),
    published ? endpoint.replace(/^[A-Z](?=[a-z])/, (it) => it.toLowerCase()) : endpoint,
  ];
  const alike = plans.every(({ conversion }) => conversion?.text === plans[0].conversion?.text);
  const shared = alike ? plans[0].conversion : null;
  const [standing, caveat] = published ? STANDINGS[published.standing] : [];
  const warnings = row.notices.filter(({ code }) => code !== "not_validated_here").map(({ text }) => text);
  const about = el(
    "div",
    { class: "figures" },
    el(
      "span",
      {},
      published ? name : el("a", { href: modelHref(row.model_id) }, name),
      notes.mark(
        ...warnings,
        shared?.text,
        organs.length > 1 && `It also reads ${organs.slice(1).join(", ")}.`,
      ),
    ),
    published && el("span", { class: "badge draft" }, standing, onScreen(caveat)),
    row.red_items.length > 0 &&
      el(
        "span",
        { class: "result fail" },
        "Not to be trusted",
        notes.mark(
          ...row.red_items.map(({ message }) => `Red item of the model's trust summary: ${message}`),
        ),
      ),
    row.draft && el("span", { class: "badge draft" }, "Not approved"),
    syntheticBadge(row),
    published && el("span", { class: "detail screen-only" }, typeset(published.name)),
    shared?.applied && detail(doseNote(shared)),
    eqd2_alpha_beta !== null && detail(`in EQD2, α/β ${trimmed(eqd2_alpha_beta)} Gy`),
  );
  return el(
    "tr",
    { class: "risk" },
    el("th", { scope: "row" }, about),
    plans.map((scored) => riskCell(scored, alike, notes)),
    plans.slice(1).map((later) => differenceCell(row, later)),
  );
}

/** @type {(card: T.Scorecard, organ: T.OrganCard, notes: Notes, update: () => void) => HTMLElement} */
function organRows(card, { organ, structures, goals, risks, expected }, notes, update) {
  const match = card.matches.find((each) => each.organ === organ);
  const warnings = structures.map((at, k) =>
    at === null
      ? []
      : [...card.plans[k].structures[at].warnings, ...(expected[k]?.flags ?? []).map(({ text }) => text)],
  );
  const names = match?.plans.map(structureName) ?? [organ];
  const alike = names.every((name, k) => name === names[0] && String(warnings[k]) === String(warnings[0]));
  const matched = warnings.map((own, k) =>
    el(
      "td",
      {},
      el("div", { class: "match" }, match && structureChoice(card, match, k, update), notes.mark(...own)),
    ),
  );
  const spare = card.plans.length > 1 && el("td", { colspan: card.plans.length - 1 });
  const rows = [...goals.map((row) => goalRow(row, notes)), ...risks.map((row) => riskRow(row, notes))];
  const heading = el(
    "tr",
    { class: alike && rows.length > 0 ? "organ screen-only" : "organ" },
    el("th", { scope: "rowgroup" }, onScreen(organ), el("span", { class: "paper-only" }, "Structure")),
    matched,
    spare,
  );
  // On paper the organ stands beside its rows, and its structures get a row only where the plans differ.
  const [top, rowspan] = alike && rows.length > 0 ? [rows[0], rows.length] : [heading, rows.length + 1];
  const own = alike && [
    names[0].toLowerCase() !== organ.toLowerCase() && detail(` ${names[0]}`),
    notes.mark(...warnings[0]),
  ];
  top.prepend(el("th", { class: "paper-only beside", scope: "rowgroup", rowspan }, organ, own));
  return el("tbody", {}, heading, rows);
}

/** @type {(card: T.Scorecard, notes: Notes, update: () => void) => HTMLElement} */
export function scoreTable(card, notes, update) {
  const [first, ...later] = card.plans;
  const headings = card.plans.map((plan) => {
    const { label, name, files } = plan;
    const isOwn = name !== "" && card.plans.filter((other) => other.name === name).length === 1;
    const source = !isOwn && fileNames(files.map((position) => patient.files[position]));
    const { safer, safer_misses_goal } = card.summary;
    return el(
      "th",
      { scope: "col" },
      el("strong", {}, `Plan ${label} `),
      safer === label &&
        (safer_misses_goal
          ? el("span", { class: "badge draft" }, "Lower risk, misses a goal")
          : el("span", { class: "badge benefit" }, later.length > 1 ? "Safest" : "Safer")),
      !plan.course.summed && el("div", { class: "plan-name" }, [name, source].filter(Boolean).join(", ")),
      courseLines(plan),
    );
  });
  const head = el(
    "tr",
    {},
    el("th", { class: "paper-only", scope: "col" }, "Organ"),
    el(
      "th",
      { scope: "col" },
      onScreen("Organ, goal and risk"),
      el("span", { class: "paper-only" }, "Goal or risk"),
    ),
    headings,
    later.map(({ label }) => el("th", { scope: "col" }, el("strong", {}, `${label} − ${first.label}`))),
  );
  return el(
    "div",
    { class: "table", role: "group", "aria-label": "Goals and risks", tabindex: 0 },
    el(
      "table",
      { class: "scores" },
      el("thead", {}, head),
      card.organs.map((organ) => organRows(card, organ, notes, update)),
    ),
  );
}
