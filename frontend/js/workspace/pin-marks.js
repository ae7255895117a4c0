/** The pinned limits on the plot, each with the open plan's pass or fail. */

import { typeset } from "../ui/format.js";
import { volumeAxis } from "../ui/volume-axis.js";
import { limitsOf } from "./limits.js";

/** @import { Pin, ReadyModel } from "../api/types.js" */
/** @import { Mark, Marks } from "../plots/marks.js" */
/** @import { Pins } from "./pins.js" */
/** @import { Plan } from "./plan.js" */

/** @param {{model: ReadyModel, marks: Marks, pins: Pins, plan: Plan, show: (pin: Pin) => void}} workspace */
export function markPins({ model, marks, pins, plan, show }) {
  function draw() {
    /** @type {Map<string, Mark>} One limit may be in several pins. */
    const found = new Map();
    for (const pin of pins.get().filter(({ model_id }) => model_id === model.id)) {
      for (const { text, point } of limitsOf(pin.constraint, volumeAxis(model))) {
        if (!point || found.has(text)) continue;
        const meets = plan.rowFor({ model_id: model.id, constraint: text })?.meets ?? null;
        const [kind, symbol, word] =
          meets === null
            ? ["pinned", "", ""]
            : meets
              ? ["meets", "✓", "Plan meets "]
              : ["fails", "×", "Plan fails "];
        const label = word + typeset(text);
        found.set(text, {
          point,
          kind,
          symbol,
          label,
          name: word ? label : `Pinned: ${label}`,
          onPick: () => show(pin),
        });
      }
    }
    marks.set("pins", [...found.values()]);
  }
  pins.watch(draw);
  plan.watch(draw);
}
