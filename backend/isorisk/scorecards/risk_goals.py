"""Goals on a risk, such as `Xerostomia: NTCP <= 20%`, judged by the models that the scorecard shows."""

from collections.abc import Sequence

from isorisk.dvh.structure_names import match_structure
from isorisk.limits.goal import Goal
from isorisk.limits.goal_evaluation import Evaluation, outcome_between
from isorisk.notices import Notice, listed
from isorisk.results import NoticeInfo
from isorisk.scorecards.card import RiskRow
from isorisk.wording import risk_in_prose

_RED_ITEM = NoticeInfo(code="red_item", text="its model has a red item in its trust summary.")


def rows_for(goal: Goal, rows: Sequence[RiskRow]) -> list[RiskRow]:
    """The risks that a goal names: by their whole endpoint, else by their complication, else by their organ."""
    names = [goal.structure, *goal.aliases]
    wanted = [_words(name) for name in names]

    def called(row: RiskRow) -> list[list[str]]:
        return [_words(row.endpoint), *([_words(row.published.complication)] if row.published else [])]

    by_endpoint = [row for row in rows if _words(row.endpoint) in wanted]
    by_words = [
        row for row in rows if any(set(own) >= set(name) for own in called(row) for name in wanted if name)
    ]
    by_organ = [row for row in rows if any(match_structure(name, row.organs[:1]) for name in names)]
    return by_endpoint or by_words or by_organ


def evaluate_risk_goal(goal: Goal, rows: Sequence[RiskRow], plan: int) -> Evaluation:
    """How one plan's estimated risk stands to a goal. With several `rows` the result must hold for each."""
    if not rows:
        text = f"No model on this scorecard gives the risk of {goal.structure}. Name one of its risks, or an organ."
        return Evaluation("cannot_tell", reason=Notice("model_needed", text))
    cells = [row.plans[plan] for row in rows]
    if reason := next((cell.reason for cell in cells if cell.reason), None):
        return Evaluation("cannot_tell", reason=reason.notice())
    risks = [100 * (cell.ntcp.estimate or 0) for cell in cells]
    doubts = [flag for cell in cells for flag in cell.flags]
    # A red item's own words stay with the risk, where they are screened for a planner.
    doubts += [_RED_ITEM for row in rows if row.red_items]
    value, margin = max(risks), goal.limit - max(risks)
    if doubts:
        return Evaluation("cannot_tell", value, margin, doubts[0].notice().at("The risk is in doubt"))
    result = outcome_between(goal, min(risks), value)
    if len(rows) == 1:
        return Evaluation(result, value, margin)
    each = listed(
        f"{row.endpoint} ({row.organs[0]}) at {risk_in_prose(x / 100)}"
        for row, x in zip(rows, risks, strict=True)
    )
    remedy = " Name one of them in the goal." if result == "cannot_tell" else ""
    return Evaluation(
        result, value, margin, Notice("several_risks", f"This is the highest of: {each}.{remedy}")
    )


def _words(text: str) -> list[str]:
    return "".join(each if each.isalnum() else " " for each in text.casefold()).split()
