/** Makes a protocol or its next version. Every source becomes lines of text, and what is saved is what they read as. */

import { ApiError } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { horizonIn, withPopulation } from "../api/population.js";
import { navigate } from "../router.js";
import { actionButton, field, options, submitHandler } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { fileDrop } from "../ui/file-drop.js";
import { counted } from "../ui/format.js";
import { card, hint, page } from "../ui/layout.js";
import { emptyState, errorNotice, warningNotice } from "../ui/states.js";
import { protocolHref, protocolsApi } from "./api.js";
import { courseText, goalsTable } from "./goals.js";

/** @import { PreviewedProtocol, RefusedGoal, StartingProtocol } from "../api/types.js" */

const TYPING_MS = 300;
const EXAMPLE =
  "Prescription: 60 Gy in 20 fractions\nPTV: D95% >= 95%, variation 90%, priority 1\nRectum: V50Gy <= 15%";

/** @type {(lead: string, refused: RefusedGoal[]) => HTMLElement | false} */
const refusals = (lead, refused) =>
  refused.length > 0 &&
  el(
    "div",
    { class: "notice error", role: "alert" },
    el("strong", {}, `${counted(refused.length, "goal")} ${lead}`),
    el(
      "ul",
      {},
      refused.map(({ place, source, reason }) => el("li", {}, `${place}, “${source}”: ${reason}`)),
    ),
  );

/**
 * A file or one of QUANTEC's protocols, in place of the text.
 *
 * @param {StartingProtocol[]} starting
 * @param {(text: string) => void} onText
 */
function sources(starting, onText) {
  const outcome = el("div", { class: "stack tight" });
  /** @type {(read: () => Promise<PreviewedProtocol>, onPhase?: (phase: string) => void) => Promise<void>} */
  async function take(read, onPhase) {
    try {
      const { text, refused, warnings } = await read();
      if (!text) {
        const kept = "No goal could be read from this file, so the goals below are unchanged.";
        fill(
          outcome,
          el("p", { class: "notice", role: "status" }, kept),
          refusals("of the file cannot be read", refused),
        );
        return;
      }
      // The text no longer holds these goals, so only this box stands between them and a protocol that lacks them.
      const consent = el(
        "label",
        { class: "check" },
        el("input", { type: "checkbox", required: true }),
        "Save without them",
      );
      fill(
        outcome,
        refusals("of the file cannot be read", refused),
        refused.length > 0 && consent,
        warningNotice(warnings),
      );
      onText(text);
    } catch (error) {
      const phases = error instanceof ApiError && error.fields.phases;
      const buttons = (Array.isArray(phases) ? phases.map(String) : []).map((phase) =>
        el("button", { type: "button", onclick: () => onPhase?.(phase) }, phase),
      );
      fill(outcome, errorNotice(error), el("div", { class: "actions" }, buttons));
    }
  }
  /** @type {(files: File[], phase?: string) => Promise<void>} */
  const readFile = (files, phase) =>
    take(
      () => protocolsApi.read(files, phase),
      (chosen) => readFile(files, chosen),
    );
  const drop = fileDrop({
    label: "Drop a protocol's file here, or choose it",
    hint: "TG-263 lines, Varian's CSV, or Eclipse's goals or protocol. It replaces the text.",
    onFiles: readFile,
  });
  const names = starting.map(({ protocol }, i) => ({ value: String(i), label: protocol.name ?? "" }));
  const select = el("select", {}, options([{ value: "", label: "Choose a site…" }, ...names]));
  select.addEventListener("change", () => {
    if (!select.value) return;
    const { name, goals } = starting[Number(select.value)].protocol;
    take(() => protocolsApi.preview({ name, goals }));
  });
  const help = "For conventional fractions, with no target. Check each limit against its paper.";
  return [drop, field("Or start from QUANTEC", select, help), outcome];
}

