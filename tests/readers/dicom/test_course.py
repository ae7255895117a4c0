"""Which doses are the whole course, alone or added up."""

import tracemalloc

import numpy as np
import pytest
from pydicom import uid

from tests.readers.dicom.synthetic import (
    PLAN_UID,
    curve,
    dose,
    encode,
    item,
    plan,
    read,
    slope,
    structure_set,
)


def planned(*groups, **elements):
    """A plan with these beam numbers in each fraction group."""
    file = plan()
    file.FractionGroupSequence = [
        item(FractionGroupNumber=number, ReferencedBeamSequence=[item(ReferencedBeamNumber=b) for b in beams])
        for number, beams in enumerate(groups, 1)
    ]
    file.update(item(**elements))
    return file


def part(share, group=1, beam=None, field=slope, **elements):
    beams = None if beam is None else [item(ReferencedBeamNumber=beam)]
    groups = [item(ReferencedFractionGroupNumber=group, ReferencedBeamSequence=beams)]
    return dose(
        lambda *point: share * field(*point),
        DoseSummationType="FRACTION" if beam is None else "BEAM",
        ReferencedRTPlanSequence=[
            item(ReferencedSOPInstanceUID=PLAN_UID, ReferencedFractionGroupSequence=groups)
        ],
        **elements,
    )


def found(*files):
    curves = [dvh for report in read(*files, structure_set()) for dvh in report.curves]
    return [(round(dvh.mean_gy / 47, 3), dvh.partial_course) for dvh in curves], curves


def test_a_fraction_group_is_the_course_only_if_it_is_the_plans_only_one():
    assert found(part(1), planned([1, 2]))[0] == [(1, False)]
    results, (dvh,) = found(part(1), planned([1], [2]))
    assert results == [(1, True)]
    assert "fraction group 2" in dvh.warnings[0]
    assert "Add the RT Plan" in found(part(1))[1][0].warnings[0]


def test_all_of_a_plans_beams_or_groups_are_added_up():
    setup = [item(BeamNumber=3, TreatmentDeliveryType="SETUP")]
    assert found(part(0.3, beam=1), part(0.7, beam=2), planned([1, 2, 3], BeamSequence=setup))[0] == [
        (1, False)
    ]
    assert found(part(0.8), part(0.2, group=2), planned([1], [2]))[0] == [(1, False)]


def test_beams_on_different_grids_give_the_closed_form_of_their_sum():
    """Across the box, x and y are uniform over 20 mm, so the sum of a dose in each has a triangular density."""
    turned = (0.8, 0.6, 0, -0.6, 0.8, 0)
    _, (dvh,) = found(
        part(0.5, beam=1, field=lambda x, y, z: 30 + 0.5 * x),
        part(1, beam=2, field=lambda x, y, z: 37.5 + 0.5 * y, orientation=turned, heights=range(44, -45, -8)),
        part(1, beam=3, field=lambda x, y, z: 5.0, coarse=3),
        part(0.5, beam=4, field=lambda x, y, z: 30 + 0.5 * x),
        planned([1, 2, 3, 4]),
    )
    above = np.linspace(0, 2, 41)
    right = np.where(above < 1, 1 - above**2 / 2, (2 - above) ** 2 / 2)
    np.testing.assert_allclose(dvh.volumes_at(75 + 10 * above), right, atol=1e-3)
    assert (dvh.partial_course, dvh.warnings) == (False, ())


def test_the_dose_is_unknown_where_one_beams_grid_does_not_reach():
    _, (dvh,) = found(part(0.3, beam=1), part(0.7, beam=2, heights=range(-1, 15, 2)), planned([1, 2]))
    assert dvh.share_without_dose == pytest.approx(0.3, abs=0.001)
    assert [warning.code for warning in dvh.warnings] == ["partly_outside_grid"]


@pytest.mark.parametrize(
    ("beams", "second", "cause"),
    [
        ([1, 2, 3], {"beam": 2}, "beam 3"),
        ([1, 2], {"beam": 1}, "beam 2"),
        ([1, 2], {"beam": 2, "FrameOfReferenceUID": "2.25.77"}, "frames of reference"),
    ],
)
def test_beams_that_do_not_make_the_course_stay_apart(beams, second, cause):
    results, curves = found(part(0.3, beam=1), part(0.7, **second), planned(beams))
    assert results == [(0.3, True), (0.7, True)][: 1 if "frames" in cause else 2]
    assert cause in curves[0].warnings[0]


def test_beams_beside_the_plans_total_are_not_added_up():
    total = part(1)
    total.DoseSummationType = "PLAN"
    results, _ = found(total, part(0.3, beam=1), part(0.7, beam=2), planned([1, 2]))
    assert results == [(1, False), (0.3, True), (0.7, True)]


def test_a_dose_far_below_its_prescription_is_not_the_course():
    prescribed = planned([1], DoseReferenceSequence=[item(TargetPrescriptionDose=50)])
    assert found(part(0.04), prescribed)[0] == [(0.04, True)]
    for prescription, partial in ((50, False), (500, True)):
        overview = [item(PrescriptionOverviewSequence=[item(TotalPrescriptionDose=prescription)])]
        assert (
            curve(dose(DoseSummationType="PLAN_OVERVIEW", PlanOverviewSequence=overview)).partial_course
            == partial
        )


def test_an_implausibly_low_dose_is_named():
    assert [warning.code for warning in curve(dose(DoseGridScaling=1e-12)).warnings] == ["dose_too_low"]


def test_a_deflated_grid_past_the_limit_is_refused_without_being_unpacked():
    huge = dose(Rows=512, Columns=512, NumberOfFrames=64, PixelData=bytes(4 * 512 * 512 * 64))
    packed = encode(huge, uid.DeflatedExplicitVRLittleEndian)
    tracemalloc.start()
    report = read(packed, structure_set())[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (report.error.code, peak < len(huge.PixelData) / 3) == ("over_limit", True)
