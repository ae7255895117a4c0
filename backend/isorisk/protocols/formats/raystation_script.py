"""A Python script that adds the goals to RayStation's open plan. Names stand in it only as string literals."""

from isorisk.limits.goal import Goal, Protocol
from isorisk.notices import Notice
from isorisk.protocols.formats import goal_conversion as restating

_TYPES = {
    ("V", "%"): "VolumeAtDose",
    ("V", "cc"): "AbsoluteVolumeAtDose",
    ("D", "%"): "DoseAtVolume",
    ("D", "cc"): "DoseAtAbsoluteVolume",
    ("Dmean", None): "AverageDose",
}
_SCALES = {"Gy": 100, "%": 0.01, "cc": 1, None: 0}

_SCRIPT = """\
# Clinical goals written by isorisk. Check each in RayStation after running this.
from connect import get_current

# Older releases of RayStation call it "AcceptanceLevel".
LIMIT_KEYWORD = "PrimaryAcceptanceLevel"

# Structure, criterion, type, parameter, limit and priority. Doses are cGy, and volumes are fractions or cc.
GOALS = [
{goals}
]

setup = get_current("Plan").TreatmentCourse.EvaluationSetup
for name, criterion, kind, parameter, limit, priority in GOALS:
    options = {{LIMIT_KEYWORD: limit}}
    if priority is not None:
        options["Priority"] = priority
    setup.AddClinicalGoal(
        RoiName=name,
        GoalCriteria=criterion,
        GoalType=kind,
        ParameterValue=parameter,
        IsComparativeGoal=False,
        **options
    )
"""


def held(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    goal = restating.without_cold_volume(restating.physical(goal, protocol, notes), notes)
    goal = restating.without_extremes(restating.with_dose_in_gy(goal, protocol, notes), notes)
    return restating.dropping(goal, notes, "variation", "aliases")


def write(protocol: Protocol) -> str:
    return _SCRIPT.format(goals="\n".join(map(_row, protocol.goals)))


def _row(goal: Goal) -> str:
    criterion = "AtMost" if goal.relation == "<=" else "AtLeast"
    parameter, limit = (
        round((goal.at or 0) * _SCALES[goal.at_unit], 8),
        round(goal.limit * _SCALES[goal.unit], 8),
    )
    rest = (criterion, _TYPES[goal.metric, goal.volume_unit], parameter, limit, goal.priority)
    # The prefix keeps escapes meaningful in the IronPython 2 of older releases.
    return f"    (u{goal.structure!a}, {', '.join(map(repr, rest))}),"