/** @param {import("../router.js").Visit} visit The query holds a `text` and its `model`, or the `version` to edit. */
export async function protocolEditorView({ params, query, signal, setTitle }) {
  const [earlier, starting] = await Promise.all([
    params.id ? protocolsApi.one(params.id, query.get("version")) : undefined,
    protocolsApi.starting(),
  ]);
  const title = earlier ? `New version of ${earlier.name}` : "New protocol";
  setTitle(title);
  const name = el("input", { type: "text", maxlength: 100, required: !earlier });
  const text = el(
    "textarea",
    { rows: 14, spellcheck: "false", placeholder: EXAMPLE },
    earlier?.text ?? query.get("text"),
  );
  const [reading, outcome] = [el("div", { class: "stack" }), el("div")];
  const save = el("button", { type: "submit", class: "primary" }, "Save as a draft");
  let timer = 0;

  const requests = latestWins({
    signal,
    send: (/** @type {string} */ lines) => protocolsApi.preview({ text: lines }),
    onReply({ protocol, objectives, refused, warnings }, current) {
      if (!current) return;
      name.placeholder = protocol?.name ?? earlier?.name ?? "";
      name.required = !name.placeholder;
      save.disabled = !protocol || refused.length > 0;
      fill(
        reading,
        refusals("cannot be read", refused),
        warningNotice(warnings),
        protocol && [hint(courseText(protocol)), goalsTable(protocol, objectives)],
      );
    },
    onError: (error) => fill(reading, errorNotice(error)),
  });

  function update() {
    clearTimeout(timer);
    requests.forget();
    save.disabled = true;
    if (text.value.trim()) timer = setTimeout(() => requests.ask(text.value), TYPING_MS);
    else fill(reading, emptyState("No goal yet", "Type or paste goals, drop a file, or start from QUANTEC."));
  }
  text.addEventListener("input", update);
  update();

  const model_id = query.get("model");
  const evidence = model_id ? { model_id, subgroup: query.getAll("subgroup"), ...horizonIn(query) } : null;
  const keep = el("input", { type: "checkbox", checked: true });
  const onsubmit = submitHandler(save, outcome, async () => {
    const content = {
      text: text.value,
      name: name.value.trim() || null,
      evidence: keep.checked ? evidence : null,
    };
    const saved = await protocolsApi.save(content, earlier);
    navigate(protocolHref(saved.id, saved.version));
  });
  const form = el(
    "form",
    { class: "card stack protocol-editor", onsubmit },
    sources(starting, (lines) => {
      text.value = lines;
      update();
    }),
    field(
      "Goals",
      text,
      "One a line, as in Bladder: V40Gy <= 30%, variation 35%, priority 2. A CSV or XML can be pasted too.",
    ),
    field("Name", name, "It is stored, so name no patient."),
    evidence && el("label", { class: "check" }, keep, "Keep the model's answers for these goals as evidence"),
    outcome,
    el(
      "div",
      { class: "actions" },
      save,
      el("a", { href: earlier ? protocolHref(earlier.id) : "#/protocols" }, "Cancel"),
    ),
  );
  return page({ title }, el("div", { class: "columns" }, form, card({ title: "As it is read" }, reading)));
}

/**
 * Opens the editor on a workspace's limits, with the model as their evidence. A patient's covariates stay out of it.
 *
 * @param {string} modelId
 * @param {import("../workspace/inquiry.js").Inquiry} inquiry
 */
export function saveAsProtocolButton(modelId, inquiry) {
  const outcome = el("div");
  const button = actionButton("Save as protocol", outcome, async () => {
    const [lines, { subgroup, horizon }] = [inquiry.lines(), inquiry.among()];
    if (lines.length === 0) throw new Error("Set a constraint first, and wait for its answer.");
    const query = new URLSearchParams({ text: lines.join("\n"), model: modelId });
    navigate(`#/protocols/new?${withPopulation({ subgroup, horizon }, query)}`);
  });
  button.className = "link small";
  return el("div", {}, button, outcome);
}
