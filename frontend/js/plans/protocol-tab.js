/** The clinic's question: what does our whole protocol buy? */

import { ApiError } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { modelHref } from "../router.js";
import { actionButton, download, field } from "../ui/controls.js";
import { el, fill } from "../ui/dom.js";
import { constraintLabel } from "../ui/format.js";
import { card, syntheticBadge } from "../ui/layout.js";
import { emptyState, errorNotice, loadingState } from "../ui/states.js";
import { createPins } from "../workspace/pins.js";
import { plansApi } from "./api.js";
import { modelChoices } from "./choices.js";
import { questionBanner } from "./pieces.js";
import { protocolResults } from "./protocol-results.js";

/** @import { TabContext } from "../views/model-tabs.js" */

/** @param {TabContext} context */
export function protocolTab(context) {
  const { model, visit } = context;
  const choices = modelChoices(context);
  const pinned = createPins(visit)
    .get()
    .filter(({ model_id, subgroup, patient }) => model_id === model.id && !subgroup && !patient);
  const text = el("textarea", { rows: 8, spellcheck: "false", placeholder: "V40Gy <= 30%\nDmean <= 26Gy" });
  text.value = choices.protocol() || pinned.map(({ constraint }) => constraint).join("\n");
  const [results, problem] = [el("div", { class: "stack" }), el("div")];
  const save = async () => download(await plansApi.protocolCsv(model.id, text.value), "isorisk-protocol.csv");
  const csv = actionButton("Export CSV", problem, save);

  const requests = latestWins({
    signal: visit.signal,
    send: (/** @type {string} */ lines) => plansApi.protocol(model.id, lines),
    onReply(protocol, current) {
      if (!current) return;
      choices.set({ protocol: protocol.constraints.map(({ constraint }) => constraint).join("\n") });
      csv.hidden = false;
      fill(results, protocolResults(protocol, model.summary));
    },
    onError(error, lines) {
      // What was typed outlasts a sign-in or a restart, unless it is itself at fault.
      choices.set({ protocol: error instanceof ApiError && error.status === 422 ? "" : lines });
      fill(results, errorNotice(error));
    },
  });

  function clear() {
    requests.forget();
    csv.hidden = true;
    fill(
      results,
      emptyState("No answer yet", "Type or paste the constraints, then choose Work out the effect."),
    );
  }

  function ask() {
    clear();
    if (!text.value.trim()) return;
    fill(results, loadingState("Working out the effect…"));
    requests.ask(text.value);
  }

  text.addEventListener("input", () => {
    // The report must never show a set other than the one on this page.
    choices.set({ protocol: "" });
    clear();
  });
  text.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && ask(),
  );
  ask();
  const advice = "One per line, such as V40Gy<=30%, D2%<=65Gy, D2cc<=70Gy, Dmean<=26Gy or Dmax<=54Gy.";
  return el(
    "div",
    { class: "stack plan-tab" },
    questionBanner(
      "What would the whole protocol buy?",
      "This is the whole cohort's risk if every plan met all of these constraints. For one patient's risk, go to ",
      el("a", { href: modelHref(model.id, { tab: "plans", query: visit.query }) }, "their plans"),
      ".",
    ),
    el(
      "div",
      { class: "plan-layout" },
      card(
        { title: "Protocol" },
        field(constraintLabel(`Constraints on ${model.organ}`, model.summary.dose_label), text, advice),
        el(
          "div",
          {},
          el("button", { type: "button", class: "primary", onclick: ask }, "Work out the effect"),
        ),
      ),
      card({ title: "Joint effect", actions: [syntheticBadge(model), csv] }, problem, results),
    ),
  );
}
