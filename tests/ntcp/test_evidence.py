"""How much evidence LKB's parameters and a ranking of plans need."""

import numpy as np
import pytest
from scipy.stats import chi2

from isorisk.ntcp.lyman import Likelihood, describe_lkb
from isorisk.ntcp.plan_comparison import ScoredPlan, differences
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.plan_predictions import ByMethod, PlanRisk
from isorisk.ntcp.training import doses_of
from tests.samples import lost_at_once, outcomes, sample_with

V40 = np.repeat([0.1, 0.5, 0.9], 50)
OUTCOME = outcomes((5, 50), (15, 50), (35, 50))


@pytest.mark.parametrize(("fixed_n", "freedom"), [(1.0, 1), (None, 2)])
@pytest.mark.parametrize("p_value", [0.04, 0.06])
def test_lkb_needs_a_likelihood_ratio_beyond_chance(fixed_n, freedom, p_value):
    doses = doses_of(sample_with(OUTCOME, v40=V40))
    # The ratio is proportional to the weights.
    weight = chi2.isf(p_value, freedom) / Likelihood(doses, OUTCOME, np.ones(150), fixed_n).likelihood_ratio
    found = describe_lkb(Likelihood(doses, OUTCOME, np.full(150, weight), fixed_n), dose_response=True)
    assert found.identifiable == (p_value < 0.05)


def test_patients_lost_at_once_do_not_narrow_lkbs_limits():
    followed = sample_with(OUTCOME, v40=V40)
    enrolled = sample_with(**lost_at_once(np.tile(OUTCOME, 2), np.arange(300) >= 150), v40=np.tile(V40, 2))
    expected, found = (
        PlanModels(sample, np.ones((1, sample.size), dtype=np.uint8), True, 0.001, None).lkb(n=1).td50_gy
        for sample in (followed, enrolled)
    )
    assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper), rel=1e-3)


@pytest.mark.parametrize(
    ("functional", "lkb", "verdict"),
    [
        (-0.06, -0.06, "lower"),
        (0.06, 0.06, "higher"),
        (-0.04, -0.04, "inconclusive"),
        (-0.06, 0.01, "inconclusive"),
    ],
)
def test_plans_are_ranked_when_the_interval_excludes_zero_and_the_models_agree(functional, lkb, verdict):
    noise = np.r_[0, np.linspace(-0.05, 0.05, 100)]
    plans = [
        ScoredPlan(PlanRisk(label=label, plan="", structure="", ntcp=ByMethod(), warnings=[]), risks)
        for label, risks in (
            ("A", {"functional": 0.3 + noise, "lkb": 0.3 + noise}),
            ("B", {"functional": 0.3 + functional + 2 * noise, "lkb": 0.3 + lkb + 2 * noise}),
        )
    ]
    assert differences(plans, dose_response=True, headline="functional")[0].verdict == verdict
