"""Recognising, pairing and refusing synthetic DICOM files."""

import numpy as np
import pytest
from pydicom import FileMetaDataset, uid

from isorisk.formats.upload_record import to_record
from isorisk.importing.reading import read_upload
from isorisk.notices import InputError
from isorisk.readers.dicom import is_dicom, read_dicom
from isorisk.readers.sources import Source
from tests.readers.dicom.synthetic import (
    PLAN_UID,
    box,
    curve,
    dose,
    encode,
    instance,
    plan,
    read,
    reference,
    structure_set,
)

IMPLICIT, EXPLICIT = uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian


@pytest.mark.parametrize("undefined_lengths", [False, True])
@pytest.mark.parametrize(
    ("syntax", "preamble"),
    [
        (IMPLICIT, True),
        (IMPLICIT, False),
        (EXPLICIT, True),
        (EXPLICIT, False),
        (uid.DeflatedExplicitVRLittleEndian, True),
        (uid.ExplicitVRBigEndian, True),
    ],
)
def test_every_encoding_is_recognised_and_read(syntax, preamble, undefined_lengths):
    grid = dose(bits=16)
    if not syntax.is_little_endian:
        grid.PixelData = np.frombuffer(grid.PixelData, "<u2").byteswap().tobytes()
    files = [encode(each, syntax, preamble, undefined_lengths) for each in (grid, structure_set())]
    assert all(is_dicom(data[:1024]) for data in files)
    (dvh,) = read(*files)[0].curves
    assert (dvh.patient, dvh.structure, dvh.source) == ("S001", "Box", "0.dcm")
    assert dvh.mean_gy == pytest.approx(47, abs=0.01)


def test_file_meta_may_stand_without_its_preamble():
    data = encode(dose(), EXPLICIT)[132:]
    assert is_dicom(data[:1024])
    assert curve(data).mean_gy == pytest.approx(47, abs=0.01)


def test_a_run_length_encoded_grid_is_read():
    grid = dose(bits=16, coarse=2)
    grid.file_meta = FileMetaDataset()
    grid.file_meta.TransferSyntaxUID = EXPLICIT
    grid.compress(uid.RLELossless)
    assert curve(encode(grid, uid.RLELossless)).mean_gy == pytest.approx(47, abs=0.01)
    assert "Export it uncompressed" in read(encode(grid, uid.JPEGLossless), structure_set())[0].error


@pytest.mark.parametrize(
    "head", [b"", b"\x08\x00\x05\x00", b"Dose,1.2.840.10008.1", b"PK\x03\x04", bytes(1024)]
)
def test_other_files_are_not_dicom(head):
    assert not is_dicom(head)


@pytest.mark.parametrize(("charset", "name"), [("ISO_IR 100", "Rückenmark"), ("ISO_IR 192", "膀胱")])
def test_structure_names_follow_the_character_set(charset, name):
    report = read(dose(), structure_set({name: box()}, SpecificCharacterSet=charset))[0]
    assert report.curves[0].structure == name


@pytest.mark.parametrize(
    "summation", ["BEAM", "BEAM_SESSION", "FRACTION", "BRACHY", "CONTROL_POINT", "", "NEW"]
)
def test_part_of_a_course_is_flagged(summation):
    dvh = curve(dose(DoseSummationType=summation))
    assert dvh.partial_course
    assert "whole course" in dvh.warnings[0]


@pytest.mark.parametrize("summation", ["PLAN", "MULTI_PLAN"])
def test_a_whole_course_is_not_flagged(summation):
    assert not curve(dose(DoseSummationType=summation)).partial_course


def test_effective_dose_is_named_and_cgy_is_converted():
    assert "effective dose" in curve(dose(DoseType="EFFECTIVE")).warnings[0]
    assert curve(dose(DoseUnits="CGY")).mean_gy == pytest.approx(0.47, abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"DoseUnits": "RELATIVE"}, "relative"),
        ({"DoseType": "ERROR"}, "dose difference"),
        ({"field": lambda x, y, z: x, "PixelRepresentation": 1}, "negative doses"),
        ({"DoseGridScaling": None}, "Dose Grid Scaling"),
        ({"DoseGridScaling": 1}, "Dose Grid Scaling"),
        ({"heights": [0]}, "single dose plane"),
        ({"heights": [0, 5, 5, 10]}, "repeat"),
        ({"heights": [0, 5, 10], "GridFrameOffsetVector": [7, 12, 17]}, "cannot be placed"),
        ({"GridFrameOffsetVector": [0, 5]}, "2 values, not 17"),
        ({"ImageOrientationPatient": [1, 0, 0, 1, 0, 0]}, "perpendicular"),
        ({"PixelSpacing": [0, 2]}, "Pixel Spacing"),
        ({"Rows": 14}, "does not match"),
        ({"PixelData": None}, "no dose grid"),
        ({"FrameOfReferenceUID": "2.25.8"}, "frame of reference"),
    ],
)
def test_a_dose_that_cannot_be_trusted_is_refused_with_its_cause(fault, cause):
    refused, structures = read(dose(**fault), structure_set())
    assert cause in refused.error
    assert refused.curves == []
    assert "Not used" in structures.warnings[0]


