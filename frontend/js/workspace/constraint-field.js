import { el, uniqueId } from "../ui/dom.js";
import { constraintLabel } from "../ui/format.js";
import { exampleConstraint, volumeAxis } from "../ui/volume-axis.js";
import { refusedField } from "./inquiry.js";
import { onOneLine } from "./limits.js";

/** @import { ReadyModel } from "../api/types.js" */
/** @import { Inquiry } from "./inquiry.js" */
/** @import { Pins } from "./pins.js" */

/**
 * The constraint as text, kept in step with the handle. The server alone reads the grammar.
 *
 * @param {ReadyModel} model
 * @param {Inquiry} inquiry
 * @param {Pins} pins
 */
export function constraintField(model, inquiry, pins) {
  const input = el("input", {
    id: uniqueId(),
    type: "text",
    class: "constraint",
    placeholder: exampleConstraint(volumeAxis(model)),
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    enterkeyhint: "go",
    oninput: inquiry.edit,
    onpaste: pasteLines,
    onblur: () => inquiry.get().status === "editing" && apply(),
    onkeydown: (/** @type {KeyboardEvent} */ { key }) => {
      if (key === "Enter") apply();
      if (key === "Escape") inquiry.abandon();
    },
  });

  /** @param {ClipboardEvent} event A field would run a protocol's lines together. */
  function pasteLines(event) {
    const text = event.clipboardData?.getData("text") ?? "";
    if (!text.includes("\n")) return;
    event.preventDefault();
    input.setRangeText(onOneLine(text), input.selectionStart ?? 0, input.selectionEnd ?? 0, "end");
    inquiry.edit();
  }

  function apply() {
    const text = input.value.trim();
    if (text) inquiry.ask(text);
    else inquiry.abandon();
  }

  const current = () => ({ model_id: model.id, constraint: inquiry.get().text, ...inquiry.among() });
  // Leaving an edited field for this button sends the text, and the pin waits for its canonical form.
  let pinWhenAnswered = false;
  const pin = el("button", { type: "button", class: "pin" });
  pin.addEventListener("click", () => {
    if (inquiry.get().status === "answered") pins.toggle(current());
    else pinWhenAnswered = inquiry.get().status === "pending";
  });

  function showPin() {
    const { status } = inquiry.get();
    const pinned = status === "answered" && pins.has(current());
    pin.textContent = pinned ? "Unpin" : "Pin";
    pin.classList.toggle("primary", !pinned);
    pin.disabled = status === "empty" || status === "failed";
  }

  pins.watch(showPin);
  inquiry.watch((state) => {
    const { status, text } = state;
    if (status !== "editing" && input.value !== text) input.value = text;
    input.classList.toggle("long", input.value.length > 24);
    input.setAttribute("aria-invalid", String(refusedField(state) === "constraint"));
    if (pinWhenAnswered && status === "answered" && !pins.has(current())) pins.toggle(current());
    pinWhenAnswered &&= status === "pending";
    showPin();
  });

  const label = constraintLabel("Constraint", model.summary.dose_label);
  return el(
    "div",
    { class: "field" },
    el("label", { for: input.id }, label),
    el("div", { class: "inline" }, input, pin),
  );
}
