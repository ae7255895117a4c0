"""A model's objectives, against the mechanisms that made its cohort and against an optimiser."""

from dataclasses import replace

import numpy as np
import pytest

import isorisk
from isorisk.simulation import clinic
from isorisk.simulation.clinic import ClinicDesign
from isorisk.simulation.organs import DOSE_GY
from isorisk.simulation.studies.design import Clinic
from isorisk.simulation.studies.replanning import COVARIATE
from isorisk.simulation.synthetic_cohort import ORGAN
from tests.effects.test_replanning import QUICK
from tests.synthetic import fit_organ, organ_cohort, volumes


def fitted(mechanism):
    cohort = organ_cohort(1500, mechanism=mechanism)
    return fit_organ(cohort, **QUICK), [
        isorisk.Dvh("", ORGAN, DOSE_GY, each) for each in volumes(cohort)[:20]
    ]


@pytest.mark.parametrize(("mechanism", "least", "most"), [("mean dose", 1, 2), ("serial", 6, 20)])
def test_the_exponent_is_the_organs_own_and_no_level_is_above_the_plan(mechanism, least, most):
    model, plans = fitted(mechanism)
    for plan in plans:
        found = model.objectives(plan, {"frail": "no"})
        assert (found.use, least <= found.geud_a <= most, found.geud_fit > 0.95) == ("geud", True, True)
        assert found.geud_now_gy == pytest.approx(plan.geud(found.geud_a), abs=0.05)
        assert 0.3 * found.geud_now_gy < found.geud_gy <= found.geud_now_gy
        assert all(each.volume < each.volume_now for each in found.points)


def test_a_threshold_that_no_geud_follows_gets_a_point_at_its_dose():
    model, plans = fitted("threshold")
    plan = min(plans, key=lambda each: abs(each.volume_at(40) - 0.4))
    found = model.objectives(plan, {"frail": "no"})
    assert (found.use, found.points_fit > found.geud_fit) == ("points", True)
    assert max(found.points, key=lambda each: each.weight).dose_gy == pytest.approx(40, abs=5)


def test_a_model_in_eqd2_gives_physical_doses():
    model, plans = fitted("mean dose")
    sample = replace(model.fitted.sample, eqd2_alpha_beta=3.0)
    in_eqd2 = replace(model, fitted=replace(model.fitted, sample=sample))
    physical = replace(plans[0], dose_gy=(np.sqrt(225 + 100 * DOSE_GY) - 15) / 2)  # D (D/5 + 3) / 5 = EQD2
    found = in_eqd2.objectives(physical, {"frail": "no"}, fractions=5)
    assert found.geud_now_gy == pytest.approx(physical.geud(found.geud_a), abs=0.05)
    # The conversion is convex, so a mean of EQD2 weighs the hot physical doses more.
    assert found.geud_a > model.objectives(plans[0], {"frail": "no"}).geud_a
    with pytest.raises(isorisk.InputError, match="number of fractions"):
        in_eqd2.objectives(physical, {"frail": "no"})


def test_what_the_model_cannot_score_gets_no_objectives():
    model = isorisk.fit(isorisk.demo_cohort(), "Bladder", "GU grade >= 2", ["Age"], **QUICK)
    curve = isorisk.Dvh("", "Bladder", np.arange(61.0), np.linspace(1, 0, 61))
    for plan, patient, code in [
        (replace(curve, partial_course=True), {"Age": 70}, "partial_course"),
        (replace(curve, structure="Rectum"), {"Age": 70}, "other_organ"),
        (curve, {}, "covariate_needed"),
    ]:
        with pytest.raises(isorisk.InputError) as refused:
            model.objectives(plan, patient)
        assert refused.value.code == code


def test_optimising_to_a_serial_organs_objectives_lowers_its_true_risk():
    own = Clinic.of(ClinicDesign("ellipse", False, 0.8), 0, 440)
    model, rows = own.fit("serial", np.random.default_rng(0))[0], range(8)
    plans = []
    for row in rows:
        curve = isorisk.Dvh("", ORGAN, clinic.DOSE_GY, own.pool.curves[row])
        found = model.objectives(curve, {COVARIATE: own.pool.covariate[row]})
        plans.append(own.optimisers[row].optimise(found.limits).organ_gy)
    before = own.risks("serial", rows, [own.optimisers[row].first_plan for row in rows])
    assert own.risks("serial", rows, plans).mean() < 0.9 * before.mean()
