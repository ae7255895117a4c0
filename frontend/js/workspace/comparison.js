/** The pinned constraints side by side, and whether the open plan meets each. */

import { isPhysicist } from "../access/session.js";
import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { actionButton, download } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import * as format from "../ui/format.js";
import { card, hint } from "../ui/layout.js";
import { populationBadge } from "../ui/population.js";
import { errorState, loadingState, warningNotice } from "../ui/states.js";
import { stacked, table } from "../ui/table.js";
import { answerColumns, TWO_ANSWERS_HINT } from "../ui/two-answers.js";
import { constraintName, ownWarnings } from "../ui/verdict.js";
import { flaggedTitle } from "../views/model-flags.js";

/** @import { Effect, Pin, PlanAnswer, ReadyModel } from "../api/types.js" */
/** @import { Pins } from "./pins.js" */
/** @import { Plan } from "./plan.js" */
/** @typedef {{pin: Pin, model: ReadyModel, effect: Effect}} Row */

/** @param {PlanAnswer | undefined} row */
function planCell(row) {
  if (!row) return stacked(format.DASH, "not checked");
  if (row.meets === null) return stacked(format.DASH, el("div", { class: "prose" }, row.message));
  const inCc = row.volume_unit === "cc";
  const volume = inCc ? `${format.fixed(row.volume, 1)} cc` : format.percent(row.volume);
  const side = row.meets ? "under" : "over";
  /** @type {(margin: number | null, unit: string) => Node | null} */
  function by(margin, unit) {
    if (margin === null) return null;
    const size = Math.abs(margin);
    return el("div", { class: "detail" }, `${size < 0.05 ? "<0.1" : format.fixed(size, 1)} ${unit} ${side}`);
  }
  return [
    el("span", { class: `badge ${row.meets ? "meets" : "fails"}` }, row.meets ? "Meets" : "Fails"),
    ` ${row.dose_gy === null ? volume : `${format.fixed(row.dose_gy, 1)} Gy`}`,
    inCc ? by(row.margin, "cc") : by(row.margin === null ? null : 100 * row.margin, "points"),
    by(row.dose_margin_gy, "Gy"),
  ];
}

/** @type {(row: Row, plan: Plan) => import("../ui/dom.js").Child} Each limit of a set is checked on its own. */
function planCells({ pin: { model_id }, effect }, plan) {
  const parts = effect.limits.map(({ text }) => text);
  return parts.map((part) =>
    el(
      "div",
      {},
      parts.length > 1 && el("div", {}, format.typeset(part)),
      planCell(plan.rowFor({ model_id, constraint: part })),
    ),
  );
}

/**
 * @param {Row[]} rows
 * @param {{pins: Pins, plan: Plan, show: (pin: Pin) => void}} workspace
 */
function comparisonTable(rows, { pins, plan, show }) {
  /** @param {Row} row */
  const name = ({ model, effect }) => constraintName(model, effect);
  /** @param {Row} row */
  const notes = ({ effect, model }) =>
    effect.verdict === "unsupported" ? [effect.reason] : ownWarnings(effect, model.summary);
  /** @param {Row} row */
  const constraint = (row) => [
    el("button", { type: "button", class: "link", onclick: () => show(row.pin) }, name(row)),
    populationBadge(row.effect.population),
    el("div", {}, flaggedTitle({ ...row.model, endpoint_title: row.effect.endpoint })),
    el("div", { class: "detail" }, `${row.model.cohort_name}, ${format.adjustment(row.model)}`),
    ...notes(row).map((note) => el("div", { class: "detail" }, note)),
  ];
  /** @param {Row} row */
  function unpin(row) {
    const label = `Unpin ${name(row)}${row.effect.population ? ` for ${row.effect.population}` : ""}`;
    return el(
      "button",
      { type: "button", class: "quiet", "aria-label": label, onclick: () => pins.toggle(row.pin) },
      "×",
    );
  }
  return table(
    "Pinned constraints compared",
    [
      { heading: "Constraint", cell: constraint },
      ...answerColumns((/** @type {Row} */ { effect }) => effect),
      plan.get().files.length > 0 && {
        heading: plan.name(),
        numeric: true,
        cell: (row) => planCells(row, plan),
      },
      { heading: "Unpin", numeric: true, cell: unpin },
    ],
    rows,
  );
}

/**
 * @param {{models: ReadyModel[], pins: Pins, plan: Plan, show: (pin: Pin) => void, signal: AbortSignal}} workspace
 */
export function comparisonCard(workspace) {
  const { models, pins, plan, signal } = workspace;
  const body = el("div", { class: "stack" });
  const outcome = el("div");
  const byId = new Map(models.map((model) => [model.id, model]));
  const answerable = () => pins.get().filter(({ model_id }) => byId.has(model_id));

  const save = async () => download(await api.comparisonCsv(answerable()), "isorisk-comparison.csv");
  const csv = actionButton("Export CSV", outcome, save);
  const clear = el("button", { type: "button", onclick: pins.clear }, "Unpin all");

  /** @type {Row[] | null} */
  let rows = null;
  function draw() {
    if (!rows) return;
    const lost = pins.get().filter(({ model_id }) => !byId.has(model_id));
    const why = isPhysicist() ? "this server does not have" : "is a draft, or was retired or deleted";
    const notes = lost.map((pin) => [
      `${format.typeset(pin.constraint)} was pinned on a model that ${why}. `,
      el("button", { type: "button", class: "link", onclick: () => pins.toggle(pin) }, "Unpin it"),
    ]);
    const help = `${TWO_ANSWERS_HINT} Ranges are 95% intervals. Each row stands on its own: their benefits do not add up.`;
    fill(body, warningNotice(notes), rows.length > 0 && [comparisonTable(rows, workspace), hint(help)]);
  }

  const requests = latestWins({
    signal,
    send: async (/** @type {Pin[]} */ asked) => (asked.length ? (await api.compare(asked)).rows : []),
    onReply(replies, current, asked) {
      if (!current) return;
      rows = asked.flatMap((pin, i) => {
        const model = byId.get(pin.model_id);
        return model ? [{ pin, model, effect: replies[i].effect }] : [];
      });
      pins.learnLimits(rows);
      draw();
    },
    onError(error) {
      rows = null;
      fill(body, errorState(error, compare));
    },
  });

  function compare() {
    csv.hidden = answerable().length === 0;
    if (!rows?.length) fill(body, loadingState("Comparing…"));
    requests.ask(answerable());
  }

  pins.watch(compare);
  plan.watch(draw);
  return card({ title: "Pinned constraints", actions: [csv, clear] }, outcome, body);
}
