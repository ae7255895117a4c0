"""What re-planning would deliver: its order, its agreement between views, and the truth of an optimiser."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import isorisk
from isorisk.simulation.clinic import ClinicDesign
from isorisk.simulation.studies.endpoints import EndpointDesign
from isorisk.simulation.studies.replanning import Setting, clinic_pool, compare_with_truth
from isorisk.simulation.studies.replication import Run
from isorisk.simulation.synthetic_cohort import ORGAN
from tests.reoptimised import pool_of
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns

ASKED = "V40Gy <= 30%"
QUICK = {"family": "linear", "bootstrap": 1, "estimator": "ensemble"}
MANDIBLE_COVARIATES = ["Subsite", "T_stage", "Dental_extraction", "Smoking_status", "postop_RT"]


def demo_model(**options):
    return isorisk.fit(
        isorisk.demo_cohort(), "Bladder", "GU grade >= 2", ["Age", "Diabetes"], **QUICK | options
    )


@pytest.fixture(scope="module")
def demo():
    return demo_model(spared=True)


@pytest.fixture(scope="module")
def blind(cohort):
    return fit_organ(cohort, **QUICK)


@pytest.fixture(scope="module")
def mandible(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/mandible/mandible.csv"], organ="Mandible")
    return isorisk.fit(cohort, "Mandible", "ORN_binary", MANDIBLE_COVARIATES, prescription_gy=70, **QUICK)


@pytest.fixture(scope="module")
def thyroid(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/thyroid/thyroid.csv"])
    timed = {"time": "g1_time", "horizon": 3, "other_organs": ["Sella"]}
    return isorisk.fit(
        cohort, "Thyroid", "g1_event", ["Age", "Sex"], prescription_gy=70, spared=False, **timed, **QUICK
    )


def ratio(model, constraint):
    return model.effect(constraint).replanned.risk_ratio.estimate


def assert_ordered(risks):
    """No cell is above one at a higher dose or a larger volume, each of which is a looser limit."""
    lowest_looser = np.fmin.accumulate(np.fmin.accumulate(risks[::-1, ::-1]), axis=1)[::-1, ::-1]
    assert not (risks > lowest_looser + 1e-9).any()


@pytest.mark.parametrize("name", ["demo", "blind", "mandible", "thyroid"])
def test_over_the_whole_map_a_stricter_limit_never_replans_to_a_higher_risk(request, name):
    model = request.getfixturevalue(name)
    found = model.benefit_map("replanning")
    ratios = np.array(found.risk_ratio, dtype=float)
    assert_ordered(ratios)
    assert_ordered(np.array(found.ntcp_constrained, dtype=float))
    assert np.nanmin(ratios) < 0.9
    assert np.nanmax(ratios) == 1
    rng = np.random.default_rng(0)
    for i, j in rng.permutation(np.argwhere(ratios < 1))[:5]:
        asked = model.effect(f"V{found.dose_gy[i]:g}Gy <= {100 * found.volume[j]:g}%").replanned
        assert asked.risk_ratio.estimate == pytest.approx(ratios[i, j], abs=1e-6)
        assert asked.share_meeting == pytest.approx(found.share_meeting[i][j], abs=1e-6)
        assert (asked.verdict == "benefit") == found.benefit[i][j]


@pytest.mark.parametrize("name", ["demo", "mandible", "thyroid"])
def test_a_further_or_stricter_limit_of_any_kind_never_replans_to_a_higher_risk(request, name):
    model, rng = request.getfixturevalue(name), np.random.default_rng(1)
    kinds = [
        lambda strictness: f"V{rng_dose}Gy <= {80 - 70 * strictness:.1f}%",
        lambda strictness: f"Dmean <= {55 - 40 * strictness:.1f}Gy",
        lambda strictness: f"Dmax <= {75 - 25 * strictness:.1f}Gy",
        lambda strictness: f"D20% <= {65 - 35 * strictness:.1f}Gy",
    ]
    for first, second in itertools.permutations(kinds, 2):
        rng_dose, (loose, strict), other = rng.integers(15, 60), np.sort(rng.random(2)), rng.random()
        asked = [first(loose), first(strict), f"{first(strict)}; {second(other)}"]
        ratios = [ratio(model, each) for each in asked]
        assert ratios == sorted(ratios, reverse=True), asked
        assert ratios[-1] <= ratio(model, second(other))


@pytest.mark.parametrize("spared", [True, False])
def test_the_range_holds_what_another_optimiser_delivers_and_the_papers_answer_does_not(public_data, spared):
    pool = pool_of(public_data / "anatomy", spared)
    table = compare_with_truth(Run(6, 3, ()), [pool], settings=[Setting("geometry", True)])
    found = dict(zip(table.columns, table.rows[0], strict=True))
    assert found["coverage"] >= 0.85
    assert abs(found["re-planned"] - found["truth"]) < 0.07 < found["truth"] - found["paper's"]
    assert found["share error"] < 0.08


def test_the_clinics_optimiser_lowers_only_failing_plans_and_gains_more_in_an_unspared_organ():
    gains = []
    for spared in (True, False):
        pool = clinic_pool(ClinicDesign("ellipse", spared, 0.8), seed=0, size=20)
        text, again = next(iter(pool.replanned.items()))
        limit = isorisk.parse_constraint(text)
        before, after = (
            each[:, np.searchsorted(pool.dose_gy, limit.dose_gy)] for each in (pool.curves, again)
        )
        met = before <= limit.volume
        assert (again[met] == pool.curves[met]).all()
        assert met.mean() < pool.passing[text] == np.mean(after <= limit.volume)
        gains.append(np.mean(before - after))
    assert 0 < gains[0] < gains[1]


def test_an_unspared_organ_gains_more_and_an_unanswered_question_covers_both(demo):
    spared, unspared, unknown = (
        model.effect(ASKED).replanned for model in (demo, demo_model(spared=False), demo_model())
    )
    assert unspared.risk_ratio.estimate < unknown.risk_ratio.estimate < spared.risk_ratio.estimate < 1
    assert unknown.risk_ratio.lower < unspared.risk_ratio.estimate
    assert unknown.risk_ratio.upper > spared.risk_ratio.estimate
    assert demo.effect(ASKED).support.share_meeting < spared.share_meeting < unspared.share_meeting
    assert "spare" in unknown.advice


def test_the_basis_is_the_best_that_is_known_and_changes_nothing_of_the_papers_answer(cohort, demo, blind):
    described = with_columns(cohort, overlap=volumes(cohort)[:, 40], dose=np.full(400, 60.0))
    models = {
        "none": blind,
        "shoulder": fit_organ(described, prescription_gy="dose", **QUICK),
        "columns": fit_organ(described, anatomy=["overlap"], **QUICK),
    }
    for basis, model in models.items():
        assert model.effect(ASKED).replanned.basis == basis
        assert model.effect(ASKED).risk_ratio == blind.effect(ASKED).risk_ratio
    assert demo.effect(ASKED).replanned.basis == "geometry"
    bound = blind.effect(ASKED)
    assert (bound.replanned.at_most, bound.replanned.verdict) == (True, "inconclusive")
    assert bound.replanned.risk_ratio.upper >= 1
    assert "at most" in bound.sentences.replanning
    assert "prescribed dose" in bound.replanned.advice


@pytest.mark.parametrize(
    ("prescription_gy", "cause"), [(6000, "cGy"), (2, "whole course"), ("nothing", "nothing")]
)
def test_a_wrong_prescription_is_refused_with_its_cause(cohort, prescription_gy, cause):
    with pytest.raises(isorisk.InputError, match=cause):
        fit_organ(cohort, prescription_gy=prescription_gy, **QUICK)


def test_with_no_dose_effect_there_is_no_benefit():
    model = fit_organ(organ_cohort(400, mechanism="none"), prescription_gy=60, spared=False, **QUICK)
    assert not np.any(model.benefit_map("replanning").benefit)


@pytest.mark.parametrize("kind", ["graded", "continuous", "timed", "death", "two organs"])
def test_every_kind_of_endpoint_has_the_answer_and_its_views_agree(kind):
    model = EndpointDesign(kind, "threshold", 400).fit(np.random.default_rng(0))
    effect = model.effect(ASKED)
    found = effect.replanned
    assert found.risk_ratio.lower < found.risk_ratio.estimate < 1
    assert found.ntcp.estimate == pytest.approx(effect.ntcp_observed.estimate * found.risk_ratio.estimate)
    assert (found.mean_change is not None) == (kind == "continuous")
    if kind != "two organs":
        levels = model.over_time(ASKED).times if model.spec.time else model.by_grade(ASKED).grades
        assert any(each.replanned.ntcp.estimate == pytest.approx(found.ntcp.estimate) for each in levels)
        assert all(each.replanned.ntcp.estimate < each.ntcp_observed.estimate for each in levels)


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "surface"},
        {"modifier": "Diabetes", "estimator": None},
        {"marginal": True, "estimator": None},
    ],
    ids=["surface", "modifier", "marginal"],
)
def test_a_model_with_no_ensemble_has_the_answer_too(demo, options):
    assert ratio(demo_model(spared=True, **options), ASKED) == pytest.approx(ratio(demo, ASKED), abs=0.03)


def test_a_model_in_eqd2_or_in_cc_answers_in_its_own_terms(cohort):
    converted = fit_organ(replace(cohort, eqd2_alpha_beta={ORGAN: 3.0}), prescription_gy=60, **QUICK)
    assert "EQD2" in converted.effect(ASKED).sentences.replanning
    sized = replace(cohort, organs={ORGAN: replace(cohort.organs[ORGAN], volume_cc=np.full(400, 200.0))})
    relative, absolute = (
        fit_organ(sized, prescription_gy=60, volume_axis=axis, **QUICK) for axis in ("relative", "absolute")
    )
    for same in ("V40Gy <= 60cc", "CV40Gy >= 140cc"):
        assert ratio(relative, same) == pytest.approx(ratio(relative, ASKED))
        assert ratio(absolute, same) == pytest.approx(ratio(relative, ASKED), abs=0.02)


def test_subgroups_average_to_the_cohort(demo):
    whole = demo.effect(ASKED).replanned
    parts = [demo.among(f"Diabetes == {value}") for value in ("no", "yes")]
    sizes = [each.fitted.sample.size for each in parts]
    answers = [each.effect(ASKED).replanned for each in parts]
    assert np.average([each.share_meeting for each in answers], weights=sizes) == pytest.approx(
        whole.share_meeting, abs=0.02
    )
    assert np.average([each.ntcp.estimate for each in answers], weights=sizes) == pytest.approx(
        whole.ntcp.estimate, abs=0.01
    )


def test_a_saved_model_and_a_table_row_give_the_same_answer(demo, tmp_path):
    demo.save(tmp_path / "model.npz")
    effect = demo.effect(ASKED)
    assert isorisk.load_model(tmp_path / "model.npz").effect(ASKED).replanned == effect.replanned
    assert effect.flat()["replanned_risk_ratio"] == effect.replanned.risk_ratio.estimate


def test_the_replanned_curve_lies_between_todays_and_that_of_plans_that_met_the_limit(demo):
    curves = demo.replanned_curves(ASKED)
    today, replanned, met = (np.array(each) for each in (curves.today, curves.replanned, curves.met))
    assert curves.patients == 400 - demo.effect(ASKED).support.patients_meeting
    assert (replanned <= today).all()
    assert met[40] <= 0.3 < replanned[40] < today[40]
    assert demo.replanned_curves("V40Gy <= 100%").today is None


def test_oral_tumours_leave_a_mandible_limit_unsupported_and_the_others_get_their_answer(mandible):
    effect = mandible.effect("V50Gy <= 30%")
    assert effect.verdict == "unsupported"
    assert {effect.flat()[name] for name in ("risk_ratio", "ntcp_constrained", "model_based", "e_value")} == {
        None
    }
    part = effect.supported_part
    assert (part.verdict, part.subgroup) == ("benefit", ["Subsite != Oral"])
    assert part.support.patients_meeting > 600
    assert part.risk_ratio == mandible.among(part.subgroup).effect("V50Gy <= 30%").risk_ratio


def test_each_time_has_its_own_support(thyroid):
    limit = "V40Gy <= 60%"
    for each in thyroid.over_time(limit).times:
        typed = thyroid.at(each.time).effect(limit)
        assert (each.risk_ratio.estimate is None) == (typed.verdict == "unsupported")
        assert each.replanned.risk_ratio.estimate == pytest.approx(typed.replanned.risk_ratio.estimate)


def test_wherever_a_stricter_mandible_limit_looks_worse_the_profile_says_why(mandible):
    explained = 0
    for dose_gy in range(30, 71, 5):
        profile = mandible.profile(dose_gy)
        ratios = np.array([each.risk_ratio.estimate for each in profile.effects], dtype=float)
        worse = [
            each.constraint for k, each in enumerate(profile.effects) if (ratios[k] - ratios[k:] > 0.01).any()
        ]
        assert [each.stricter for each in profile.reversals] == worse
        explained += len(worse)
    assert explained > 0
