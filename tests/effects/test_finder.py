"""The finder, on synthetic cohorts whose truth is known and on the public ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm, zscore

import isorisk
from isorisk import InputError
from isorisk.effects.finder.rankings import answer_of
from isorisk.effects.finder.search import critical_value
from isorisk.simulation.organs import DOSE_GY, draw_curves
from tests.effects.test_replanning import MANDIBLE_COVARIATES, QUICK
from tests.synthetic import fit_organ, organ_cohort, volumes

BOTH = pytest.mark.parametrize("by", ["past_plans", "replanning"])


@pytest.fixture(scope="module")
def model():
    cohort = isorisk.demo_cohort()
    return isorisk.fit(cohort, "Bladder", "GU grade >= 2", ["Age", "Diabetes"], spared=False, **QUICK)


def lead(found):
    return found.suggestions[0] if found.suggestions else found.nearest


def test_without_most_limits_each_suggestion_is_a_point_on_the_contours(model):
    found = model.find(min_share=0.5)
    assert (len(found.suggestions), found.nearest, found.finding) == (3, None, "found")
    assert found.critical_value > 2.5
    for each in found.suggestions:
        assert each.effect.support.share_meeting >= 0.5
        assert each.effect.dose_gy % 5 == 0
        assert each.effect.volume is not None
        assert each.effect.risk_ratio.upper < each.simultaneous_risk_ratio.upper < 1


@BOTH
def test_every_figure_is_the_one_that_asking_for_the_set_gives(model, by):
    found = model.find(min_share=0.4, most_limits=2, by=by)
    assert found.suggestions
    for each in found.suggestions:
        assert each.effect == model.effect(each.effect.constraint)
        assert answer_of(each.effect, by).verdict == "benefit"
    for point in found.trade:
        own = answer_of(model.effect(point.constraint), by)
        assert (point.ntcp.estimate, point.share_meeting) == pytest.approx((own.ntcp.estimate, own.share))
        assert own.verdict == "benefit" or not point.benefit
    assert np.diff([point.share_meeting for point in found.trade]).min() > 0


@BOTH
def test_no_target_is_called_out_of_reach_that_a_point_of_the_trade_reaches(model, by):
    findings = set()
    for target in np.arange(0.02, 0.31, 0.02):
        found = model.find(target, 0.4, most_limits=2, by=by)
        reaching = [
            each for each in found.trade if each.share_meeting >= 0.4 and each.ntcp.estimate <= target
        ]
        assert not (reaching and found.finding == "target_out_of_reach")
        assert bool(found.suggestions) >= any(each.benefit for each in reaching)
        answers = [answer_of(each.effect, by) for each in found.suggestions]
        assert all(each.ntcp.estimate <= target + 1e-6 and each.share >= 0.4 for each in answers)
        order = [
            (len(each.effect.limits), -own.share)
            for each, own in zip(found.suggestions, answers, strict=True)
        ]
        assert order == sorted(order)
        assert (found.nearest is None) == bool(found.suggestions)
        findings.add(found.finding)
    assert findings >= {"found", "target_out_of_reach"}


def test_a_target_out_of_reach_gets_the_lowest_risk_and_what_a_lower_share_would_give(model):
    found = model.find(0.13, 0.7, most_limits=2)
    assert found.finding == "target_out_of_reach"
    assert (
        f"is about {found.nearest.effect.shown.after.estimate}, by {found.nearest.effect.constraint}"
        in found.message
    )
    assert "would reach it, but only" in found.message
    assert model.find(min_share=0.999, most_limits=1).finding == "share_out_of_reach"


def test_two_organs_that_both_cause_the_risk_get_a_limit_each():
    rng = np.random.default_rng(0)
    curves = {name: draw_curves(np.zeros(500), rng)[:, ::5] for name in ("Left", "Right")}
    log_odds = sum(zscore(np.trapezoid(each)) for each in curves.values())
    clinical = pd.DataFrame({"toxicity": 1.0 * (rng.random(500) < expit(1.5 * log_odds - 1))})
    cohort = isorisk.Cohort.from_arrays(DOSE_GY[::5], curves, clinical, synthetic=True)
    model = isorisk.fit(cohort, "Left", "toxicity", other_organs=["Right"], **QUICK)
    best = lead(model.find(min_share=0.3, most_limits=2)).effect
    assert [each.organ for each in best.limits] == [None, "Right"]
    assert (
        best.ntcp_constrained.estimate
        < lead(model.find(min_share=0.3, most_limits=1)).effect.ntcp_constrained.estimate
    )


def test_a_group_that_never_met_a_strict_limit_gets_a_tier():
    cohort = organ_cohort(700)
    near = (np.trapezoid(volumes(cohort)) > 32) & (np.arange(700) % 2 == 0)
    model = fit_organ(replace(cohort, clinical=cohort.clinical.assign(near=near)), ["frail", "near"], **QUICK)
    tiers = model.find(min_share=0.5, most_limits=1).tiers
    assert "near = yes" in tiers.group.subgroup[0]
    assert tiers.group.share_meeting >= 0.5
    for tier in (tiers.others, tiers.group):
        assert model.among(tier.subgroup).effect(tier.constraint).ntcp_constrained == tier.ntcp
    assert model.among(tiers.group.subgroup).effect(tiers.others.constraint).support.share_meeting < 0.25
    assert tiers.others.ntcp.estimate < tiers.ntcp < tiers.group.ntcp.estimate


def test_independent_estimates_get_sidaks_critical_value_and_equal_ones_none():
    draws = np.random.default_rng(0).exponential(size=(20, 3000))
    found = np.mean([critical_value(draws, seed) for seed in range(5)])
    assert found == pytest.approx(norm.ppf(0.975 ** (1 / 20)), abs=0.06)
    assert critical_value([draws[0], draws[0] ** 3], 0) == pytest.approx(1.96, abs=0.1)


def test_searching_manufactures_no_benefit():
    models = [fit_organ(organ_cohort(120, seed, "none"), **QUICK) for seed in range(6)]
    found = [model.find(most_limits=2) for model in models]
    assert [each.suggestions for each in found] == [[]] * 6
    assert all(each.nearest.effect.risk_ratio.estimate < 1 for each in found)
    assert "no_dose_response" in {each.finding for each in found}


@pytest.mark.parametrize(
    "given", [{"min_share": 50}, {"most_limits": 9}, {"most_limits": 1.5}, {"by": "luck"}]
)
def test_a_request_out_of_range_is_refused(model, given):
    with pytest.raises(InputError, match=f"{next(iter(given))} is "):
        model.find(**given)


@pytest.mark.public_data
def test_osteoradionecrosis_can_be_taken_from_14_to_10_percent(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/mandible/mandible.csv"], organ="Mandible")
    model = isorisk.fit(cohort, "Mandible", "ORN_binary", MANDIBLE_COVARIATES, **QUICK)
    best = model.find(0.1, most_limits=3).suggestions[0].effect
    assert len(best.limits) == 1
    assert best.ntcp_constrained.estimate <= 0.1 < 0.13 < best.ntcp_observed.estimate
    # Nothing is known of anatomy here, so re-planning gives only the most that it could deliver.
    found = model.find(0.1, most_limits=1, by="replanning")
    assert (found.finding, found.nearest.effect.replanned.at_most) == ("benefit_unsure", True)
    assert "at most" in found.message
