"""What an effect's numbers amount to: the verdict, its reason, the cautions and the E-value."""

from typing import TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import EValue, Verdict
from isorisk.effects.estimators.interface import Estimates, Estimator
from isorisk.effects.weighting.adjustment import Weighting
from isorisk.effects.weighting.support import LEAST_EFFECTIVE_SIZE
from isorisk.notices import Notice
from isorisk.results import Interval
from isorisk.sample.sample import LARGEST_NEGLIGIBLE_SHARE

Decision: TypeAlias = tuple[Verdict, Notice]

EVERYONE_MET = Notice(
    "everyone_met", "Every past plan already met this constraint, so imposing it changes nothing."
)
_FEW_EVENTS = 3
_REASONS = {
    "no_events": "None of these patients had the complication, so no change can be seen.",
    "no_intervals": "There is no interval, so chance cannot be ruled out. Fit with bootstrap resamples.",
    "below_no_change": "The whole 95% interval lies below no change.",
    "above_no_change": "Plans that met this had more toxicity, not less, which points to confounding.",
    "includes_no_change": "The 95% interval includes no change, so this cohort cannot tell a benefit from chance.",
}


def decide(ratio: Interval, observed_risk: float) -> Decision:
    """The verdict on a supported effect. It is a benefit only if the ratio's whole interval lies below 1."""
    if observed_risk == 0:
        code = "no_events"
    elif ratio.upper is None or ratio.lower is None:
        code = "no_intervals"
    elif ratio.upper < 1:
        code = "below_no_change"
    elif ratio.lower > 1:
        code = "above_no_change"
    else:
        code = "includes_no_change"
    return "benefit" if code == "below_no_change" else "inconclusive", Notice(code, _REASONS[code])


def unsupported(weighting: Weighting) -> Decision:
    """The verdict when too few past plans met a constraint, with the reason that a planner can act on."""
    overlap = weighting.overlap
    meeting, size = int(weighting.met[0].sum()), overlap.effective_size[0]
    worth, needed = f"{np.floor(10 * size) / 10:g}", f"an answer needs {LEAST_EFFECTIVE_SIZE}"
    too_few = size < LEAST_EFFECTIVE_SIZE - 1e-9
    # Outside strata, a group that lacks plans is why a few plans carry the weight.
    for_a_group = not overlap.groups.stratified and overlap.thin_share[0] > LARGEST_NEGLIGIBLE_SHARE
    if weighting.soft and too_few:
        reason = f"The past plans that come near this are worth {worth} after weighting; {needed}."
    elif not weighting.met[0].any():
        reason = "No past plan met this constraint."
    elif meeting < LEAST_EFFECTIVE_SIZE and not weighting.soft:
        reason = f"Only {meeting} past {'plan' if meeting == 1 else 'plans'} met this; {needed}."
    elif too_few and (overlap.estimable[0] or not overlap.thin[0].any()) and not for_a_group:
        reason = f"Only {meeting} past plans met this, worth {worth} after weighting; {needed}."
    else:
        reason = f"Too few past plans met this among some patients: {overlap.thin_groups()}."
        return "unsupported", Notice("thin_groups", reason)
    return "unsupported", Notice("too_few_met", reason)


def cautions(weighting: Weighting, outcome: Floats, estimates: Estimates, estimator: Estimator) -> list[str]:
    """What should make a reader wary of a supported effect: thin groups, few events, or a check that disagrees."""
    ratio, check = estimates.risk_ratio, estimates.doubly_robust
    found: list[str] = []
    if weighting.overlap.thin[0].any():
        found.append(
            Notice(
                "thin_groups",
                f"The answer does not speak for a few patients: {weighting.overlap.thin_groups()}.",
            )
        )
    met = weighting.met[0] > 0
    if (events := int(outcome[met].sum())) < _FEW_EVENTS:
        text = (
            f"{events} of the {met.sum()} patients who met this had the complication, so the constrained NTCP "
            "leans on the model. Go by its interval."
        )
        found.append(Notice("few_events", text, count=events))
    if (
        ratio.estimate is None
        or check.lower is None
        or check.upper is None
        or check.lower <= ratio.estimate <= check.upper
    ):
        return found
    text = "The model's estimate lies outside the interval from the outcomes alone, so the model may not fit here."
    return [*found, Notice("check_disagrees", f"{text} {estimator.advice(check)}")]


def e_value(ratio: float) -> float | None:
    """VanderWeele and Ding's r + sqrt(r (r - 1)), with r the ratio or its inverse, whichever exceeds 1."""
    if ratio <= 0:
        return None
    strength = max(ratio, 1 / ratio)
    return float(strength + np.sqrt(strength * (strength - 1)))


def e_values(ratio: Interval) -> EValue:
    """The E-values of a risk ratio's estimate, and of the point of its interval that is nearest to 1."""
    nearest = None if ratio.lower is None or ratio.upper is None else min(max(1.0, ratio.lower), ratio.upper)
    return EValue(
        estimate=None if ratio.estimate is None else e_value(ratio.estimate),
        limit=None if nearest is None else e_value(nearest),
    )
