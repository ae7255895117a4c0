/** The pinned limits on the plot, and the open plan's pass or fail at each pin and handle. */

import { latestWins } from "../../api/latest.js";
import { typeset } from "../../ui/format.js";
import { volumeAxis } from "../../ui/volume-axis.js";
import { plottedLimits } from "../limits.js";

/** @import { Pin, ReadyModel } from "../../api/types.js" */
/** @import { Mark, Marks } from "../../plots/marks.js" */
/** @import { Point } from "../../plots/plot.js" */
/** @import { Inquiry } from "../inquiry.js" */
/** @import { Pins } from "../pins.js" */
/** @import { Plan } from "../plan.js" */

/** Each check sends the plan's files again, so it waits for the handle to rest. */
const REST_MS = 400;

/** @type {(planName: string, text: string, point: Point, meets: boolean | null, onPick: () => void) => Mark} */
function markOf(planName, text, point, meets, onPick) {
  if (meets === null)
    return { point, kind: "pinned", label: typeset(text), name: `Pinned: ${typeset(text)}`, onPick };
  const [kind, symbol] = meets ? ["meets", "✓"] : ["fails", "×"];
  const label = `${planName} ${kind} ${typeset(text)}`;
  return { point, kind, symbol, label, name: label, onPick };
}

/**
 * @param {{model: ReadyModel, inquiry: Inquiry, marks: Marks, pins: Pins, plan: Plan, show: (pin: Pin) => void,
 *   signal: AbortSignal}} workspace
 */
export function markPins({ model, inquiry, marks, pins, plan, show, signal }) {
  const model_id = model.id;
  /** @type {Map<string, boolean | null>} Whether the open plan meets each limit that a handle has rested at. */
  const checked = new Map();
  let [timer, drawn] = [0, ""];

  function draw() {
    /** @type {Map<string, Mark>} One limit may be in several pins, and under a handle. */
    const found = new Map();
    for (const { text, point } of inquiry.get().limits) {
      const meets = checked.get(text) ?? null;
      if (!point || meets === null) continue;
      const mark = markOf(plan.name(), text, point, meets, () => inquiry.ask(text));
      // The handle's own label names the limit.
      found.set(text, { ...mark, kind: `${mark.kind} on-handle`, label: `${plan.name()} ${mark.kind}` });
    }
    for (const pin of pins.get().filter((each) => each.model_id === model_id)) {
      for (const { text, point } of plottedLimits({ limits: pins.limitsOf(pin) }, volumeAxis(model))) {
        const meets = plan.rowFor({ model_id, constraint: text })?.meets ?? null;
        if (point && !found.has(text))
          found.set(
            text,
            markOf(plan.name(), text, point, meets, () => show(pin)),
          );
      }
    }
    const next = JSON.stringify([pins.get(), ...found.values()]);
    if (next !== drawn) marks.set("pins", [...found.values()]);
    drawn = next;
  }

  const requests = latestWins({
    signal,
    lanes: 1,
    send: plan.against,
    onReply({ rows }, _current, texts) {
      for (const [i, text] of texts.entries()) checked.set(text, rows[i].meets);
      draw();
    },
    onError() {
      // The handle stays unmarked. The plan's own card says what is wrong with its files.
    },
  });

  function update() {
    clearTimeout(timer);
    const { status, limits } = inquiry.get();
    const unchecked = limits.filter(({ metric, text }) => metric !== null && !checked.has(text));
    if (status === "answered" && plan.get().result && unchecked.length > 0)
      timer = setTimeout(() => requests.ask(unchecked.map(({ text }) => text)), REST_MS);
    draw();
  }
  plan.watch(() => {
    requests.forget();
    checked.clear();
    update();
  });
  pins.watch(draw);
  pins.watchLimits(draw);
  inquiry.watch(update);
}
