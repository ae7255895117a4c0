import numpy as np
import pytest
from scipy.special import expit
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from isorisk.effects.estimators.doubly_robust import Outcomes, doubly_robust
from isorisk.effects.weighting.propensity import LogisticPropensity


def two_groups(events_met, met, events_failed, failed):
    outcome = np.r_[np.arange(met) < events_met, np.arange(failed) < events_failed].astype(float)
    size = met + failed
    return doubly_robust(
        Outcomes(np.ones((1, size)), outcome, np.ones(size)),
        1.0 * (np.arange(size) < met),
        np.full(size, met / size),
    )


def test_with_no_covariates_a_risk_has_wilsons_interval():
    robust = two_groups(45, 100, 55, 100)
    for interval, counts in ((robust.ntcp_constrained(), (45, 100)), (robust.ntcp_observed(), (100, 200))):
        wilson = proportion_confint(*counts, method="wilson")
        assert (interval.lower, interval.upper) == pytest.approx(wilson, abs=0.002)


def test_the_ratio_follows_the_two_sample_score_interval():
    # With a share s meeting it, ratio = 1 / (s + (1 - s) / relative risk).
    relative = confint_proportions_2indep(40, 400, 80, 400, method="score", compare="ratio")
    ratio = two_groups(40, 400, 80, 400).risk_ratio()
    assert (ratio.lower, ratio.upper) == pytest.approx(
        [1 / (0.5 + 0.5 / limit) for limit in relative], abs=0.01
    )


def test_no_events_among_those_who_met_it_still_leaves_doubt():
    robust = two_groups(0, 20, 8, 80)
    assert robust.ntcp_constrained().lower == 0
    assert robust.ntcp_constrained().upper == pytest.approx(
        proportion_confint(0, 20, method="wilson")[1], abs=0.002
    )
    assert robust.risk_ratio().upper > 1


def test_two_events_among_five_failures_are_no_benefit():
    # Fisher's exact test gives p = 0.08; an uncorrected score test rejects.
    assert two_groups(18, 195, 2, 5).risk_ratio().upper > 1


@pytest.mark.parametrize("counts", [(3, 40, 15, 50), (8, 40, 12, 50), (0, 50, 9, 30), (20, 40, 5, 50)])
def test_the_ratio_and_the_difference_agree_on_benefit(counts):
    robust = two_groups(*counts)
    assert (
        (robust.risk_ratio().upper < 1) == (robust.risk_difference().upper < 0) == robust.shows_benefit(1.96)
    )


@pytest.mark.parametrize(("exposure_right", "outcome_right"), [(True, False), (False, True), (False, False)])
def test_one_right_model_is_enough(exposure_right, outcome_right):
    rng = np.random.default_rng(0)
    x = rng.standard_normal(200_000)
    columns, bent = np.vstack([np.ones(len(x)), x]), 2 * np.abs(x) - 1.5
    met = rng.random(len(x)) < expit(-x if exposure_right else -bent)
    risk_if_met = expit(-1.5 + (1.2 * x if outcome_right else bent))
    outcome = (rng.random(len(x)) < np.where(met, risk_if_met, expit(-0.5 + 1.2 * x))).astype(float)
    chance = LogisticPropensity(columns).propensity(met, np.ones((1, len(x)), dtype=np.uint8))[0]
    bias = abs(
        doubly_robust(Outcomes(columns, outcome, np.ones(len(x))), 1.0 * met, chance).constrained
        - risk_if_met.mean()
    )
    assert bias < 0.006 if exposure_right or outcome_right else bias > 0.05
