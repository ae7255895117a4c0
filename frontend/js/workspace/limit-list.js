/** The limits of a set, each with what it adds to the others, and the buttons that add one. */

import { plansApi } from "../plans/api.js";
import { actionButton, download } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { count, DASH, percent, typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { warningNotice } from "../ui/states.js";
import { ANSWER_NAMES, answerTo, QUESTIONS, withRange } from "../ui/two-answers.js";
import { constraintName, noticesOf } from "../ui/verdict.js";
import { companion } from "./answer/companion.js";
import { startingLimit } from "./limits.js";

/** @import { CohortCurves, Contribution, ProtocolEffect, EffectQuestion, ReadyModel } from "../api/types.js" */
/** @import { Inquiry } from "./inquiry.js" */

/** @type {(model: ReadyModel, inquiry: Inquiry, curves: () => Promise<CohortCurves>) => HTMLElement} */
export function addButtons(model, inquiry, curves) {
  const problem = el("div");
  /** @type {(label: string, metric: "V" | "Dmean") => HTMLButtonElement} */
  function button(label, metric) {
    const add = actionButton(label, problem, async () => {
      const cohort = await curves();
      inquiry.add(startingLimit(metric, inquiry.get().limits, model, cohort));
    });
    add.className = "link small";
    return add;
  }
  const [volume, mean] = [button("+ Volume limit", "V"), button("+ Mean dose", "Dmean")];
  const element = el("div", { class: "adders" }, volume, mean, problem);
  inquiry.watch(({ status, limits }) => {
    // Until typed text is read, a new limit would replace it.
    element.inert = status === "editing" || (status !== "empty" && limits.length === 0);
    mean.hidden = limits.some(({ metric }) => metric === "Dmean");
  });
  return element;
}

/** @param {Contribution} part */
function adds({ added, alone }) {
  const { patients_meeting, share_meeting } = alone.support;
  const onItsOwn = alone.estimator === "ensemble" && alone.verdict !== "unsupported";
  /** @type {(question: EffectQuestion) => HTMLElement | null} */
  function onTopOfOthers(question) {
    if (!added) return null;
    const { shown, reason } = answerTo(added, question);
    const known =
      shown.ratio.estimate !== DASH && !(question === "past_plans" && added.reason_code === "adds_nothing");
    const figures = `${shown.before.estimate} without it. Adding it gives a risk ratio of ${withRange(shown.ratio)}.`;
    return el("p", {}, `${ANSWER_NAMES[question]}: ${known ? figures : reason}`);
  }
  return [
    ...QUESTIONS.map(onTopOfOthers),
    alone.verdict === "unsupported" && el("p", { class: "reason" }, alone.reason),
    el(
      "p",
      { class: "detail" },
      share_meeting !== null && `${count(patients_meeting)} plans met it (${percent(share_meeting)}). `,
      onItsOwn && `Alone, plans like them give ${withRange(alone.shown.ratio)}.`,
    ),
    warningNotice([
      ...noticesOf(added, "other_plans"),
      ...(onItsOwn ? noticesOf(alone, "check_disagrees").map((text) => `Alone: ${text}`) : []),
    ]),
  ];
}

/** @type {(model: ReadyModel, inquiry: Inquiry, signal: AbortSignal) => HTMLElement} */
export function limitList(model, inquiry, signal) {
  const [list, problem] = [el("ul"), el("div")];
  const isSet = () => inquiry.get().limits.length > 1;
  const save = async () =>
    download(
      await plansApi.protocolCsv(model.id, inquiry.get().text, inquiry.among()),
      "isorisk-protocol.csv",
    );
  const csv = actionButton("Export the set", problem, save);
  csv.className = "link small";
  /** @type {{name: HTMLElement, remove: HTMLElement, adds: HTMLElement}[]} */
  let rows = [];

  /** @param {number} index */
  function row(index) {
    const remove = el(
      "button",
      { type: "button", class: "quiet", onclick: () => inquiry.remove(index) },
      "×",
    );
    return { name: el("strong"), remove, adds: el("div", { class: "adds" }) };
  }
  const status = companion({
    inquiry,
    signal,
    body: hint("Limits overlap, so what they add does not sum to the whole. Ranges are 95% intervals."),
    applies: isSet,
    send: (constraint, among) => plansApi.protocol(model.id, constraint, among),
    show(/** @type {ProtocolEffect} */ { constraints }) {
      for (const [i, part] of constraints.entries()) fill(rows[i].adds, adds(part));
    },
  });
  const panel = el(
    "section",
    { class: "limit-list", "aria-label": "What each limit adds" },
    el("div", { class: "card-head" }, el("h2", {}, "What each limit adds"), csv),
    problem,
    list,
    status,
  );

  inquiry.watch(({ limits, status: asked }) => {
    panel.hidden = !isSet();
    csv.hidden = asked !== "answered";
    if (rows.length !== limits.length) {
      rows = limits.map((_, i) => row(i));
      fill(
        list,
        rows.map((each) =>
          el("li", {}, el("div", { class: "card-head" }, each.name, each.remove), each.adds),
        ),
      );
    }
    for (const [i, { text, organ }] of limits.entries()) {
      rows[i].name.textContent = constraintName(model, { limits: [{ text, organ }] });
      rows[i].remove.setAttribute("aria-label", `Remove ${typeset(text)}`);
      // What one limit adds depends on all the others, so none outlasts a change.
      if (asked !== "answered") fill(rows[i].adds);
    }
  });
  return panel;
}
