"""The risk that a plan among the department's best would have, for this patient's anatomy."""

from dataclasses import replace
from typing import Any

from isorisk.notices import Notice
from isorisk.results import Interval
from isorisk.scorecards.card import DrawnCurve, HelpfulStep, RiskRow
from isorisk.scorecards.expected import Expectation
from isorisk.scorecards.local_risks import AppliedModel
from isorisk.scorecards.matching import Organ
from isorisk.scorecards.published_risks import AppliedPublished
from isorisk.scorecards.steps import LEAST_GAIN, NO_DOSE_RESPONSE
from isorisk.wording import risk_in_prose, shown_change

_NO_ANSWER = {
    "anatomy_in_doubt": "The expected DVH is in doubt, so the risk of the best plans cannot be told.",
    "flagged": "This plan is unlike the cohort's or incomplete, so it cannot be set beside the best plans.",
    "no_dose_response": NO_DOSE_RESPONSE,
    "best_unscored": "The model of risk cannot score the best plans for this anatomy.",
}


def best_plan(
    applied: AppliedModel | AppliedPublished, row: RiskRow, plan: int, organ: Organ, expected: Expectation
) -> HelpfulStep:
    """Set a plan that has an NTCP in `row` beside the same plan with the best plans' curve of one organ."""
    cell, own = row.plans[plan], organ.curves[plan]
    about: dict[str, Any] = {
        "by": "anatomy",
        "plan": cell.plan,
        "model_id": row.model_id,
        "endpoint": row.endpoint,
    }
    if expected.in_doubt or own is None:
        return _none("anatomy_in_doubt", about)
    best = replace(expected.best, structure=own.structure, volume_cc=own.volume_cc or expected.best.volume_cc)
    if isinstance(applied, AppliedPublished):
        risk = applied.risk(plan, {organ: best})
        if isinstance(risk, Notice) or risk.ntcp is None:
            return _none("best_unscored", about)
        after, change = Interval(estimate=risk.ntcp), Interval(estimate=risk.ntcp - (cell.ntcp.estimate or 0))
        is_extrapolated = False
    elif cell.flags or not applied.model.plan_models.responds:
        return _none("flagged" if cell.flags else "no_dose_response", about)
    else:
        curves, name = applied.curves(plan), applied.candidate.organs[applied.organs.index(organ)]
        found = applied.compare([curves, curves | {name: best}], [applied.plans[plan].fractions] * 2)
        if not found.differences:
            return _none("best_unscored", about)
        after, change = (
            getattr(x, found.estimator) for x in (found.plans[1].ntcp, found.differences[0].difference)
        )
        is_extrapolated = bool(found.plans[1].flags)
    risks = f"{risk_in_prose(after.estimate)}, against this plan's {risk_in_prose(cell.ntcp.estimate)}"
    lead = f"For this anatomy, a plan among the department's best would have a risk of {row.endpoint} of {risks}."
    if (change.estimate or 0) > -LEAST_GAIN:
        text = (
            f"This plan's risk of {row.endpoint} is already as low as the department's best for this anatomy."
        )
        return HelpfulStep(**about, text=text, code="among_best")
    is_sure = change.upper is not None and change.upper <= -LEAST_GAIN and not is_extrapolated
    return HelpfulStep(
        **about,
        text=f"{lead} That risk is an extrapolation." if is_extrapolated else lead,
        ntcp_after=after,
        change=change,
        shown=shown_change(cell.ntcp, after, change),
        verdict="lower" if is_sure else "inconclusive",
        curve=DrawnCurve(dose_gy=best.dose_gy.tolist(), volume=best.volume.tolist()),
    )


def _none(code: str, about: dict[str, Any]) -> HelpfulStep:
    return HelpfulStep(**about, text=_NO_ANSWER[code], code=code)
