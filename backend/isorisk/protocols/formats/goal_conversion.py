"""Restating a goal for a format that cannot hold it as it is. Each step says what it did, or refuses."""

from isorisk.limits.goal import Goal, Protocol
from isorisk.notices import Notice, refusal
from isorisk.protocols.constraints import in_gy

cannot_hold = refusal("not_in_format")

SMALL_VOLUME_CC = 0.03


def physical(goal: Goal) -> Goal:
    if goal.eqd2_alpha_beta:
        raise cannot_hold("The format has no EQD2, and would take the dose for a physical one.")
    return goal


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
