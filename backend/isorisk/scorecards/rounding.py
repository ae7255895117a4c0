"""The printed figures of a scorecard's rows, which the page and the command line both show."""

from collections.abc import Sequence

from isorisk.limits.goal import Goal
from isorisk.scorecards.card import GoalCell, RiskDifference, RiskRow, ShownGoal
from isorisk.wording import fixed, shown_change, signed

_MOST_DECIMALS = 4


def with_goal_figures(goal: Goal, cells: Sequence[GoalCell]) -> list[GoalCell]:
    """Each plan's value, margin and change, rounded alike, so that the printed figures add up."""
    digits, first = _decimals(goal, cells), cells[0].value

    def figures(value: float) -> ShownGoal:
        rounded = round(value, digits)
        return ShownGoal(
            value=fixed(rounded, digits),
            margin=signed(goal.sign * (goal.limit - rounded), digits),
            change=None if first is None else signed(rounded - round(first, digits), digits),
        )

    return [
        cell if cell.value is None else cell.model_copy(update={"shown": figures(cell.value)})
        for cell in cells
    ]


def with_risk_figures(row: RiskRow) -> RiskRow:
    """The row with each difference between plans as it is printed."""
    ntcp = {cell.plan: cell.ntcp for cell in row.plans}

    def worded(each: RiskDifference) -> RiskDifference:
        shown = shown_change(ntcp[each.reference], ntcp[each.plan], each.difference)
        if shown.estimate == signed(0, 1) and each.verdict in ("lower", "higher"):
            shown = shown.model_copy(update={"estimate": "<0.1"})
        return each.model_copy(update={"shown": shown})

    return row.model_copy(update={"differences": list(map(worded, row.differences))})


def _decimals(goal: Goal, cells: Sequence[GoalCell]) -> int:
    """Those of the limit, and enough that no value is rounded onto a limit that it misses."""
    bounds = (goal.limit, goal.variation)
    missed = [c.value for c in cells if c.result != "pass" and c.value is not None and c.value not in bounds]
    for digits in range(1, _MOST_DECIMALS):
        if round(goal.limit, digits) == goal.limit and all(
            round(each, digits) not in bounds for each in missed
        ):
            return digits
    return _MOST_DECIMALS
