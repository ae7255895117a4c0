import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import ndtr

from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import to_eqd2
from isorisk.model import from_record, to_record
from isorisk.notices import InputError
from isorisk.ntcp.new_plan import MetricChoice
from isorisk.simulation.organs import DOSE_GY, OrganDesign, Patients
from isorisk.simulation.synthetic_cohort import ORGAN
from isorisk.whole_plans import whole_plan
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns

FIT = {"frail": "no"}


@pytest.fixture(scope="module")
def pair(cohort):
    """A cool plan and a hot one, well inside the cohort's range."""
    return [Dvh("", ORGAN, DOSE_GY, row) for row in np.quantile(volumes(cohort), [0.3, 0.7], axis=0)]


def test_a_large_cohort_finds_the_true_difference_between_two_plans(pair):
    truth = OrganDesign("mean dose", 0.3).risk(
        Patients(np.array([each.volume for each in pair]), *np.zeros((3, 2)))
    )
    found = whole_plan(fit_organ(organ_cohort(6000), family="linear", bootstrap=0)).compare(pair, FIT)
    assert found.differences[0].difference.functional.estimate == pytest.approx(np.diff(truth)[0], abs=0.03)


def test_a_difference_has_the_paired_bootstrap_written_out(whole, cohort, pair):
    design = np.column_stack([np.ones(400), cohort.organs[ORGAN].mean_gy, cohort.clinical.frail])
    plans, outcome = [[1, plan.mean_gy, 0] for plan in pair], cohort.clinical.toxicity.to_numpy()
    gaps = [
        np.diff(sm.Logit(outcome.repeat(times), design.repeat(times, axis=0)).fit(disp=0).predict(plans))[0]
        for times in whole.model.fitted.counts
    ]
    found = whole.compare(pair, FIT).differences[0].difference.mean_dose
    expected = [gaps[0], *np.quantile(gaps[1:], [0.025, 0.975])]
    assert [found.estimate, found.lower, found.upper] == pytest.approx(expected, abs=1e-3)


def test_two_plans_are_ranked_by_a_paired_interval(whole, pair):
    found = whole.compare(pair, FIT)
    (gap,), (cool, hot) = found.differences, (plan.ntcp.functional for plan in found.plans)
    assert (gap.plan, gap.reference, gap.verdict) == ("B", "A", "higher")
    assert gap.difference.functional.lower > hot.lower - cool.upper
    assert gap.difference.functional.estimate == pytest.approx(hot.estimate - cool.estimate)
    assert whole.compare(pair[::-1], FIT).differences[0].verdict == "lower"
    assert whole.compare([pair[0]] * 2, FIT).differences[0].verdict == "inconclusive"


def test_a_model_in_physical_dose_does_not_rank_courses_that_differ(whole, pair):
    def compared(fractions):
        found = whole.compare(pair, FIT, fractions=fractions)
        large = "large_fractions" in [each.code for each in found.notices]
        return found.differences[0].verdict, found.plans[1].flag_codes, large

    assert compared([35, 33]) == compared([None, 35]) == ("higher", [], False)
    assert compared([35, 20]) == ("extrapolated", ["courses_differ"], True)
    assert compared(5) == ("higher", [], True)


def test_the_reported_lkb_parameters_give_the_reported_ntcp(whole, pair):
    lkb, (plan,) = whole.lkb(), whole.compare(pair[0], FIT).plans
    geud = next(metric.value for metric in plan.metrics if metric.name.startswith("gEUD"))
    td50 = lkb.td50_gy.estimate
    assert plan.ntcp.lkb.estimate == pytest.approx(ndtr((geud - td50) / (lkb.m.estimate * td50)))


def test_every_covariate_is_needed_and_used(whole, pair):
    with pytest.raises(InputError, match="needs the patient's frail"):
        whole.compare(pair)
    fit, frail = (whole.compare(pair[0], {"frail": answer}).plans[0].ntcp for answer in (False, True))
    assert frail.functional.estimate > fit.functional.estimate
    assert frail.lkb == fit.lkb


def test_metrics_of_a_straight_dvh(whole):
    plan = Dvh("", ORGAN, np.arange(61.0), 1 - np.arange(61) / 60)
    found = whole.compare(plan, FIT, metrics=MetricChoice([15], [0.1], 2)).plans[0].metrics
    expected = {"Dmean": 30, "Dmax": 60, "gEUD (a = 2)": 60 / 3**0.5, "D10%": 54, "V15Gy": 0.75}
    assert {metric.name: metric.value for metric in found} == pytest.approx(expected, rel=1e-4)


