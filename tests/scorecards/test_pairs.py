"""Both sides as one curve, against the doses of their voxels pooled."""

import numpy as np
import pytest

from isorisk.dvh.curve import Dvh
from isorisk.limits.goal_evaluation import evaluate_goal
from isorisk.protocols.protocol_files import read_protocol
from isorisk.scorecards.paired_organs import combined_pairs, pair_named

VOXELS = {"Parotid_L": np.linspace(2, 31, 10_000), "Parotid_R": np.linspace(15, 64, 30_000)}


def side(name, step_gy=0.1, top_gy=70, **fields):
    dose_gy = np.arange(0, top_gy + step_gy / 2, step_gy)
    volume = 1 - np.searchsorted(VOXELS[name], dose_gy) / len(VOXELS[name])
    return Dvh("", name, dose_gy, volume, **{"volume_cc": len(VOXELS[name]) / 1000} | fields)


def judged(objective, **right):
    (goal,) = read_protocol(f"Parotids: {objective}").accepted().goals
    return evaluate_goal(goal, combined_pairs([side("Parotid_L"), side("Parotid_R", **right)])["Parotid"])


def test_every_metric_is_that_of_the_pooled_voxels():
    pooled = np.concatenate(list(VOXELS.values()))
    wanted = {
        "Dmean <= 26Gy": pooled.mean(),
        "Dmax <= 60Gy": 64,
        "Dmin >= 1Gy": 2,
        "V30Gy <= 50%": 100 * np.mean(pooled >= 30),
        "V20Gy <= 20cc": np.sum(pooled >= 20) / 1000,
        "D70% <= 30Gy": np.quantile(pooled, 0.3),
    }
    assert {text: judged(text).value for text in wanted} == pytest.approx(wanted, abs=0.11)


@pytest.mark.parametrize(
    ("objective", "right"),
    [
        ("V30Gy <= 55%", {"step_gy": 20, "top_gy": 80}),
        ("Dmean <= 35Gy", {"step_gy": 20, "top_gy": 80}),
        ("Dmax <= 66Gy", {"top_gy": 50}),
        ("V30Gy <= 55%", {"share_without_dose": 0.1}),
        ("V30Gy <= 55%", {"partial_course": True}),
    ],
)
def test_what_one_side_leaves_unknown_is_never_passed(objective, right):
    assert (judged(objective).result, judged(objective, **right).result) == ("pass", "cannot_tell")


def test_sides_without_volumes_are_not_combined():
    assert (
        combined_pairs([side("Parotid_L"), side("Parotid_R", volume_cc=None)])["Parotid"].code
        == "volumes_needed"
    )


def test_only_a_name_for_both_sides_names_a_pair():
    both = ["Lungs", "Total lung", "KIDNEYS", "Femoral heads", "Glnd_Submands", "Lenses", "Bilateral parotid"]
    assert list(map(pair_named, both)) == [
        "Lung",
        "Lung",
        "Kidney",
        "Femur_Head",
        "Glnd_Submand",
        "Lens",
        "Parotid",
    ]
    others = [
        "Lung",
        "Lens",
        "Lungs-GTV",
        "Lungs~",
        "Lung_L",
        "Parotis",
        "Whole breast",
        "Hippocampus",
        "Lips",
    ]
    assert not any(map(pair_named, others))
