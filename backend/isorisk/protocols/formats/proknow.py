"""A ProKnow scorecard template, as the body that its API takes at `/metrics/templates`."""

import json
from typing import Any

from isorisk.limits.goal import Goal, Protocol
from isorisk.notices import Notice
from isorisk.protocols.formats import goal_conversion as restating

_TYPES = {
    ("V", "%"): "VOLUME_PERCENT_DOSE_ROI",
    ("V", "cc"): "VOLUME_CC_DOSE_ROI",
    ("D", "%"): "DOSE_VOLUME_PERCENT_ROI",
    ("D", "cc"): "DOSE_VOLUME_CC_ROI",
    ("DC", "cc"): "DOSE_VOLUME_MINUS_CC_ROI",
    ("Dmean", None): "MEAN_DOSE_ROI",
    ("Dmax", None): "MAX_DOSE_ROI",
    ("Dmin", None): "MIN_DOSE_ROI",
}
_COLOURS = {"Pass": [0, 158, 115], "Variation": [230, 159, 0], "Fail": [213, 94, 0]}


def held(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    goal = restating.physical(goal, protocol, notes)
    if (goal.metric, goal.volume_unit) not in _TYPES:
        goal = restating.without_cold_volume(goal, notes)
    return restating.dropping(restating.with_dose_in_gy(goal, protocol, notes), notes, "priority", "aliases")


def write(protocol: Protocol) -> str:
    computed = [
        {
            "type": _TYPES[goal.metric, goal.volume_unit],
            "roi_name": goal.structure,
            "arg_1": goal.at,
            "arg_2": None,
            "objectives": _bins(goal),
        }
        for goal in protocol.goals
    ]
    return (
        json.dumps({"name": protocol.name or "isorisk", "computed": computed, "custom": []}, indent=2) + "\n"
    )


def _bins(goal: Goal) -> list[dict[str, Any]]:
    """A goal's scoring ranges, in rising order.

    A boundary belongs to the range that names it, so a value at the limit passes.
    """
    edge = "max" if goal.relation == "<=" else "min"
    edges = {"Pass": {edge: goal.limit}}
    if goal.variation is not None and goal.variation != goal.limit:
        edges["Variation"] = {edge: goal.variation}
    edges["Fail"] = {}
    return [{"label": label, "color": _COLOURS[label], **own} for label, own in edges.items()][:: goal.sign]
