"""Restating a goal for a format that cannot hold it as it is. Each step says what it did, or refuses."""

import numpy as np

from isorisk.dvh.eqd2 import physical_gy
from isorisk.limits.goal import Goal, Protocol
from isorisk.limits.grammar import spares_organ
from isorisk.notices import Notice, refusal
from isorisk.protocols.constraints import in_gy

cannot_hold = refusal("not_in_format")

SMALL_VOLUME_CC = 0.03


def physical(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    """The goal as a limit on the physical DVH, which is all that a planning system's goals can be.

    EQD2 rises with dose, so a point of the DVH converts exactly. It is rounded to the stricter 0.01 Gy.
    """
    if goal.metric in ("gEUD", "NTCP"):
        raise cannot_hold(f"The format has no goal on {goal.metric}. A scorecard checks it.")
    if not goal.eqd2_alpha_beta:
        return goal
    if goal.averages_dose:
        raise cannot_hold(
            "The format has no EQD2, and a mean in EQD2 has no one physical dose. A scorecard checks it."
        )
    if not protocol.fractions:
        raise cannot_hold(
            "The format has no EQD2. Give the protocol its number of fractions, to convert the goal."
        )
    in_cgy = (100 * physical_gy(np.array(goal.doses), protocol.fractions, goal.eqd2_alpha_beta)).round(6)
    stricter = np.floor if spares_organ(goal.metric, goal.relation) else np.ceil
    converted = goal.changed(eqd2_alpha_beta=None).with_doses((stricter(in_cgy) / 100).tolist())
    return _noted(
        goal,
        converted,
        notes,
        f"its physical dose, which holds for {protocol.fractions} equal fractions only",
    )


def with_dose_in_gy(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    return _noted(goal, in_gy(goal, protocol), notes, "by the protocol's prescription")


def without_cold_volume(goal: Goal, notes: list[Notice]) -> Goal:
    """Restates a cold-volume goal (CV or DC) as V or D. In percent, they are the same counted from the other end."""
    if goal.metric not in ("CV", "DC"):
        return goal
    if goal.volume_unit == "cc":
        raise cannot_hold("The format has no goal on a spared volume in cc.")
    if goal.metric == "DC":
        return _noted(goal, goal.changed(metric="D", at=100 - (goal.at or 0)), notes, "which means the same")
    variation = None if goal.variation is None else 100 - goal.variation
    relation = "<=" if goal.relation == ">=" else ">="
    turned = goal.changed(metric="V", relation=relation, limit=100 - goal.limit, variation=variation)
    return _noted(goal, turned, notes, "which means the same")


def without_extremes(goal: Goal, notes: list[Notice]) -> Goal:
    """Restates a goal on Dmax or Dmin, for a format that has no sure code for them."""
    if goal.metric == "Dmin":
        return _noted(goal, goal.changed(metric="D", at=100, at_unit="%"), notes, "which means the same")
    if goal.metric != "Dmax":
        return goal
    near = goal.changed(metric="D", at=SMALL_VOLUME_CC, at_unit="cc")
    return _noted(goal, near, notes, "which is a little lower than the maximum")


def dropping(goal: Goal, notes: list[Notice], *fields: str) -> Goal:
    """The goal without those of `variation`, `priority` and `aliases` that the format has no place for."""
    lost = [name for name in fields if getattr(goal, name) not in (None, ())]
    if lost:
        notes.append(Notice("detail_left_out", f"Written without its {' and '.join(lost)}.", details=lost))
    return goal.changed(**{name: () if name == "aliases" else None for name in lost})


def _noted(goal: Goal, restated: Goal, notes: list[Notice], why: str) -> Goal:
    if restated != goal:
        notes.append(Notice("restated", f"Written as {restated.objective}, {why}."))
    return restated
