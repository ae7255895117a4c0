"""Distances from structure sets and masks, against closed forms for spheres."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import isorisk
from isorisk.anatomy.distances import BIN_SHARES
from isorisk.anatomy.targets import dose_in_name, target_names
from isorisk.simulation.demo_dicom import as_bytes, demo_patient_files, structure_set_of
from isorisk.simulation.spheres import Sphere
from tests.anatomy.spheres import named

DISTANCES_MM = np.arange(-8.0, 50.0, 2.0)


def share_within(target_mm, organ_mm, apart_mm, distance_mm):
    """Two spherical caps, where the organ meets the target grown by the distance."""
    grown = target_mm + distance_mm
    if apart_mm >= grown + organ_mm:
        return 0.0
    if apart_mm <= abs(grown - organ_mm):
        return min(1.0, (grown / organ_mm) ** 3)
    plane = (apart_mm**2 + grown**2 - organ_mm**2) / (2 * apart_mm)
    caps = [(grown, grown - plane), (organ_mm, organ_mm - (apart_mm - plane))]
    return sum(height**2 * (3 * radius - height) for radius, height in caps) / (4 * organ_mm**3)


def from_dicom(spheres):
    return isorisk.read_anatomy([named("RS.dcm", as_bytes(structure_set_of(1, spheres)))])


def from_masks(spheres):
    spacing = np.array([1.5, 1.5, 2.0])
    axes = [np.arange(-110, 110, step) for step in spacing]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    masks = {
        name: np.linalg.norm(points - centre, axis=-1) <= radius for name, (centre, radius) in spheres.items()
    }
    return isorisk.Anatomy.from_masks(masks, spacing, {"PTV70": 70})


@pytest.mark.parametrize("measure", [from_dicom, from_masks])
@settings(max_examples=12, phases=[Phase.generate])
@given(st.floats(20, 40), st.floats(15, 30), st.floats(10, 75), st.floats(-1.5, 1.5), st.floats(0, 6.28))
def test_distances_agree_with_the_closed_form_for_spheres(measure, target_mm, organ_mm, apart_mm, tilt, turn):
    direction = np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
    organ = Sphere(apart_mm * direction, organ_mm)
    anatomy = measure({"PTV70": Sphere(np.zeros(3), target_mm), "Bladder": organ})
    for distance_mm in DISTANCES_MM:
        # Slices are 2 mm apart, so a surface is known to about 1 mm.
        least, most = (share_within(target_mm, organ_mm, apart_mm, distance_mm + mm) for mm in (-1, 1))
        assert least - 0.01 <= anatomy.share_within("Bladder", distance_mm) <= most + 0.01
    found = anatomy.structures["Bladder"]
    assert found.volume_cc == pytest.approx(organ.volume_cc, rel=0.03)
    if (height_mm := abs(organ.centre_mm[2])) > organ_mm:
        assert BIN_SHARES @ found.beyond_mm[:, 0] == pytest.approx(height_mm - target_mm, abs=1.5)


def test_a_shifted_patient_has_the_same_anatomy():
    """Nothing that is kept says where the patient lay."""
    spheres = {"PTV70": Sphere(np.zeros(3), 30), "Bladder": Sphere(np.array([0, 40.0, 10]), 25)}
    moved = {
        name: Sphere(centre + np.array([120, -75, 300]), radius) for name, (centre, radius) in spheres.items()
    }
    here, there = (from_dicom(each).structures["Bladder"] for each in (spheres, moved))
    assert there.surface_mm == pytest.approx(here.surface_mm, abs=0.3)


@pytest.mark.parametrize(
    ("name", "dose_gy"),
    [
        ("PTV70", 70),
        ("PTV_5940", 59.4),
        ("PTV 59,4Gy", 59.4),
        ("PTV_6000cGy", 60),
        ("PTV2", None),
        ("PTV_05", None),
    ],
)
def test_a_targets_name_may_state_its_dose(name, dose_gy):
    assert dose_in_name(name) == dose_gy


def test_aids_and_cropped_organs_are_no_targets():
    names = ["CTV70", "PTV70", "Rectum-PTV", "zPTV_opt", "PTV+5", "PTV ring", "Bladder"]
    assert target_names(names) == ["PTV70"]
    assert target_names(["GTV", "CTV70", "Bladder"]) == ["CTV70"]


@pytest.mark.parametrize(
    ("files", "source"), [(["RS.dcm", "RP1.dcm"], "plan"), (["RS.dcm"], None)], ids=["with its plan", "alone"]
)
def test_a_targets_dose_comes_from_the_plan_and_can_be_corrected(files, source):
    sent = [named(name, demo_patient_files(1)[name]) for name in files]
    (target,) = isorisk.read_anatomy(sent).targets
    assert (target.source, target.dose_gy) == (source, source and 55)
    assert isorisk.read_anatomy(sent, {"PTV": 60}).targets[0].dose_gy == 60
    with pytest.raises(isorisk.InputError, match="PVT is not among the targets, which are PTV"):
        isorisk.read_anatomy(sent, {"PVT": 60})


@pytest.mark.parametrize(
    ("spacing_mm", "targets_gy", "cause"),
    [(0.001, {"PTV": 70}, "millimetres"), (2, {"CTV": 70}, "names no mask"), (2, {"PTV": 7000}, "250")],
)
def test_bad_masks_are_refused_with_the_cause(spacing_mm, targets_gy, cause):
    with pytest.raises(isorisk.InputError, match=cause):
        isorisk.Anatomy.from_masks({"PTV": np.ones((3, 3, 3))}, spacing_mm, targets_gy)
