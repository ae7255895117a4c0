/** Several plans, structures, clinical rows, ID columns or readings of a table or of curves, between which the physicist chooses. */

import { field } from "../ui/controls.js";
import { el, uniqueId } from "../ui/dom.js";
import { card } from "../ui/layout.js";
import { choose } from "./draft.js";
import { paged } from "./paged.js";

const LEAVE_OUT = "leave out";
const SUBJECTS = new Map(Object.entries({ id: "ID column", table: "Table", reading: "Curves" }));

/** @param {import("./draft.js").Editing} editing */
export function questionsCard({ review, draft, say, changed }) {
  if (review.questions.length === 0) return null;
  const questions = review.questions.toSorted(
    (a, b) => Number(a.answer !== null) - Number(b.answer !== null),
  );

  /** @param {import("../api/types.js").Question} question */
  function ask({ key, kind, patient, organ, text, options, answer, files, unit }) {
    const name = uniqueId();
    const held = draft.answers.get(key);
    const chosen = options.some((option) => option.key === held) || (unit && held) ? held : answer;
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
    function typed() {
      const value = Number.parseFloat(held ?? "") || "";
      const input = el("input", { type: "number", min: 0, step: "any", value });
      input.addEventListener("input", () => {
        choose(draft.answers, key, input.value);
        for (const radio of document.getElementsByName(name)) {
          if (radio instanceof HTMLInputElement) radio.checked = false;
        }
        changed();
      });
      return el("div", { class: "fields compact" }, field(`Dose at 100% (${unit})`, input));
    }
    const state = answer === null && el("span", { class: "badge inconclusive" }, "Open");
    const legend = [
      patient ? `Patient ${patient}${organ ? `, ${organ}` : ""} ` : `${SUBJECTS.get(kind)} `,
      el("span", { class: "detail" }, say(text, { fields: { files } })),
      " ",
      state,
    ];
    return el(
      "div",
      { class: "entry" },
      el("fieldset", {}, el("legend", {}, legend), unit && typed(), radios),
    );
  }

  const list = paged({
    noun: "questions",
    rows: () => questions,
    text: ({ patient, text, files }) => patient || say(text, { fields: { files } }),
    draw: (rows) => rows.map(ask),
    size: 6,
  });
  const prefer = el("input", { type: "text", value: draft.preferPlan, placeholder: "sum" });
  prefer.addEventListener("input", () => {
    draft.preferPlan = prefer.value.trim();
    changed();
  });
  function leaveOutOpen() {
    for (const { key, answer, options, unit } of questions) {
      const held = draft.answers.get(key);
      if (answer === null && !(unit && held) && !options.some((option) => option.key === held))
        draft.answers.set(key, LEAVE_OUT);
    }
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
