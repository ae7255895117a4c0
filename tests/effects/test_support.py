"""Each rule of positivity, just inside and just outside its limit."""

import numpy as np
import pytest

from isorisk.effects.weighting.adjustment import Adjustment
from tests.samples import lost_at_once, outcomes, sample_with

OUTCOME = np.tile([1.0, 0, 0, 0], 100)


def overlap_of(sample, met):
    return Adjustment.of(sample).weigh(met, np.ones(sample.size, dtype=bool)).overlap


@pytest.mark.parametrize(
    ("meeting", "patients", "supported"), [(3, 24, True), (2, 24, False), (2, 20, True), (2, 21, False)]
)
def test_a_stratum_of_over_a_twentieth_needs_three_who_met_it(meeting, patients, supported):
    sample = sample_with(OUTCOME, x=outcomes((patients, 400)))
    overlap = overlap_of(sample, outcomes((meeting, patients), (200, 400 - patients)))
    assert overlap.effective_size[0] > 100
    assert overlap.supported[0] == supported


@pytest.mark.parametrize(("followed", "supported"), [(9, False), (10, True)])
def test_a_patient_lost_to_follow_up_gives_no_support(followed, supported):
    met = np.arange(400) < 40
    overlap = overlap_of(sample_with(**lost_at_once(OUTCOME, met & (np.arange(400) >= followed))), met)
    assert overlap.effective_size[0] == pytest.approx(followed)
    assert overlap.supported[0] == supported


@pytest.mark.parametrize(("followed", "supported"), [(2, False), (3, True)])
def test_nor_does_one_support_their_stratum(followed, supported):
    met, place = outcomes((10, 40), (200, 360)) > 0, np.arange(400)
    lost = (place >= followed) & (place < 10)
    sample = sample_with(**lost_at_once(OUTCOME, lost), x=outcomes((40, 400)))
    assert overlap_of(sample, met).supported[0] == supported


def test_patients_whom_only_two_covariates_together_rule_out_are_seen():
    x, y = np.mgrid[:20, :20].reshape(2, -1).astype(float)
    overlap = overlap_of(sample_with(OUTCOME, v40=0.1 + (x + y) / 50, x=x, y=y), x + y < 23)
    assert (
        overlap.thin_groups() == "the fifth of patients whose covariates predict the most dose (none met it)"
    )
    assert not overlap.supported[0]
