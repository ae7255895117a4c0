/** The change in risk against the volume limit, at the constraint's dose. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { createPlot, place } from "../plots/plot.js";
import { axis, line, toPercent } from "../plots/plotly.js";
import { el, fill } from "../ui/dom.js";
import { trimmed, typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { errorState, loadingState } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";
import { answerTo, questionControl } from "../ui/two-answers.js";
import { onAxis, volumeAxis } from "../ui/volume-axis.js";

/** @import { Effect, Profile, EffectQuestion, ReadyModel } from "../api/types.js" */
/** @import { ChosenQuestion } from "../ui/two-answers.js" */
/** @import { VolumeAxis } from "../ui/volume-axis.js" */
/** @import { Inquiry } from "./inquiry.js" */

/** A profile costs about twenty effects, so a drag passing over a dose does not ask for it. */
const REST_MS = 120;

/**
 * The unbroken runs of effects that have an interval: a band is never drawn across a gap.
 *
 * @param {Effect[]} effects
 * @param {EffectQuestion} question
 */
function runsWithInterval(effects, question) {
  /** @type {Effect[][]} */
  const runs = [[]];
  for (const effect of effects) {
    const { lower, upper } = answerTo(effect, question).difference;
    if (lower === null || upper === null) runs.push([]);
    else runs[runs.length - 1].push(effect);
  }
  return runs.filter((run) => run.length > 1);
}

/**
 * @param {Profile} profile
 * @param {VolumeAxis} volumes
 * @param {EffectQuestion} question
 */
function profileFigure(profile, volumes, question) {
  const effects = [...profile.effects];
  // Past the limit that every plan met, nothing changes.
  const loosest = effects.at(-1);
  if (loosest?.support.share_meeting === 1) effects.push({ ...loosest, volume: volumes.top / volumes.scale });
  /** @param {Effect[]} run */
  const limits = (run) =>
    onAxis(
      volumes,
      run.map(({ volume }) => volume),
    );
  /** @type {(run: Effect[], part: "estimate" | "lower" | "upper") => (number | null)[]} */
  const changes = (run, part) => toPercent(run.map((effect) => answerTo(effect, question).difference[part]));
  const drawn = [
    ...changes(effects, "lower"),
    ...changes(effects, "estimate"),
    ...changes(effects, "upper"),
  ].map(Number);
  const [least, most] = [Math.min(-1, ...drawn), Math.max(0, ...drawn)];
  const room = (most - least) / 6;
  const bands = runsWithInterval(effects, question).map((run) =>
    line(
      [...limits(run), ...limits(run).reverse()],
      [...changes(run, "upper"), ...changes(run, "lower").reverse()],
      { width: 0 },
      { fill: "toself", fillcolor: themeColour("band") },
    ),
  );
  const label = { text: "no change", x: 0, y: 0, xanchor: "left", yanchor: "bottom", showarrow: false };
  return {
    data: [
      ...bands,
      line([0, volumes.top], [0, 0], { color: themeColour("muted"), width: 1, dash: "dot" }),
      line(limits(effects), changes(effects, "estimate"), { color: themeColour("accent"), width: 2 }),
    ],
    layout: {
      xaxis: axis(`Volume limit (${volumes.unit})`, { range: [0, volumes.top], fixedrange: true }),
      yaxis: axis("Change (points)", { range: [least - room / 2, most + room], fixedrange: true, nticks: 5 }),
      annotations: [label],
    },
  };
}

/**
 * @param {ReadyModel} model
 * @param {Inquiry} inquiry
 * @param {ChosenQuestion} question
 * @param {AbortSignal} signal
 */
export function profilePanel(model, inquiry, question, signal) {
  const margin = { l: 54, r: 12, t: 6, b: 40 };
  const plot = createPlot({ label: "The change in risk against the volume limit", signal, margin });
  const marker = el("div", { class: "profile-marker", hidden: true });
  plot.overlay.append(marker);
  const title = el("h2");
  const cover = el("div", { class: "cover" });
  const band = model.bootstrap > 0 ? "With its 95% band. " : "";
  const help = hint();
  const panel = el(
    "div",
    { class: "profile" },
    title,
    questionControl("Answer in the profile", question),
    el("div", { class: "stage" }, plot.element, cover),
    help,
  );

  /** @type {number | null} */
  let wantedDose = null;
  /** @type {number | null} */
  let drawnDose = null;
  let { horizon } = inquiry.get();
  let timer = 0;
  /** @type {Profile | null} */
  let loaded = null;

  /** @param {Profile} profile */
  function draw(profile) {
    loaded = profile;
    return plot.draw(() => profileFigure(profile, volumeAxis(model), question.get()));
  }

  /** @param {string} constraint The open one. If it looks worse than a looser limit, that is the one explained. */
  function caption(constraint) {
    const reversals = question.get() === "past_plans" ? (loaded?.reversals ?? []) : [];
    const reversal = reversals.find(({ stricter }) => stricter === constraint) ?? reversals[0];
    const isBound = question.get() === "replanning" && loaded?.effects[0]?.replanned?.at_most;
    return [
      isBound && "This is the most that re-planning could deliver. ",
      `${band}Blank where there is too little data. `,
      reversal && typeset(reversal.explanation),
    ];
  }

  /** @param {unknown} error */
  function fail(error) {
    fill(
      cover,
      errorState(error, () => wantedDose !== null && requests.ask(wantedDose)),
    );
  }

  const requests = latestWins({
    signal,
    lanes: 1,
    send: (/** @type {number} */ dose) => api.profile(model.id, dose, inquiry.among()),
    async onReply(profile, _current, dose) {
      const askedFor = horizon;
      try {
        await draw(profile);
      } catch (error) {
        return fail(error);
      }
      if (askedFor !== horizon) return;
      drawnDose = dose;
      fill(cover);
      refresh();
    },
    onError: fail,
  });

  function refresh() {
    const { point, status, limits, text } = inquiry.get();
    const geometry = plot.geometry();
    const fresh = point !== null && point.x === drawnDose;
    const dose = drawnDose ?? wantedDose;
    panel.hidden =
      dose === null || limits.length > 1 || status === "failed" || (status === "answered" && point === null);
    panel.dataset.status = fresh ? "answered" : "pending";
    title.textContent = `Change in risk by volume limit at ${trimmed(dose ?? 0)} ${model.summary.dose_label}`;
    fill(help, caption(text));
    marker.hidden = !fresh || !geometry;
    if (fresh && geometry) place(marker, { x: geometry.toPixel({ x: point.y, y: 0 }).x, y: 0 });
  }

  fill(cover, loadingState("Loading…"));
  plot.onLayout(refresh);
  question.watch(() => loaded && draw(loaded).then(refresh, fail));
  inquiry.watch(({ point, limits, horizon: next }) => {
    if (next !== horizon) {
      requests.forget();
      [horizon, wantedDose, drawnDose] = [next, null, null];
    }
    if (point && limits.length === 1 && point.x !== wantedDose) {
      wantedDose = point.x;
      clearTimeout(timer);
      timer = setTimeout(() => requests.ask(point.x), REST_MS);
    }
    refresh();
  });
  return panel;
}
