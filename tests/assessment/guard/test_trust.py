from dataclasses import replace

import numpy as np
import pytest

from isorisk.assessment.guard import trust
from isorisk.assessment.performance import performances
from isorisk.results import NoticeInfo
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import fit_organ, organ_cohort, with_columns


def statuses(model):
    return {item.check: item.status for item in model.trust(calibration=False).items if item.checked}


def test_a_sound_model_is_green_and_a_view_has_its_whole_models_summary(whole):
    model = whole.model
    found = statuses(model)
    assert [found[check] for check in ("events", "dose_response", "overlap", "confounders")] == ["green"] * 4
    assert model.among("frail == yes").trust(calibration=False) == model.trust(calibration=False)


def test_few_events_and_no_dose_response_are_red():
    cohort = organ_cohort(100)
    coolest = cohort.organs[ORGAN].mean_gy.argsort().argsort() < 6
    model = fit_organ(with_columns(cohort, **{OUTCOME: 1.0 * coolest}), (), 0, family="linear")
    summary = model.trust(calibration=False)
    assert (summary.status, summary.red_items[:2]) == ("red", ["events", "dose_response"])
    assert not {"agreement", "calibration"} & statuses(model).keys()


def test_a_kind_of_patient_who_never_meets_a_limit_is_red_and_named(cohort):
    mean = cohort.organs[ORGAN].mean_gy
    near = (mean > np.quantile(mean, 0.8)) & (np.arange(len(mean)) % 2 == 0)
    model = fit_organ(with_columns(cohort, near=1.0 * near), ["near"], 0, family="linear")
    (item,) = (item for item in model.trust(calibration=False).items if item.check == "overlap")
    assert item.status == "red"
    assert "near = yes" in item.message


@pytest.mark.parametrize(("slope", "shift", "status"), [(1, 0, "green"), (3, 0, "red"), (1, 1.5, "red")])
def test_calibration_against_known_risks(whole, slope, shift, status):
    rng, sample = np.random.default_rng(0), whole.model.fitted.sample.subset(np.arange(2000) % 400)
    log_odds = rng.normal(0, 1.5, sample.size)
    endpoint = replace(sample.endpoint, outcome=1.0 * (rng.logistic(size=sample.size) < log_odds))
    risk = 1 / (1 + np.exp(-slope * log_odds - shift))
    (scores,) = performances(replace(sample, endpoint=endpoint), {"functional": risk[None]}, 0)
    assert trust.calibration(scores).status == status


@pytest.mark.parametrize(("apart", "status"), [(0, "green"), (2, "amber"), (5, "red")])
def test_agreement_goes_by_the_share_of_limits_whose_check_disagrees(whole, apart, status):
    effect = whole.model.effect("V40Gy <= 30%")
    notices = [[NoticeInfo(code="check_disagrees", text="")] * (k < apart) for k in range(10)]
    effects = [effect.model_copy(update={"notices": each}) for each in notices]
    assert trust.agreement(effects, whole.model.report).status == status
