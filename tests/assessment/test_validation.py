from dataclasses import replace

import numpy as np
import pytest

import isorisk
from isorisk.assessment.cross_validation import held_out_risks, surface_deviance
from isorisk.notices import InputError
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.simulation.synthetic_cohort import ORGAN
from isorisk.whole_plans import whole_plan
from tests.synthetic import fit_organ, organ_cohort, with_columns


def by_method(validation):
    return {each.method: each for each in validation.methods}


def test_models_of_a_real_dose_response_beat_no_dose_and_are_calibrated(whole):
    scored = by_method(whole.validate())
    assert scored["no_dose"].brier_less_functional.lower > 0
    for method in ("functional", "lkb", "mean_dose"):
        assert scored[method].auc.lower > 0.6
        # Three standard errors.
        assert scored[method].calibration_slope.estimate == pytest.approx(1, abs=0.4)
        assert sum(group.patients for group in scored[method].calibration) == 400
    assert all(each.less_no_dose.upper < 0 for each in whole.validate_families(["linear", "smooth"]).families)


def test_noise_does_not_validate():
    whole = whole_plan(fit_organ(organ_cohort(200, mechanism="none"), (), family="linear", bootstrap=0))
    scored = by_method(whole.validate())
    assert scored["functional"].auc.lower < 0.5
    assert scored["no_dose"].auc.estimate is None
    assert whole.validate_families(["polynomial"]).families[0].less_no_dose.upper > 0


def test_a_patients_own_outcome_does_not_reach_their_prediction(whole, monkeypatch):
    sample = whole.model.fitted.sample
    monkeypatch.setattr(
        "isorisk.assessment.cross_validation.assign_folds", lambda *_: np.arange(400)[None] % 10
    )
    outcome = sample.endpoint.outcome
    flipped = replace(sample, endpoint=Endpoint(np.concatenate([1 - outcome[:1], outcome[1:]])))
    before, after = held_out_risks(sample, 0), held_out_risks(flipped, 0)
    for method in before:
        assert after[method][0, 0] == pytest.approx(before[method][0, 0], abs=1e-5)
        assert abs(after[method][0, 1] - before[method][0, 1]) > 1e-5


def test_a_family_pays_for_its_parameters_on_patients_it_has_not_seen():
    noise = {f"x{j}": column for j, column in enumerate(np.random.default_rng(0).normal(size=(12, 300)))}
    model = fit_organ(with_columns(organ_cohort(300), **noise), list(noise), family="linear", bootstrap=0)
    held_out = whole_plan(model).validate_families(["linear"]).families[0].deviance
    optimism = 300 * (held_out - surface_deviance(model.fitted, model.fitted.sample).mean())
    # Akaike's 2 for each of about 15 parameters, to within what one dealing of the folds can show.
    assert 10 < optimism < 90


def test_censoring_changes_neither_the_risks_nor_the_scores():
    cohort, rng = organ_cohort(2000), np.random.default_rng(0)
    event = np.where(cohort.clinical["toxicity"] == 1, rng.uniform(0, 3, 2000), np.inf)
    lost = rng.exponential(4, 2000)
    censored = with_columns(cohort, toxicity=1.0 * (event <= lost), years=np.minimum(event, lost))
    complete = whole_plan(fit_organ(cohort, family="linear", bootstrap=0))
    followed = whole_plan(fit_organ(censored, family="linear", bootstrap=0, time="years", horizon=3))
    assert followed.lkb(1).td50_gy.estimate == pytest.approx(complete.lkb(1).td50_gy.estimate, rel=0.05)
    risks = [
        whole.protocol("Dmean <= 27Gy").effect.ntcp_constrained.estimate for whole in (followed, complete)
    ]
    assert risks[0] == pytest.approx(risks[1], abs=0.03)
    scores = [whole.validate().methods[0] for whole in (followed, complete)]
    assert scores[0].brier.estimate == pytest.approx(scores[1].brier.estimate, abs=0.012)
    assert followed.validate_families(["linear"]).families[0].less_no_dose.upper < 0


def test_external_validation_sees_a_cohort_with_another_risk(whole, cohort):
    alike, safer = (whole.validate_on(organ_cohort(500, 7, event_rate=rate)) for rate in (0.3, 0.1))
    assert alike.methods[0].auc.lower > 0.6
    assert alike.surface.less_no_dose.upper < 0
    assert safer.methods[0].observed_to_expected.upper < 0.6 < alike.methods[0].observed_to_expected.lower
    assert not any("same patients" in warning for warning in alike.warnings)
    assert any("400 of these 400" in warning for warning in whole.validate_on(cohort).warnings)
    with pytest.raises(InputError, match="EQD2"):
        whole.validate_on(replace(cohort, eqd2_alpha_beta={ORGAN: 3.0}))


def test_external_categories_are_matched_by_name(cohort, whole):
    def named(cohort):
        return with_columns(cohort, build=np.where(cohort.clinical["frail"] == 1, "frail", "sturdy"))

    by_name = whole_plan(fit_organ(named(cohort), ["build"], family="linear", bootstrap=0))
    other = organ_cohort(200, 7)
    # The commonest level, and so the reference, is the other one here.
    for frail in (1 - other.clinical["frail"], 1.0):
        changed = named(with_columns(other, frail=frail))
        found, expected = (each.validate_on(changed).methods[0].brier.estimate for each in (by_name, whole))
        assert found == pytest.approx(expected, rel=1e-4)
    strange = with_columns(other, build=["unheard of"] * 5 + ["frail"] * 195)
    assert by_name.validate_on(strange).patients == 195


@pytest.mark.public_data
def test_lyman_on_van_dijks_mandibles(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/mandible/mandible.csv"], organ="Mandible")
    found = whole_plan(isorisk.fit(cohort, "Mandible", "ORN_binary", family="linear", bootstrap=0)).lkb(n=1)
    assert (found.td50_gy.estimate, found.m.estimate, found.log_likelihood) == pytest.approx(
        (63.06, 0.317, -453.35), rel=0.01
    )


def test_levels_with_one_patient_do_not_decide_the_ranking():
    cohort = organ_cohort(300)
    stage = np.where(np.arange(300) % 2, "T1", "T2").astype(object)
    stage[:6] = ["T0", "T1a", "T2b", "T3", "T4", "T4b"]
    models = [
        fit_organ(with_columns(cohort, stage=stage), covariates, family="linear", bootstrap=0)
        for covariates in ([], ["stage"])
    ]
    plain, staged = (whole_plan(each).validate_families(["linear"]) for each in models)
    assert staged.ranking == ["linear", "no_dose"]
    gaps = [each.families[0].less_no_dose.estimate for each in (plain, staged)]
    assert gaps[1] == pytest.approx(gaps[0], abs=0.02)