def test_a_plan_beyond_the_cohort_is_flagged_and_its_extra_dose_counts(whole, pair):
    found = whole.compare([replace(pair[1], dose_gy=scale * DOSE_GY) for scale in (1, 1.5, 3)], FIT)
    assert [plan.in_range for plan in found.plans] == [True, False, False]
    assert "above every past plan" in found.plans[1].flags[0]
    assert (np.diff([plan.ntcp.functional.estimate for plan in found.plans]) > 0).all()
    assert {gap.verdict for gap in found.differences} == {"extrapolated"}


def test_curves_that_do_not_show_the_whole_dose(whole, pair):
    plan = pair[0]
    nearly = int(np.argmax(plan.volume < 0.02)) + 1
    beam, short, tail, off_grid = whole.compare(
        [
            replace(plan, partial_course=True),
            *(replace(plan, dose_gy=DOSE_GY[:end], volume=plan.volume[:end]) for end in (20, nearly)),
            replace(plan, share_without_dose=0.08),
        ],
        FIT,
    ).plans
    assert "one beam" in beam.refusal
    assert "stops at 19 Gy" in short.refusal
    assert beam.ntcp.functional.estimate is short.ntcp.functional.estimate is None
    assert all("may be too low" in each.flags[0] for each in (tail, off_grid))
    assert tail.metrics[0].value is None


def test_an_eqd2_model_converts_the_plan(cohort, whole, pair):
    converted = whole_plan(fit_organ(replace(cohort, eqd2_alpha_beta={ORGAN: 3.0}), family="linear"))
    with pytest.raises(InputError, match="number of fractions"):
        converted.compare(pair, FIT)
    found = converted.compare(pair, FIT, fractions=[35, 20])
    assert found.dose_label == "Gy EQD2"
    assert found.plans[1].ntcp == whole.compare(to_eqd2(pair[1], 20, 3.0), FIT).plans[0].ntcp


def test_on_an_absolute_axis_the_organs_size_counts(cohort, pair):
    sized = replace(cohort.organs[ORGAN], volume_cc=np.random.default_rng(0).uniform(150, 250, 400))
    model = fit_organ(
        replace(cohort, organs={ORGAN: sized}), family="linear", bootstrap=0, volume_axis="absolute"
    )
    plans = [replace(pair[0], volume_cc=size) for size in (170, 230, None)]
    small, large, unknown = whole_plan(model).compare(plans, FIT).plans
    assert small.ntcp.functional.estimate < large.ntcp.functional.estimate
    assert (large.volume[0], large.metrics[-1].unit) == (230, "cc")
    assert "cm³" in unknown.refusal


def test_no_dose_response_gives_no_parameters_and_no_ranking(pair):
    models = [fit_organ(organ_cohort(150, seed, "none"), family="linear", bootstrap=40) for seed in range(8)]
    flat = [whole_plan(model) for model in models if not model.dose_response.shown]
    assert len(flat) >= 6
    for whole in flat:
        summary, (gap,) = whole.summary(), whole.compare(pair, FIT).differences
        assert "Not identifiable" in summary.lkb.message
        assert summary.lkb.td50_gy.estimate is summary.mean_dose.d50_gy.estimate is None
        assert gap.verdict == "inconclusive"
        assert gap.difference.functional.lower <= 0
        assert whole.protocol("V40Gy <= 30%\nDmean <= 30Gy").effect.warnings


def test_a_dose_that_parts_the_outcomes_gives_no_wild_parameters(cohort, pair):
    parted = with_columns(cohort, toxicity=1.0 * (cohort.organs[ORGAN].mean_gy > 30))
    whole = whole_plan(fit_organ(parted, family="linear", bootstrap=10))
    assert not whole.summary().lkb.identifiable
    assert "surer than they are" in whole.compare(pair, FIT).warnings[0]


def test_a_stored_model_gives_the_same_answers_and_is_freed_with_its_fits(whole, pair):
    copy = from_record(*to_record(whole.model))
    assert whole_plan(copy).compare(pair, FIT) == whole.compare(pair, FIT)
    gone = weakref.ref(copy)
    del copy
    gc.collect()
    assert gone() is None


def test_another_organs_curve_is_scored_only_by_choice(whole, pair):
    names = ("Heart", "PTV 70", "ROI 3", "(unnamed)", f"{ORGAN} wall")
    plans = [replace(pair[0], structure=name) for name in names]
    of_bladder = whole_plan(
        replace(whole.model, spec=whole.model.spec.model_copy(update={"organ": "Bladder"}))
    )
    found = of_bladder.compare(plans, FIT, checks=False).plans
    assert [plan.refusal is not None for plan in found] == [True, True, False, False, False]
    chosen = of_bladder.compare(plans[0], FIT, checks=False, any_structure=True)
    assert chosen.plans[0].ntcp == found[2].ntcp
    assert "other_organ" in [warning.code for warning in chosen.notices]
