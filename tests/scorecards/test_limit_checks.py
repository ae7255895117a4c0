import numpy as np
import pytest

from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError
from isorisk.readers.registry import read_dvhs
from isorisk.readers.sources import Source
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.limit_checks import check_limit
from isorisk.scorecards.patient_plans import PatientPlan
from isorisk.scorecards.plan_reading import ReadCurve
from tests.readers.synthetic import EXPORTS, eclipse


def straight(structure="Bladder", last_gy=80.0, **fields):
    """Falls in a straight line from 100% at 0 Gy toward 0% at 80 Gy."""
    dose_gy = np.arange(last_gy + 1)
    return Dvh("SYNTHETIC-001", structure, dose_gy, 1 - dose_gy / 80, **fields)


def ask(
    constraint, *curves, organ="Bladder", dose_label="Gy", structure="by_name", fractions=None, **options
):
    plan = PatientPlan.of("A", [ReadCurve(curve, 0, 0, 0) for curve in curves], fractions)
    spec = FitSpec(organ=organ, outcome="Toxicity", **options)
    return check_limit(plan, constraint, "m", spec, None if dose_label == "Gy" else 3.0, structure)


@pytest.mark.parametrize(
    ("constraint", "meets", "margin", "dose_margin_gy"),
    [
        ("V40Gy <= 60%", True, 0.1, 8),
        ("V40Gy <= 50%", True, 0, 0),
        ("V40Gy <= 49.99%", False, -0.0001, -0.008),
        ("D30% <= 40Gy", False, -0.2, -16),
    ],
)
def test_margins_on_a_straight_curve(constraint, meets, margin, dose_margin_gy):
    row = ask(constraint, straight(volume_cc=200.0))
    assert row.meets is meets
    assert (row.volume, row.margin, row.dose_margin_gy) == pytest.approx((0.5, margin, dose_margin_gy))
    assert row.message.startswith("Meets" if meets else "Does not meet")


@pytest.mark.parametrize(
    ("constraint", "curve", "dose_label", "cause"),
    [
        ("V70Gy <= 10%", straight(last_gy=60.0), "Gy", "not known"),
        ("V40Gy <= 60%", Dvh("", "Bladder", np.array([0.0, 80.0]), np.array([1.0, 0.0])), "Gy", "far apart"),
        ("V70Gy <= 90%", straight(partial_course=True), "Gy", "one beam"),
        ("V70Gy <= 90%", straight(), "Gy EQD2", "physical dose"),
        ("V70Gy EQD2 <= 90%", straight(), "Gy", "physical dose"),
        ("V70Gy <= 900cc", straight(), "Gy", "structure's volume"),
    ],
)
def test_what_cannot_be_told_is_never_passed(constraint, curve, dose_label, cause):
    row = ask(constraint, curve, dose_label=dose_label)
    assert (row.curve, row.meets, row.volume, row.margin, row.dose_margin_gy) == (0, None, None, None, None)
    assert cause in row.message


def test_a_curve_that_stops_under_the_limit_has_met_it():
    row = ask("V70Gy <= 30%", straight(last_gy=60.0))
    assert (row.meets, row.volume) == (True, None)


def test_a_limit_in_cc_is_answered_in_cc():
    row = ask("V40Gy <= 60cc", straight(volume_cc=200.0), volume_axis="absolute", time="Years", horizon=3)
    assert (row.volume_unit, row.meets, row.outcome) == ("cc", False, "Toxicity by Years = 3")
    assert (row.volume, row.margin, row.dose_margin_gy) == pytest.approx((100, -40, -16))
    assert "100.0 cc, 40.0 cc over" in row.message


def test_a_plan_with_no_volume_is_not_drawn_on_an_axis_in_cc():
    assert ask(None, straight(volume_cc=200.0), volume_axis="absolute").comparable
    assert not ask(None, straight(), volume_axis="absolute").comparable


def test_a_physical_plan_is_not_drawn_on_an_eqd2_model():
    assert ask(None, straight()).comparable
    assert not ask(None, straight(), dose_label="Gy EQD2").comparable


def test_the_organ_is_found_by_name_and_never_guessed():
    assert ask("V40<30", straight("Bladder_Wall"), straight("BLADDER")).curve == 1
    assert ask("V40<30", straight("Parotid_R"), organ="Parotid_L").curve is None
    two_plans = ask("V40<30", straight(plan="A"), straight(plan="B"))
    assert (two_plans.curve, two_plans.meets) == (None, None)
    assert "Several structures" in two_plans.message


def test_a_chosen_structure_overrides_the_name():
    assert ask("V40<30", straight("OAR 1"), straight(), structure=0).curve == 0
    with pytest.raises(InputError, match="no structure 1"):
        ask("V40<30", straight(), structure=1)


@pytest.mark.parametrize(("limit", "meets"), [(45, False), (55, None), (60, True)])
@pytest.mark.parametrize(
    "export", [eclipse(extra="Dose Cover.[%]: 92.0\n"), EXPORTS["RayStation"].replace("grid: 0%", "grid: 8%")]
)
def test_volume_outside_the_dose_grid_may_be_over_the_limit(export, limit, meets):
    (read,) = read_dvhs(Source("plan.txt", export.encode))
    assert ask(f"V40Gy <= {limit}%", straight(share_without_dose=read.share_without_dose)).meets is meets


def test_a_limit_in_eqd2_is_checked_on_the_converted_curve():
    # 60 Gy in 20 fractions is 60 × (3 + 3) / (2 + 3) = 72 Gy in EQD2, and a quarter of the organ receives it.
    row = ask("V72Gy EQD2 <= 20%", straight(), dose_label="Gy EQD2", fractions=20)
    assert (row.meets, row.volume, row.comparable) == (False, pytest.approx(0.25), False)


def test_a_limit_on_another_organ_or_on_the_spared_volume_is_checked():
    curves = straight(), straight("Rectum", volume_cc=200.0)
    row = ask("Rectum: CV20Gy >= 60cc", *curves, other_organs=["Rectum"])
    assert (row.organ, row.curve, row.meets) == ("Rectum", 1, False)
    assert (row.volume, row.margin) == pytest.approx((50, -10))
    assert "10.0 cc under" in row.message
