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

# Older releases of RayStation call it "AcceptanceLevel", and take no variation.
LIMIT_KEYWORD = "PrimaryAcceptanceLevel"

# Structure, criterion, type, parameter, limit, variation and priority. Doses are cGy, and volumes fractions or cc.
GOALS = [
{goals}
]

setup = get_current("Plan").TreatmentCourse.EvaluationSetup
skipped = []
for name, criterion, kind, parameter, limit, variation, priority in GOALS:
    goal = dict(RoiName=name, GoalCriteria=criterion, GoalType=kind, ParameterValue=parameter, IsComparativeGoal=False)
    goal[LIMIT_KEYWORD] = limit
    if priority is not None:
        goal["Priority"] = priority
    label = u"%s: %s %s %s at %s" % (name, kind, criterion, limit, parameter)
    try:
        if variation is not None:
            try:
                setup.AddClinicalGoal(SecondaryAcceptanceLevel=variation, **goal)
                continue
            except Exception:
                setup.AddClinicalGoal(**goal)
                skipped.append(u"The variation of %s" % label)
                continue
        setup.AddClinicalGoal(**goal)
    except Exception as error:
        # RayStation refuses a goal that is there already, and one on a structure that is not.
        skipped.append(u"%s (%s)" % (label, error))
for each in skipped:
    print(u"Skipped: " + each)
"""


def held(goal: Goal, protocol: Protocol, notes: list[Notice]) -> Goal:
    goal = restating.without_cold_volume(restating.physical(goal, protocol, notes), notes)
    goal = restating.without_extremes(restating.with_dose_in_gy(goal, protocol, notes), notes)
    return restating.dropping(goal, notes, "aliases")


def write(protocol: Protocol) -> str:
    return _SCRIPT.format(goals="\n".join(map(_row, protocol.goals)))


def _row(goal: Goal) -> str:
    criterion = "AtMost" if goal.relation == "<=" else "AtLeast"
    parameter, limit = (
        round((goal.at or 0) * _SCALES[goal.at_unit], 8),
        round(goal.limit * _SCALES[goal.unit], 8),
    )
    variation = None if goal.variation is None else round(goal.variation * _SCALES[goal.unit], 8)
    rest = (criterion, _TYPES[goal.metric, goal.volume_unit], parameter, limit, variation, goal.priority)
    # The prefix keeps escapes meaningful in the IronPython 2 of older releases.
    return f"    (u{goal.structure!a}, {', '.join(map(repr, rest))}),"
