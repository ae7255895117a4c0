/** The department's own names for structures, which a physicist keeps once for every patient and cohort. */

import { get, send } from "../api/client.js";
import { field, submitHandler } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { hint } from "../ui/layout.js";

/** @import { StructureNames } from "../api/types.js" */

/** @param {string} text Lines of `name = organ`. */
function parsed(text) {
  const pairs = text.split("\n").flatMap((line, i) => {
    const at = line.lastIndexOf("=");
    const pair = [line.slice(0, Math.max(at, 0)).trim(), line.slice(at + 1).trim()];
    if (line.trim() && !pair.every(Boolean))
      throw new Error(`Line ${i + 1}: write it like Glottis SG = Larynx.`);
    return line.trim() ? [pair] : [];
  });
  const twice = pairs.find(([name], i) => pairs.findIndex(([other]) => other === name) < i);
  if (twice) throw new Error(`${twice[0]} is there twice. Keep one.`);
  return Object.fromEntries(pairs);
}

export async function structureNamesCard() {
  /** @type {StructureNames} */
  const { organs } = await get("/structure-names");
  const lines = Object.entries(organs).map(([name, organ]) => `${name} = ${organ}`);
  const text = el(
    "textarea",
    { rows: 6, spellcheck: "false", placeholder: "Glottis SG = Larynx" },
    lines.join("\n"),
  );
  const [save, outcome] = [el("button", { type: "submit" }, "Save names"), el("div", { role: "status" })];
  const onsubmit = submitHandler(save, outcome, async () => {
    await send("PUT", "/structure-names", { organs: parsed(text.value) });
    fill(outcome, hint("Saved. They hold for every scorecard, and for files that are uploaded from now on."));
  });
  return el(
    "details",
    { class: "card" },
    el("summary", {}, "The department's structure names"),
    el(
      "form",
      { class: "stack tight", onsubmit },
      field("Your name = the organ", text, "One a line, for names that isorisk does not match by itself."),
      el("div", {}, save),
      outcome,
    ),
  );
}
