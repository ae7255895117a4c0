"""Known answers on the public cohorts."""

import pytest

import isorisk

pytestmark = pytest.mark.public_data
ILLUSTRATION = {"Bladder": ("GU Toxicity", "V42Gy <= 50%"), "Skin": ("GI Toxicity", "V20Gy <= 20%")}


@pytest.fixture(scope="module")
def illustration(public_data):
    return isorisk.read_cohort([public_data / "cohorts/illustration/dvh_long.csv"])


@pytest.mark.parametrize(
    ("organ", "family", "ratio", "brier", "deviance", "stratified"),
    [
        ("Bladder", "linear", 0.717, 0.06897, 2770.7, 0.150),
        ("Bladder", "polynomial", 0.601, 0.06841, 2733.4, 0.150),
        ("Skin", "linear", 0.941, 0.23698, 8233.1, 0.069),
        ("Skin", "polynomial", 0.318, 0.20809, 7317.2, 0.069),
    ],
)
def test_exact_fits_of_tangs_illustration(illustration, organ, family, ratio, brier, deviance, stratified):
    outcome, constraint = ILLUSTRATION[organ]
    model = isorisk.fit(illustration, organ, outcome, ["Age65"], family, bootstrap=0)
    effect, statistics = model.effect(constraint), model.summary().statistics
    assert round(effect.risk_ratio.estimate, 3) == ratio
    assert round(effect.doubly_robust.estimate, 3) == stratified
    assert (round(statistics.brier, 5), round(statistics.deviance, 1)) == (brier, deviance)


def test_smoothing_keeps_the_bladders_effect(illustration):
    model = isorisk.fit(illustration, "Bladder", "GU Toxicity", ["Age65"], bootstrap=0)
    assert model.effect("V42Gy <= 50%").risk_ratio.estimate < 0.5


def test_the_mandible_constraints_of_van_dijk(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/mandible/mandible.csv"], organ="Mandible")
    model = isorisk.fit(cohort, "Mandible", "ORN_binary", ["Dental_extraction"], bootstrap=200)
    v50, v60 = model.effect("V50Gy <= 30%"), model.effect("V60Gy <= 15%")
    assert (v50.support.patients_meeting, v60.support.patients_meeting) == (655, 680)
    assert (round(v50.doubly_robust.estimate, 3), round(v60.doubly_robust.estimate, 3)) == (0.337, 0.421)
    assert 0.27 < v50.risk_ratio.estimate < 0.45
    assert v50.verdict == "benefit"


def test_the_mandible_adjusted_as_a_physicist_would(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/mandible/mandible.csv"], organ="Mandible")
    covariates = ["Subsite", "T_stage", "Dental_extraction", "Smoking_status", "postop_RT"]
    model = isorisk.fit(cohort, "Mandible", "ORN_binary", covariates, bootstrap=20)
    assert model.effect(model.summary().starting_constraint).verdict == "benefit"
    effects = {limit: model.effect(f"V50Gy <= {limit}%") for limit in (30, 35, 40, 50, 60)}
    for name in ("risk_ratio", "model_based"):
        ratios = [getattr(effect, name).estimate for limit, effect in effects.items() if limit > 30]
        assert ratios == sorted(ratios)
        assert ratios[-1] < 1
    assert effects[40].verdict == "benefit"
    assert effects[30].verdict == "unsupported"
    assert "Subsite = Oral (9 of 190 met it)" in effects[30].reason
    assert effects[40].ntcp_constrained.estimate < model.ntcp(50, 0.4)[0, 0]


def test_the_thyroid_of_tsai_over_time_with_the_sella(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/thyroid/thyroid.csv"])
    model = isorisk.fit(
        cohort, "Thyroid", "g1_event", bootstrap=20, time="g1_time", horizon=3, other_organs=["Sella"]
    )
    crude = {each.time: round(each.crude, 3) for each in model.over_time("V40Gy <= 70%").times}
    assert (crude[2], crude[3], crude[5]) == (0.289, 0.427, 0.512)
    for name in ("ntcp_observed", "ntcp_constrained"):
        risks = [getattr(each, name).estimate for each in model.over_time("V40Gy <= 70%").times]
        assert risks == sorted(risks)
    assert model.drivers().organs[0].organ == "Thyroid"
