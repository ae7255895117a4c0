"""Predicting a DVH from anatomy: on OpenKBP's unseen patients, and on the synthetic demo."""

import numpy as np
import pytest

import isorisk
from isorisk.simulation.spheres import pelvis, sphere_anatomy
from tests import openkbp
from tests.synthetic import organ_cohort


@pytest.fixture(scope="module")
def model():
    return isorisk.fit_dvh_model(isorisk.demo_cohort(), "Bladder")


def test_unseen_head_and_neck_patients_are_predicted_within_their_band(public_data):
    training, unseen = (
        openkbp.read_folder(public_data / "anatomy" / part) for part in ("train", "validation")
    )
    scores = openkbp.scores(training, unseen).mean()
    assert scores.error_gy <= 2.4
    assert 0.86 <= scores.holds_mean <= 0.94
    assert min(scores.holds_volumes, scores.holds_doses) > 0.8
    assert scores.flagged < 0.15


def test_more_overlap_and_a_higher_quantile_each_give_a_hotter_curve(model):
    quantiles, dose_gy, means = np.linspace(0.02, 0.98, 13), np.arange(0, 70.0), []
    for overlap in np.linspace(0.05, 0.45, 9):
        expected = model.predict(sphere_anatomy(pelvis({"Bladder": overlap})))
        volumes = np.nan_to_num([expected.curve(each).volumes_at(dose_gy) for each in quantiles])
        assert (np.diff(volumes, axis=0) >= -1e-9).all()
        assert (np.diff(volumes, axis=1) <= 1e-9).all()
        assert expected.warnings == ()
        means.append(expected.curve().mean_gy)
    assert means == sorted(means)


@pytest.mark.parametrize(
    ("anatomy", "cause"),
    [
        (sphere_anatomy(pelvis({"Bladder": 0.2}, target_scale=1.5)), "treated volume is larger"),
        (sphere_anatomy(pelvis({"Bladder": 0.2}, organ_scale=0.5)), "Bladder is smaller"),
        (sphere_anatomy(pelvis({"Bladder": 0.2}), 20), "prescription is 20 Gy"),
        (sphere_anatomy(pelvis({"Bladder": 0.84})), "lie like this"),
    ],
)
def test_an_anatomy_unlike_the_cohorts_is_flagged_on_every_curve(model, anatomy, cause):
    (warning,) = model.predict(anatomy).curve(0.1).warnings
    assert warning.code == "unlike_anatomy"
    assert cause in warning


def test_a_saved_model_predicts_the_same(model, tmp_path):
    model.save(tmp_path / "model.npz")
    anatomy, again = sphere_anatomy(pelvis({"Bladder": 0.2})), isorisk.load_dvh_model(tmp_path / "model.npz")
    assert again.id == model.id
    assert again.predict(anatomy).curve(0.3).dose_gy == pytest.approx(
        model.predict(anatomy).curve(0.3).dose_gy
    )
    with pytest.raises(isorisk.InputError):
        isorisk.load_model(tmp_path / "model.npz")


def test_a_cohort_without_structure_sets_is_told_what_to_add():
    cohort = organ_cohort(40)
    with pytest.raises(isorisk.InputError, match="Add their DICOM structure sets"):
        isorisk.fit_dvh_model(cohort, next(iter(cohort.organs)))