def test_other_modalities_are_reported_and_read_no_further_than_their_modality():
    scan = encode(instance(uid.CTImageStorage, "CT", BitsAllocated=16, PixelData=bytes(4000)))[:-3000]
    image, the_plan, report, structures = read(
        scan, plan(), dose(ReferencedRTPlanSequence=reference(PLAN_UID)), structure_set()
    )
    assert (image.format, image.error, the_plan.format) == ("DICOM CT", None, "DICOM RT Plan")
    assert "Skipped" in image.warnings[0]
    assert report.curves[0].plan == "Course"
    assert (structures.error, structures.warnings) == (None, [])


def test_each_of_a_patients_doses_is_a_plan_of_its_own_and_a_copy_is_skipped():
    first, second, copy, *_ = read(dose(), dose(lambda *_: 5.0), dose(), structure_set(), structure_set())
    assert (first.curves[0].plan, second.curves[0].plan) == ("RT Dose (1)", "RT Dose (2)")
    assert (copy.curves, copy.warnings) == ([], ["Skipped: it is a copy of 0.dcm."])


@pytest.mark.parametrize(
    ("description", "name"),
    [("Boost 2", "Boost 2"), ("Dose for synthetic", "RT Dose"), ("pelvis_19010203", "RT Dose")],
)
def test_a_label_that_identifies_the_patient_is_dropped(description, name):
    assert curve(dose(SeriesDescription=description)).plan == name


def test_numbers_may_be_padded_with_spaces():
    data = encode(dose(PixelSpacing=["6.00", "4.00"]))
    assert b"6.00\\4.00" in data
    assert curve(data.replace(b"6.00\\4.00", b" 6. \\ 4e0")).mean_gy == pytest.approx(47, abs=0.01)


def two_sets(**second):
    return structure_set({"First": box()}), structure_set(
        {"Second": box()}, SOPInstanceUID="2.25.7", **second
    )


@pytest.mark.parametrize(
    ("in_dose", "in_set"),
    [
        ({"ReferencedStructureSetSequence": reference("2.25.7")}, {}),
        ({"ReferencedRTPlanSequence": reference(PLAN_UID)}, {}),
        ({"FrameOfReferenceUID": "2.25.8"}, {"frame": "2.25.8"}),
        ({"StudyInstanceUID": "2.25.6"}, {"StudyInstanceUID": "2.25.6"}),
        ({"PatientID": "S002", "ReferencedStructureSetSequence": reference("2.25.7")}, {"PatientID": "S002"}),
    ],
    ids=["dose's reference", "plan's reference", "frame of reference", "study", "patient"],
)
def test_the_right_structure_set_is_chosen(in_dose, in_set):
    report = read(dose(**in_dose), *two_sets(**in_set), plan("2.25.7"))[0]
    assert [dvh.structure for dvh in report.curves] == ["Second"]


def test_patients_anonymised_to_the_same_uids_keep_their_own_contours():
    files = [dose(PatientID=patient) for patient in "AB"]
    files += [structure_set({f"Of {patient}": box()}, PatientID=patient) for patient in "BA"]
    assert [(dvh.patient, dvh.structure) for report in read(*files) for dvh in report.curves] == [
        ("A", "Of A"),
        ("B", "Of B"),
    ]


def test_structure_sets_that_fit_equally_become_plans_to_choose_from():
    report = read(dose(), *two_sets())[0]
    assert len({dvh.plan for dvh in report.curves}) == 2
    assert "Choose one" in report.warnings[0]


def test_a_plan_made_on_a_missing_structure_set_is_reported():
    report = read(dose(ReferencedRTPlanSequence=reference(PLAN_UID)), structure_set(), plan("2.25.7"))[0]
    assert "refers to is missing" in report.warnings[0]


def test_patient_ids_may_differ_but_not_ambiguously():
    report = read(dose(PatientID="other"), structure_set())[0]
    assert report.curves[0].patient == "other"
    assert "differs" in report.warnings[0]
    assert "nothing says which" in read(dose(PatientID="other"), *two_sets(PatientID="S002"))[0].error


def test_a_structure_in_another_frame_of_reference_is_not_sampled():
    structures = structure_set({"Box": box(), "On the MR": box()})
    structures.StructureSetROISequence[1].ReferencedFrameOfReferenceUID = "2.25.8"
    assert read(dose(), structures)[0].outcomes == [("Box", "computed"), ("On the MR", "unreadable")]


@pytest.mark.parametrize("fault", [PermissionError(), InputError("The archive is damaged.")])
def test_a_file_that_cannot_be_opened_does_not_sink_the_others(fault):
    def fail():
        raise fault

    files = [("bad", fail), ("dose", lambda: encode(dose())), ("set", lambda: encode(structure_set()))]
    reports = {report.name: report for report in read_dicom(files, max_voxels=10**6)}
    assert reports["bad"].error
    assert len(reports["dose"].curves) == 1


def test_a_paired_file_is_masked_in_the_fields_too():
    data = encode(dose())
    upload = read_upload([Source(name, lambda: data) for name in ("Zebedee_1.dcm", "Zebedee_2.dcm")])
    (notice,) = next(report.notices for report in upload.files if report.notices)
    assert (notice.code, notice.fields) == ("file_not_used", {"file": "Z…_1.dcm"})
    assert "Zebedee" not in str(to_record(upload)[0])
