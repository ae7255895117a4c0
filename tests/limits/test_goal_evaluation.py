"""Goals on curves whose every metric is known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isorisk.dvh.curve import Dvh
from isorisk.limits.constraint import parse_limit
from isorisk.limits.goal_evaluation import evaluate_goal, limit_point
from isorisk.protocols.constraints import organ_constraints
from isorisk.protocols.protocol_files import read_protocol


def goal(text):
    return read_protocol(f"Organ: {text}").accepted().goals[0]


def uniform(last_gy=60, **fields):
    """200 cc whose doses are spread evenly from 20 to 60 Gy."""
    dose_gy = np.arange(last_gy + 1.0)
    return Dvh("", "Organ", dose_gy, np.clip((60 - dose_gy) / 40, 0, 1), **{"volume_cc": 200.0} | fields)


TABLE = Dvh("", "Organ", np.array([0.0, 20, 40, 60]), np.array([1, 0.8, 0.3, 0]))


@pytest.mark.parametrize(
    ("text", "result", "value", "margin"),
    [
        ("V50Gy <= 25%", "pass", 25, 0),
        ("V50Gy <= 24.99%", "fail", 25, -0.01),
        ("V50Gy <= 40cc, variation 50cc", "variation", 50, -10),
        ("V60% >= 80%, variation 76%", "fail", 75, -5),
        ("V60% >= 70%", "pass", 75, 5),
        ("D95% >= 45%, variation 44%", "variation", 44, -1),
        ("D2cc <= 6000cGy", "pass", 59.6, 0.4),
        ("CV30Gy >= 60cc", "fail", 50, -10),
        ("CV30Gy >= 20%", "pass", 25, 5),
        ("DC50cc <= 31Gy", "pass", 30, 1),
        ("DC25% <= 29Gy", "fail", 30, -1),
        ("Dmean <= 40Gy", "pass", 40, 0),
        ("Dmax <= 110%", "fail", 120, -10),
        ("Dmin >= 19Gy", "pass", 20, 1),
        ("Dmax EQD2 <= 70Gy, alpha/beta 3", "fail", 72, -2),
    ],
)
def test_each_metric_of_a_uniform_spread_of_dose(text, result, value, margin):
    found = evaluate_goal(goal(text), uniform(), prescription_gy=50, fractions=20)
    assert (found.result, found.reason) == (result, None)
    assert (found.value, found.margin) == pytest.approx((value, margin))


@pytest.mark.parametrize(
    ("text", "curve", "result", "code"),
    [
        ("V95% >= 1%", uniform(), "cannot_tell", "prescription_needed"),
        ("V9Gy EQD2 <= 100%, alpha/beta 3", uniform(), "cannot_tell", "fractions_needed"),
        ("D2cc <= 99Gy", uniform(volume_cc=None), "cannot_tell", "no_organ_volume"),
        ("Dmax <= 99Gy", uniform(partial_course=True), "cannot_tell", "partial_course"),
        ("D300cc <= 99Gy", uniform(), "cannot_tell", "structure_too_small"),
        ("DC700cc <= 99Gy", uniform(), "fail", "structure_too_small"),
        ("Dmax <= 99Gy", uniform(50), "cannot_tell", "cut_short"),
        ("Dmax <= 45Gy", uniform(50), "fail", "cut_short"),
        ("Dmean <= 99Gy", uniform(50), "cannot_tell", "cut_short"),
        ("V55Gy <= 30%", uniform(50), "pass", "cut_short"),
        ("V55Gy >= 5%", uniform(50), "cannot_tell", "cut_short"),
        ("CV55Gy >= 80%", uniform(50), "cannot_tell", "cut_short"),
        ("V30Gy <= 60%", TABLE, "cannot_tell", "between_points"),
        ("V30Gy <= 20%, variation 85%", TABLE, "variation", "between_points"),
        ("D50% <= 35Gy", TABLE, "cannot_tell", "between_points"),
        ("Dmax <= 55Gy", TABLE, "cannot_tell", "between_points"),
        ("Dmin <= 5Gy", TABLE, "cannot_tell", "between_points"),
        ("Dmean <= 35Gy", TABLE, "cannot_tell", "between_points"),
        ("V50Gy <= 30%", uniform(share_without_dose=0.1), "cannot_tell", "partly_outside_grid"),
        ("V10Gy >= 95%", uniform(share_without_dose=0.1), "cannot_tell", "partly_outside_grid"),
        ("D95% >= 10Gy", uniform(share_without_dose=0.1), "cannot_tell", "partly_outside_grid"),
        ("Dmax <= 99Gy", uniform(share_without_dose=0.1), "cannot_tell", "partly_outside_grid"),
    ],
)
def test_a_result_needs_the_curve_to_show_it(text, curve, result, code):
    found = evaluate_goal(goal(text), curve)
    assert (found.result, found.reason.code) == (result, code)
    assert (found.value is None) == (code != "partly_outside_grid")


@given(st.integers(0, 999), st.sampled_from([0.2, 4, 15]), st.integers(1, 70), st.integers(1, 99))
def test_no_binning_gives_a_result_that_the_voxels_contradict(seed, bin_gy, dose_gy, share):
    voxels = np.random.default_rng(seed).gamma(6, 5, 2000)
    doses = np.arange(0, voxels.max() + bin_gy, bin_gy)
    curve = Dvh("", "", doses, (voxels >= doses[:, None]).mean(axis=1))
    truths = {
        f"V{dose_gy}Gy ? {share}%": (100 * (voxels >= dose_gy).mean() - share, 5),
        f"D{share}% ? {dose_gy}Gy": (100 * (voxels >= dose_gy).mean() - share, 5),
        f"Dmean ? {dose_gy}Gy": (voxels.mean() - dose_gy, 1),
        f"Dmax ? {dose_gy}Gy": (voxels.max() - dose_gy, 0.2),
        f"Dmin ? {dose_gy}Gy": (voxels.min() - dose_gy, 0.2),
    }
    for text, (excess, slack) in truths.items():
        for relation, sign in (("<=", 1), (">=", -1)):
            result = evaluate_goal(goal(text.replace("?", relation)), curve).result
            assert result != "cannot_tell" or bin_gy > 0.2
            assert abs(excess) <= slack or result != ("pass" if sign * excess > 0 else "fail"), text


def test_limits_are_placed_on_the_curves_axes():
    texts = ("V60% <= 50cc", "DC50cc <= 31Gy", "Dmin >= 19Gy", "Dmean <= 9Gy", "D300cc <= 9Gy")
    points = [(30, 0.25), (31, 0.75), (19, 1), (9, None), None]
    assert [limit_point(goal(text), uniform(), 50) for text in texts] == points


PROTOCOL = read_protocol(
    """Prescription: 60 Gy in 20 fractions
    PTV: D95% >= 95%
    BLADDER: V50% <= 1.2340cc; Dmean <= 30Gy; Dmin <= 5Gy; D50% >= 1Gy
    Rektum: D2cc <= 60Gy, variation 62Gy"""
).accepted()


def test_a_protocols_organ_goals_become_a_models_constraints():
    found = organ_constraints(PROTOCOL, ["Bladder", "Rectum"])
    assert found.text == "V30Gy <= 1.2340cc; Dmean <= 30Gy; Rectum: D2cc <= 60Gy"
    assert parse_limit(found.text.split(";")[0]).volume == 1.234
    assert [(note.goal, note.left_out) for note in found.notes] == [(1, False), (3, True), (4, True)]


def test_a_physical_goal_is_converted_for_an_eqd2_model_or_named():
    found = organ_constraints(PROTOCOL, ["Rectum", "Bladder"], eqd2_alpha_beta=3)
    assert found.text == "Bladder: V27Gy EQD2 <= 1.2340cc; D2cc EQD2 <= 72Gy"
    assert (2, "dose_scales_differ") in [(note.goal, note.code) for note in found.notes]
