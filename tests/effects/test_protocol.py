from dataclasses import replace

import numpy as np
import pytest

from isorisk.notices import InputError
from isorisk.simulation.organs import OrganDesign
from isorisk.simulation.studies.whole_plan_models import PROTOCOL, protocol_truths
from isorisk.simulation.synthetic_cohort import ORGAN
from isorisk.whole_plans import whole_plan
from tests.synthetic import fit_organ, organ_cohort, volumes


def with_curves(cohort, **changes):
    changed = replace(cohort, organs={ORGAN: replace(cohort.organs[ORGAN], **changes)})
    return whole_plan(fit_organ(changed, family="linear", bootstrap=0))


def test_one_constraint_has_the_support_and_doubly_robust_ratio_of_the_surfaces_effect(whole):
    found, by_surface = whole.protocol("V40Gy <= 30%").effect, whole.model.effect("V40Gy <= 30%")
    assert (found.support, found.doubly_robust) == (by_surface.support, by_surface.doubly_robust)


def test_a_set_and_what_each_constraint_adds(whole, cohort):
    found, curves = whole.protocol(PROTOCOL), cohort.organs[ORGAN]
    assert (
        found.effect.support.patients_meeting
        == ((curves.volume[:, 50] <= 0.2) & (curves.mean_gy <= 27)).sum()
    )
    assert found.effect.verdict == "benefit"
    first, second = found.constraints
    assert first.added.ntcp_observed.estimate == second.alone.ntcp_constrained.estimate
    assert first.added.ntcp_constrained.estimate == found.effect.ntcp_constrained.estimate


def test_a_view_answers_for_its_own_patients_and_scores_no_plan(whole):
    view = whole.model.among("frail = yes")
    found = whole_plan(view).protocol(PROTOCOL)
    assert found.effect == view.effect(found.effect.constraint) != whole.protocol(PROTOCOL).effect
    assert found.constraints[0].added.ntcp_constrained.estimate == found.effect.ntcp_constrained.estimate
    with pytest.raises(InputError, match="whole cohort"):
        whole_plan(view).summary()


def test_a_set_and_each_added_constraint_approach_the_truth():
    found = whole_plan(fit_organ(organ_cohort(20_000), family="linear", bootstrap=0)).protocol(PROTOCOL)
    ratios = [each.risk_ratio.estimate for each in (found.effect, *(one.added for one in found.constraints))]
    assert ratios == pytest.approx(protocol_truths(OrganDesign("mean dose", 0.3)), abs=0.045)


@pytest.mark.parametrize("mechanism", ["mean dose", "threshold"])
def test_g_computation_and_the_surface_approach_the_truth(mechanism):
    design = OrganDesign(mechanism, 0.3)
    truth = design.true_risk_ratio(design.population.volume[:, 40] <= 0.3)
    model = fit_organ(organ_cohort(6000, mechanism=mechanism), bootstrap=0)
    for effect in (whole_plan(model).protocol("V40Gy <= 30%").effect, model.effect("V40Gy <= 30%")):
        # Three standard errors. The functional model with no step misses the threshold's truth by 0.11.
        assert effect.model_based.estimate == pytest.approx(truth, abs=0.065)


def test_a_constraint_that_the_others_imply_adds_nothing(whole):
    added = whole.protocol(["V40Gy <= 30%", "V50Gy <= 40%"]).constraints[1].added
    assert (added.risk_ratio.estimate, added.verdict) == (1, "inconclusive")
    assert "met the others" in added.reason


def test_a_set_that_nobody_met_is_unsupported(whole):
    found = whole.protocol(["V40Gy <= 30%", "Dmax <= 5Gy"])
    assert (found.effect.verdict, found.effect.risk_ratio.estimate) == ("unsupported", None)
    assert [(each.alone.verdict, each.added) for each in found.constraints] == [
        ("benefit", None),
        ("unsupported", None),
    ]


def test_a_pasted_protocol(whole):
    pasted = (
        "# Pelvis\r\n1. Organ: V40 < 30%;\r\n\r\n- D30% ≤ 40 Gy\r\n• organ\tmean dose < 2800 cGy  # soft\r\n"
    )
    assert whole.protocol(pasted).effect.constraint == "V40Gy <= 30% and Dmean <= 28Gy"


@pytest.mark.parametrize(
    ("pasted", "fault"),
    [
        ("V40<30\n\nRectum V50<20", "Line 3"),
        ("# nothing", "no constraint"),
        ("V40Gy <= 30cc", "no organ volumes"),
        ("Dmean <= 26Gy EQD2", "physical dose"),
        ("\n".join(f"V{dose}Gy <= 50%" for dose in range(21)), "at most 20"),
    ],
)
def test_a_faulty_protocol_is_refused(whole, pasted, fault):
    with pytest.raises(InputError, match=fault):
        whole.protocol(pasted)


def test_limits_in_cc_and_percent_can_be_mixed(cohort):
    size = np.linspace(100, 300, 400)
    found = with_curves(cohort, volume_cc=size).protocol(["D20cc <= 55Gy", "V40Gy <= 30%"])
    volume = volumes(cohort)
    assert (
        found.effect.support.patients_meeting == ((volume[:, 55] * size <= 20) & (volume[:, 40] <= 0.3)).sum()
    )


def test_unknown_tails_are_not_guessed(cohort):
    volume, hot = volumes(cohort).copy(), volumes(cohort)[:, 55] > 0.05
    volume[hot, 56:] = np.nan
    whole = with_curves(cohort, volume=volume, max_gy=np.where(hot, np.nan, cohort.organs[ORGAN].max_gy))
    assert "do not say" in whole.protocol("Dmax <= 68Gy").effect.reason
    settled = whole.protocol(["Dmax <= 68Gy", "V55Gy <= 5%"])
    assert settled.effect.support.share_meeting == pytest.approx(
        (~hot & (cohort.organs[ORGAN].max_gy <= 68)).mean()
    )
    assert "stop above zero" in settled.effect.warnings[0]
    assert settled.constraints[1].added.verdict == "unsupported"
