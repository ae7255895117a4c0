"""DVHs stored in synthetic RT Dose files."""

import numpy as np
import pytest

from tests.readers.dicom.synthetic import (
    SET_UID,
    box,
    curve,
    dose,
    item,
    read,
    reference,
    slope,
    stored,
    structure_set,
)

SAME_CURVE = {
    "cumulative": stored(10, [8, 8, 6, 2, 0]),
    "uneven bins": stored([5, 5, 10, 10, 10, 1], [8, 8, 8, 6, 2, 0]),
    "a first bin without width": stored([0, 10, 10, 10, 10, 10], [8, 8, 8, 6, 2, 0]),
    "scaled": stored(1000, [8, 8, 6, 2, 0], DVHDoseScaling=0.01),
    "cGy": stored(1000, [8, 8, 6, 2, 0], DoseUnits="CGY"),
    "percent": stored(10, [100, 100, 75, 25, 0], DVHVolumeUnits="PERCENT"),
    "differential": stored(10, [0, 2, 4, 2], DVHType="DIFFERENTIAL"),
    "differential, uneven": stored([10, 0, 4, 6, 10, 10], [0, 0.3, 0.5, 1.2, 4, 2], DVHType="DIFFERENTIAL"),
    "differential percent": stored(10, [0, 25, 50, 25], DVHType="DIFFERENTIAL", DVHVolumeUnits="PERCENT"),
    "wrong bin count": stored(10, [8, 8, 6, 2, 0], DVHNumberOfBins=2),
    "last bin holds the maximum": stored(10, [8, 8, 6, 2], DVHMaximumDose=39),
    "rounding noise": stored(10, [8, 8.000001, 6, 2, -1e-9]),
    "stated mean": stored(10, [8, 8, 6, 2, 0], DVHMeanDose=25),
    "statistics in percent": stored(10, [8, 8, 6, 2, 0], DVHMeanDose=62.5, DVHMaximumDose=100),
}
UNUSABLE = {
    "rises": stored(10, [8, 4, 6, 0]),
    "absolute dose": stored(10, [8, 6, 0], DoseUnits="RELATIVE"),
    "cumulative or differential": stored(10, [8, 6, 0], DVHType="NATURAL"),
    "no volume": stored(10, [0, 0, 0]),
    "damaged": stored([10, -10, 10], [8, 6, 0]),
    "covers 60%": stored(10, [60, 30, 0], DVHVolumeUnits="PERCENT"),
}


@pytest.mark.parametrize("entry", SAME_CURVE.values(), ids=SAME_CURVE)
def test_every_way_of_storing_gives_one_curve(entry):
    dvh = curve(dose(lambda x, y, z: np.maximum(15 + x, 0), DVHSequence=[entry]))
    assert [dvh.volume_at(gy) for gy in (0, 10, 20, 30, 40, 50)] == pytest.approx([1, 1, 0.75, 0.25, 0, 0])
    assert (dvh.mean_gy, dvh.volume_cc) == pytest.approx((25, 8))
    assert dvh.warnings == ()


@pytest.mark.parametrize(("cause", "entry"), UNUSABLE.items(), ids=UNUSABLE)
def test_an_unusable_stored_curve_gives_way_to_the_grid(cause, entry):
    dvh = curve(dose(DVHSequence=[entry]))
    assert dvh.mean_gy == pytest.approx(47, abs=0.01)
    assert cause in dvh.warnings[0]


# The box's own curve in bins of 1 Gy.
ON_THE_SLOPE = 8 * curve().volumes_at(np.arange(55.0))


def test_structures_without_a_stored_curve_are_computed_and_roi_zero_counts():
    structures = structure_set({"Zero": box(), "One": box()}, first_number=0)
    report = read(dose(DVHSequence=[stored(1, ON_THE_SLOPE, roi=0)]), structures)[0]
    assert report.outcomes == [("Zero", "stored"), ("One", "computed")]


def test_a_curve_of_no_single_structure_is_reported_and_left_out():
    excluded = [item(ReferencedROINumber=1, DVHROIContributionType="EXCLUDED")]
    union = [item(ReferencedROINumber=number) for number in (1, 2)]
    entries = [stored(10, [8, 4, 0], DVHReferencedROISequence=rois) for rois in (excluded, union)]
    report = read(dose(DVHSequence=[*entries, stored(10, [8, 4, 0], roi=7)]), structure_set())[0]
    assert report.outcomes == [("Box", "computed")]
    assert report.warnings[0].endswith("no single structure of the set: 3.")


