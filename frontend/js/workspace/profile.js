/** The change in risk against the volume limit, at the constraint's dose. */

import { api } from "../api/client.js";
import { latestWins } from "../api/latest.js";
import { subjectOf } from "../plots/download/description.js";
import { uprightMarker } from "../plots/download/drawing.js";
import { createPlot, place } from "../plots/plot.js";
import { axis, line, toPercent } from "../plots/plotly.js";
import { el, fill } from "../ui/dom.js";
import { trimmed, typeset } from "../ui/format.js";
import { hint } from "../ui/layout.js";
import { errorState, loadingState } from "../ui/states.js";
import { themeColour } from "../ui/theme.js";
import { ANSWER_NAMES, answerTo, questionControl } from "../ui/two-answers.js";
import { noticesOf } from "../ui/verdict.js";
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
 * The reversal of the profile's limit that is nearest to this one, if that looks worse than a looser limit.
 *
 * @param {Profile} profile
 * @param {number} volume In the model's unit.
 */
function reversalNear({ effects, reversals }, volume) {
  /** @param {Effect} effect */
  const distance = (effect) => Math.abs(Number(effect.volume) - volume);
  const [nearest] = effects.toSorted((a, b) => distance(a) - distance(b));
  return reversals.find(({ stricter }) => stricter === nearest.constraint);
}

/**
 * `reversal` belongs under the answer. It says why the open limit looks worse than a looser one, whichever answer the
 * plot shows.
 *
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
  const reversal = el("p", { class: "notice reversal", hidden: true });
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
    const describe = () => ({
      ...subjectOf(model, profile),
      title: `${titleAt(profile.dose_gy)}: ${ANSWER_NAMES[question.get()].toLowerCase()}`,
      caption: `The change in risk, in percentage points, under each limit. ${caption().join("")}`,
    });
    return plot.draw(() => profileFigure(profile, volumeAxis(model), question.get()), describe);
  }

  /** @param {number} dose */
  const titleAt = (dose) => `Change in risk by volume limit at ${trimmed(dose)} ${model.summary.dose_label}`;

  function caption() {
    const isBound = question.get() === "replanning" && loaded?.effects[0]?.replanned?.at_most;
    const reversed = question.get() === "past_plans" && reversal.hidden && loaded?.reversals[0];
    return [
      isBound ? "This is the most that re-planning could deliver. " : "",
      `${band}Blank where there is too little data. `,
      ...noticesOf(loaded?.effects[0], "after_last_event").map((text) => `${text} `),
      reversed ? typeset(reversed.explanation) : "",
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
    const { point, status, limits } = inquiry.get();
    const geometry = plot.geometry();
    const fresh = point !== null && point.x === drawnDose;
    const dose = drawnDose ?? wantedDose;
    panel.hidden =
      dose === null || limits.length > 1 || status === "failed" || (status === "answered" && point === null);
    panel.dataset.status = fresh ? "answered" : "pending";
    title.textContent = titleAt(dose ?? 0);
    const near = fresh && !panel.hidden && loaded && reversalNear(loaded, point.y / volumeAxis(model).scale);
    reversal.hidden = !near;
    fill(reversal, near && `${ANSWER_NAMES.past_plans}: ${typeset(near.explanation)}`);
    fill(help, caption());
    marker.hidden = !fresh || !geometry;
    if (fresh && geometry) place(marker, { x: geometry.toPixel({ x: point.y, y: 0 }).x, y: 0 });
  }

  fill(cover, loadingState("Loading…"));
  plot.onLayout(refresh);
  plot.onDownload((geometry) => {
    const { point, text } = inquiry.get();
    return point && !marker.hidden ? uprightMarker(geometry, point.y, typeset(text)) : {};
  });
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
  return { element: panel, reversal };
}
