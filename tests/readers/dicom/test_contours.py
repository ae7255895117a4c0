"""Overlaps, stated slabs and planes a little apart, on boxes whose volumes are known."""

import numpy as np
import pytest

from tests.readers.dicom.synthetic import box, curve, dose, read, slope, structure_set


def drawn(contours, **elements):
    file = structure_set({"Box": contours})
    for contour in file.ROIContourSequence[0].ContourSequence:
        for keyword, value in elements.items():
            setattr(contour, keyword, value)
    return read(dose(), file)[0].curves[0]


def test_only_xor_contours_cancel_where_they_overlap():
    contours = box() + box(x=(10, 30))
    joined = curve(contours=contours)
    assert (joined.volume_cc, joined.mean_gy) == pytest.approx((12, slope(15, 15, 10)), rel=1e-3)
    assert joined.warnings[0].code == "contours_overlap"
    assert drawn(contours, ContourGeometricType="CLOSEDPLANAR_XOR").volume_cc == pytest.approx(8)


@pytest.mark.parametrize(
    ("others", "area_mm2"),
    [
        (box(x=(10, 30)) + box(x=(12, 18), y=(10, 20)), 600 - 60),
        (box(x=(2, 12), y=(10, 20)) + box(x=(8, 18), y=(10, 20)), 400 - 160),
        ([np.roll(points, 1, axis=0) for points in box()], 400),
        (box(x=(20, 30)), 600),
    ],
    ids=["a hole in the overlap", "two holes overlap", "one outline twice", "side by side"],
)
def test_holes_stay_holes(others, area_mm2):
    assert curve(contours=box() + others).volume_cc == pytest.approx(area_mm2 / 50, rel=0.003)


def test_a_stated_slab_and_its_offset_are_honoured():
    single = drawn(box(z=[10]), ContourSlabThickness=6, ContourOffsetVector=[0, 0, 3])
    assert (single.volume_cc, single.mean_gy) == pytest.approx((2.4, slope(10, 15, 13)), rel=1e-3)
    assert single.warnings == ()
    assert drawn(box(), ContourSlabThickness=3).volume_cc == pytest.approx(0.4 * 21)
    assert drawn(box(), ContourSlabThickness=1).volume_cc == pytest.approx(4)


def test_contours_a_little_apart_share_their_slice():
    hole = box(x=(2, 12), y=(10, 20), z=np.arange(1, 20, 2) + 0.15)
    ring = curve(contours=box() + hole)
    assert (ring.volume_cc, ring.warnings) == (pytest.approx(6, rel=0.002), ())
    assert curve(contours=box(z=np.arange(20) * 0.3)).volume_cc == pytest.approx(0.4 * 6)


def test_the_whole_volumes_dose_is_the_minimum():
    assert curve().dose_at(1.0) == pytest.approx(slope(0, 5, 0), abs=0.2)