def test_a_file_may_hold_dvhs_and_no_grid():
    only_dvhs = dose(
        PixelData=None,
        FrameOfReferenceUID=None,
        ReferencedStructureSetSequence=reference(SET_UID),
        DVHSequence=[SAME_CURVE["cumulative"]],
    )
    assert curve(only_dvhs).mean_gy == pytest.approx(25)


def test_a_relative_grid_leaves_stored_curves_in_gy_usable():
    relative = dose(DoseUnits="RELATIVE", DVHSequence=[SAME_CURVE["cumulative"]])
    report = read(relative, structure_set({"Box": box(), "Other": box()}))[0]
    assert report.outcomes == [("Box", "stored"), ("Other", "unreadable")]
    assert "relative" in report.warnings[0]


def test_a_curve_cut_short_is_computed_or_left_open():
    short = stored(10, [8, 8, 6])
    assert curve(dose(DVHSequence=[short])).mean_gy == pytest.approx(47, abs=0.01)
    left_open = curve(dose(DVHSequence=[short], PixelData=None))
    assert left_open.volume[-1] == 0.75
    assert "lower bound" in left_open.warnings[0]


@pytest.mark.parametrize("volumes", [[8, 0, 0], [8, 0]])
def test_a_stored_zero_outside_the_grid_is_not_taken_for_no_dose(volumes):
    report = read(dose(DVHSequence=[stored(0.01, volumes)]), structure_set({"Away": box(x=(100, 120))}))[0]
    assert report.outcomes == [("Away", "outside_dose_grid")]


def test_a_stated_mean_or_a_drawn_volume_that_disagrees_is_reported():
    wrong_mean = stored(1, ON_THE_SLOPE, DVHMeanDose=9, DVHMaximumDose=53)
    assert "states a mean of 9 Gy" in curve(dose(DVHSequence=[wrong_mean])).warnings[0]
    assert "contours enclose 8 cm³" in curve(dose(DVHSequence=[stored(1, ON_THE_SLOPE / 2)])).warnings[0]


def test_roi_numbers_are_not_trusted_in_another_structure_set():
    other = dose(DVHSequence=[SAME_CURVE["cumulative"]], ReferencedStructureSetSequence=reference("2.25.77"))
    report = read(other, structure_set())[0]
    assert report.outcomes == [("Box", "computed")]
    assert "refers to is missing" in report.warnings[0]


def test_a_stored_curve_is_checked_against_its_grid():
    doses_for_widths = curve(dose(DVHSequence=[stored([10, 20, 30, 40, 50, 60], [8, 8, 8, 8, 4, 0])]))
    assert doses_for_widths.mean_gy == pytest.approx(47, abs=0.01)
    assert "but the dose grid only" in doses_for_widths.warnings[0]
    assert not curve(dose(DVHSequence=[stored(1, ON_THE_SLOPE)])).warnings


@pytest.mark.parametrize(
    "stale", [stored(0.93, ON_THE_SLOPE), stored(1.07, ON_THE_SLOPE), stored(1, [*ON_THE_SLOPE[:48], 0, 0])]
)
def test_the_grid_wins_over_a_stored_curve_whose_mean_is_nearly_right(stale):
    found = curve(dose(DVHSequence=[stale]))
    assert found.mean_gy == pytest.approx(47, abs=0.01)
    assert [each.code for each in found.warnings] == ["unusable_stored_dvh"]


def test_physical_dose_is_preferred_and_any_other_is_named():
    effective, physical = (
        stored(20, [8, 8, 8, 0], DoseType="EFFECTIVE"),
        stored(47 / 2.5, [8, 8, 8, 0], DoseType="PHYSICAL"),
    )
    both = curve(dose(DoseType="EFFECTIVE", DVHSequence=[effective, physical]))
    assert (both.mean_gy, both.warnings) == (pytest.approx(47), ())
    computed = curve(dose(DVHSequence=[effective]))
    assert computed.mean_gy == pytest.approx(47, abs=0.01)
    alone = curve(dose(DVHSequence=[effective], PixelData=None))
    assert (alone.mean_gy, alone.warnings[0].code) == (50, "effective_dose")


@pytest.mark.parametrize("whole", [1, 100])
def test_a_relative_dose_is_scaled_by_the_normalisation_dose(whole):
    relative = {"DVHNormalizationDoseValue": 40}
    entry = stored(whole / 4, [8, 8, 6, 2, 0], DoseUnits="RELATIVE")
    assert curve(dose(DVHSequence=[entry], PixelData=None, **relative)).mean_gy == pytest.approx(25)
    grid = dose(lambda *point: slope(*point) / 40 * whole, DoseUnits="RELATIVE", **relative)
    assert curve(grid).mean_gy == pytest.approx(47, abs=0.01)
