"""DVHs computed from synthetic grids and contours, against closed forms."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial.transform import Rotation

from tests.readers.dicom.synthetic import box, circle, curve, dose, read, slope, structure_set

ORIENTATIONS = {
    "head first supine": (1, 0, 0, 0, 1, 0),
    "head first prone": (-1, 0, 0, 0, -1, 0),
    "feet first supine": (-1, 0, 0, 0, 1, 0),
    "feet first prone": (1, 0, 0, 0, -1, 0),
    "head first decubitus left": (0, -1, 0, 1, 0, 0),
    "head first decubitus right": (0, 1, 0, -1, 0, 0),
    "feet first decubitus left": (0, 1, 0, 1, 0, 0),
    "feet first decubitus right": (0, -1, 0, -1, 0, 0),
}
TILT = Rotation.from_euler("xyz", [20, -15, 30], degrees=True).as_matrix()


def assert_is_the_box(dvh):
    """The dose is 41 Gy plus three uniforms 6, 4 and 2 Gy wide, so each tail starts as a cubic."""
    assert dvh.volume_cc == pytest.approx(8, rel=1e-4)
    assert dvh.mean_gy == pytest.approx(47, abs=0.005)
    corner = 2**3 / (6 * 6 * 4 * 2)
    volumes = [dvh.volume_at(gy) for gy in (40.9, 43, 47, 51, 53.1)]
    assert volumes == pytest.approx([1, 1 - corner, 0.5, corner, 0], abs=0.001)
    assert dvh.warnings == ()


@pytest.mark.parametrize("absolute", [False, True], ids=["relative", "absolute"])
@pytest.mark.parametrize("step", [5, -5], ids=["ascending", "descending"])
@pytest.mark.parametrize("orientation", ORIENTATIONS.values(), ids=ORIENTATIONS)
def test_every_orientation_and_offset_convention_gives_one_curve(orientation, step, absolute):
    assert_is_the_box(
        curve(dose(orientation=orientation, heights=step * np.arange(-7, 9), absolute=absolute))
    )


@pytest.mark.parametrize("orientation", [(0, 1, 0, 0, 0, -1), TILT[:2].ravel()], ids=["sagittal", "oblique"])
def test_a_grid_need_not_be_axial(orientation):
    assert_is_the_box(curve(dose(orientation=orientation)))


def test_frames_may_be_unevenly_spaced():
    assert_is_the_box(curve(dose(heights=[-30, -4, 1, 2, 3.5, 11, 12, 35])))


@pytest.mark.parametrize("turn", [TILT, np.eye(3)[[2, 0, 1]]], ids=["oblique", "sagittal"])
def test_contours_need_not_be_axial(turn):
    dvh = curve(contours=[points @ turn.T for points in box()])
    assert dvh.volume_cc == pytest.approx(8, rel=0.005)
    assert dvh.mean_gy == pytest.approx(slope(*turn @ (10, 15, 10)), abs=0.01)


def test_an_uneven_field_agrees_with_scipy():
    def field(x, y, z):
        return 30 + 20 * np.sin(x / 5) * np.cos(y / 7) + 8 * np.sin(z / 4)

    nodes = np.arange(-40, 41, 4), np.arange(-42, 43, 6), np.arange(-40, 41, 5)
    interpolate = RegularGridInterpolator(nodes, field(*np.meshgrid(*nodes, indexing="ij")))
    doses = interpolate(np.random.default_rng(0).uniform((0, 5, 0), (20, 25, 20), (200_000, 3)))
    dvh = curve(dose(field))
    assert dvh.mean_gy == pytest.approx(doses.mean(), rel=0.002)
    for gy in (15, 25, 35, 45):
        assert dvh.volume_at(gy) == pytest.approx((doses >= gy).mean(), abs=0.004)


@pytest.mark.parametrize("radius", [1.5, 12], ids=["within one voxel", "large"])
@pytest.mark.parametrize("axis", range(3))
def test_a_sphere_in_a_gradient_follows_the_spherical_cap(radius, axis):
    heights = (np.arange(-20, 20) + 0.5) * radius / 20
    sphere = [circle(np.sqrt(radius**2 - z**2), z) for z in heights]
    dvh = curve(dose(lambda *point: 50 + point[axis]), sphere)
    assert dvh.volume_cc == pytest.approx(4 / 3 * np.pi * radius**3 / 1000, rel=0.002)
    assert dvh.mean_gy == pytest.approx(50, abs=0.001 * radius)
    for u in (-0.5, 0.13, 0.8):
        assert dvh.volume_at(50 + u * radius) == pytest.approx((1 - u) ** 2 * (2 + u) / 4, abs=0.002)


@pytest.mark.parametrize("winding", [1, -1])
def test_a_nested_contour_is_a_hole_and_one_inside_that_an_island(winding):
    hole = [points[::winding] for points in box(x=(2, 12), y=(10, 20))]
    dvh = curve(contours=box() + hole + box(x=(3, 8), y=(12.5, 17.5)))
    assert dvh.volume_cc == pytest.approx(8 - 2 + 0.5, rel=0.002)
    assert dvh.mean_gy == pytest.approx(
        (8 * 47 - 2 * slope(7, 15, 10) + 0.5 * slope(5.5, 15, 10)) / 6.5, abs=0.005
    )


def test_a_keyhole_contour_is_a_ring():
    def keyhole(z):
        outer, inner = circle(20, z), circle(10, z)
        return np.vstack([outer, outer[:1], inner[:1], inner[::-1]])

    assert curve(contours=[keyhole(z) for z in (0, 2, 4)]).volume_cc == pytest.approx(np.pi * 1.8, rel=0.002)


def test_a_comb_with_many_crossings_on_each_line():
    teeth = [
        points for k in np.random.default_rng(0).permutation(20) for points in box((k, k + 0.5), z=(0, 2))
    ]
    assert curve(contours=teeth).volume_cc == pytest.approx(10 * 20 * 4 / 1000)


def test_a_contour_written_twice_or_out_of_order_counts_once():
    assert_is_the_box(curve(contours=box()[::-1] + box()[3:5]))


def test_separate_parts_are_not_bridged():
    dvh = curve(contours=box(z=[-20, -18, -16, 10, 12]))
    assert dvh.volume_cc == pytest.approx(0.4 * 10)
    assert "skip slices (26 mm" in dvh.warnings[0]


def test_slices_may_thicken_along_the_scan():
    dvh = curve(contours=box(z=[0, 1, 2, 3, 4, 5, 6, 9, 14, 19]))
    assert dvh.volume_cc == pytest.approx(0.4 * (19 + 0.5 + 2.5))
    assert dvh.warnings == ()


def test_other_structures_give_the_thickness_of_one_or_two_slices():
    structures = {"Body": box(z=range(-30, 31, 3)), "One": box(z=[3]), "Two": box(z=[-21, 21])}
    _, one, two = read(dose(), structure_set(structures))[0].curves
    assert (one.volume_cc, two.volume_cc) == pytest.approx((1.2, 2.4))


def test_sparse_contours_are_filled_in_but_scattered_clips_are_not():
    structures = {"Body": box(z=range(-30, 31, 2)), "Sparse": box(z=[0, 4, 8]), "Clips": box(z=[-20, -8, 6])}
    _, sparse, clips = read(dose(), structure_set(structures))[0].curves
    assert (sparse.volume_cc, clips.volume_cc) == pytest.approx((0.4 * 12, 0.4 * 6))
    assert "every 4 mm on slices 2 mm apart" in sparse.warnings[0]


def test_a_lone_slice_says_that_its_thickness_is_assumed():
    assert "taken as 5 mm" in curve(contours=box(z=[0])).warnings[0]


@pytest.mark.parametrize(
    "contours", [box(x=(27, 47)), box(y=(-50, -30)), box(z=np.arange(28.5, 47, 2))], ids=["x", "y", "z"]
)
def test_the_part_outside_the_grid_is_reported_and_counts_as_no_dose(contours):
    dvh = curve(dose(lambda *_: 20.0), contours)
    assert dvh.volume_cc == pytest.approx(8)
    assert [dvh.volume_at(gy) for gy in (0, 0.01, 19.99, 20.01)] == pytest.approx(
        [1, 0.75, 0.75, 0], abs=0.001
    )
    assert "25.0% of it lies outside the dose grid" in dvh.warnings[0]
    assert dvh.share_without_dose == pytest.approx(0.25, abs=0.001)


def test_empty_outside_and_zero_dose_are_three_outcomes():
    structures = {
        "Undrawn": [],
        "Marker": [np.zeros((1, 3))],
        "Needle": [np.eye(3)[:2]],
        "Flat": box(x=(5, 5)),
        "Away": box(x=(100, 120)),
        "Mostly away": box(x=(37, 57)),
        "Cold": box(x=(-30, -10)),
        "Hot": box(),
    }
    report = read(dose(lambda x, y, z: 10.0 * (x >= 0)), structure_set(structures))[0]
    outcomes = ["empty"] * 4 + ["outside_dose_grid"] * 2 + ["zero_dose", "computed"]
    assert report.outcomes == list(zip(structures, outcomes, strict=True))
    cold, hot = report.curves
    assert (cold.mean_gy, hot.mean_gy) == pytest.approx((0, 10), abs=1e-4)
    assert "0 Gy" in cold.warnings[0]
    assert (report.skipped[0].structure, report.skipped[0].reason) == ("Undrawn", "empty")
    assert (report.skipped[4].structure, report.skipped[4].reason) == ("Away", "outside_dose_grid")
    assert "75.0% of it lies outside" in report.skipped[5].message


def test_a_warped_contour_costs_only_its_own_structure():
    warped = box()
    warped[2][0, 2] += 5
    report = read(dose(), structure_set({"Warped": warped, "Box": box()}))[0]
    assert report.outcomes == [("Warped", "unreadable"), ("Box", "computed")]
