/** Several plans, structures, clinical rows, ID columns or readings of a table, between which the physicist chooses. */

import { field } from "../ui/controls.js";
import { el, uniqueId } from "../ui/dom.js";
import { card } from "../ui/layout.js";
import { paged } from "./paged.js";

const LEAVE_OUT = "leave out";

/** @param {import("./draft.js").Editing} editing */
export function questionsCard({ review, draft, say, changed }) {
  if (review.questions.length === 0) return null;
  const questions = review.questions.toSorted(
    (a, b) => Number(a.answer !== null) - Number(b.answer !== null),
  );

  /** @param {import("../api/types.js").Question} question */
  function ask({ key, kind, patient, organ, text, options, answer }) {
    const name = uniqueId();
    const held = draft.answers.get(key);
    const chosen = options.some((option) => option.key === held) ? held : answer;
    const radios = options.map((option) => {
      const onchange = () => {
        draft.answers.set(key, option.key);
        changed();
      };
      const radio = el("input", { type: "radio", name, checked: option.key === chosen, onchange });
      return el(
        "label",
        { class: "check" },
        radio,
        say(option.label, { fields: { files: option.file ? [option.file] : [] } }),
      );
    });
    const state = answer === null && el("span", { class: "badge inconclusive" }, "Open");
    const legend = [
      patient
        ? `Patient ${patient}${organ ? `, ${organ}` : ""} `
        : `${kind === "id" ? "ID column" : "Table"} `,
      el("span", { class: "detail" }, text),
      " ",
      state,
    ];
    return el("div", { class: "entry" }, el("fieldset", {}, el("legend", {}, legend), radios));
  }

  const list = paged({
    noun: "patients",
    rows: () => questions,
    text: ({ patient }) => patient,
    draw: (rows) => rows.map(ask),
    size: 6,
  });
  const prefer = el("input", { type: "text", value: draft.preferPlan, placeholder: "sum" });
  prefer.addEventListener("input", () => {
    draft.preferPlan = prefer.value.trim();
    changed();
  });
  function leaveOutOpen() {
    for (const { key, answer, options } of questions)
      if (answer === null && !options.some((option) => option.key === draft.answers.get(key)))
        draft.answers.set(key, LEAVE_OUT);
    list.show();
    changed();
  }
  const actions =
    questions.some(({ answer }) => answer === null) &&
    el("button", { type: "button", onclick: leaveOutOpen }, "Leave out the unanswered");
  const title = questions.some(({ patient }) => !patient)
    ? "To choose from"
    : "Plans and duplicates to choose from";
  const hint = "On saving, this answers for each patient who has just one such plan and no answer of yours.";
  return card(
    { title, actions },
    questions.some(({ kind }) => kind === "plan") && field("Take the plan whose name contains", prefer, hint),
    list.element,
  );
}
