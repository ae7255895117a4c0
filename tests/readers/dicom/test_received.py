"""Files as the inbox holds them: without names, and sorted into complete plans."""

import io
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.datadict import dictionary_VR, tag_for_keyword

from isorisk.readers import dicom
from isorisk.readers.dicom.completeness import completeness
from isorisk.readers.dicom.pairing import read_header
from isorisk.readers.dicom.stripping import KEPT_WHOLE, LABELS, NUMBERS_AND_CODES, stripped
from tests.readers.dicom.synthetic import box, dose, encode, item, read, structure_set
from tests.scorecards import courses


def assert_read_alike(files):
    whole, kept = read(*files, max_voxels=10**8), read(*map(stripped, files), max_voxels=10**8)
    for one, other in zip(whole, kept, strict=True):
        assert (one.error, one.warnings, one.outcomes) == (other.error, other.warnings, other.outcomes)
        assert [each.phase for each in one.plans] == [each.phase for each in other.plans]
        for a, b in zip(one.curves, other.curves, strict=True):
            assert (a.patient, a.plan, a.structure, a.volume_cc) == (
                b.patient,
                b.plan,
                b.structure,
                b.volume_cc,
            )
            np.testing.assert_array_equal([a.dose_gy, a.volume], [b.dose_gy, b.volume])
    return [curve for report in kept for curve in report.curves]


@pytest.mark.parametrize("syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian])
@pytest.mark.parametrize("undefined_lengths", [False, True])
def test_no_name_is_left_wherever_it_was_typed_and_the_curves_are_the_same(syntax, undefined_lengths):
    named = {
        "SpecificCharacterSet": "ISO_IR 192",
        "PatientName": "Beispiel^Zoë",
        "OtherPatientIDsSequence": [item(PatientID="BEISPIEL-2")],
        "StudyDescription": "Beispiel",
        "OperatorsName": "Beispiel",
        "SeriesDescription": "Beispiel EQD2 a/b 3",
        "ReferencedStudySequence": [item(ImageComments="Beispiel")],
    }
    files = [dose(**named), structure_set({"Glande salivaire é": box()}, **named)]
    files[0].private_block(0x0009, "Synthetic", create=True).add_new(1, "LO", "Beispiel")
    encoded = [encode(each, syntax, undefined_lengths=undefined_lengths) for each in files]
    (curve,) = assert_read_alike(encoded)
    assert (curve.structure, curve.plan) == ("Glande salivaire é", "EQD2, a/b 3")
    assert not re.search(b"(?i)beispiel|19010203", b"".join(map(stripped, encoded)))
    assert pydicom.dcmread(io.BytesIO(stripped(encoded[0])), force=True).PixelData == files[0].PixelData


@pytest.mark.public_data
def test_real_exports_give_the_same_curves(public_data):
    folders = sorted((public_data / "exports" / "dicom").iterdir())
    curves = [assert_read_alike([path.read_bytes() for path in sorted(each.iterdir())]) for each in folders]
    assert sum(map(bool, curves)) >= 5


def test_every_element_that_a_reader_names_is_kept():
    source = "".join(
        path.read_text() for path in Path(dicom.__file__).parent.glob("*.py") if path.stem != "stripping"
    )
    named = {word for word in re.findall(r'["\'](\w+)["\']', source) if tag_for_keyword(word)}
    texts = {word for word in named if dictionary_VR(word) not in {*NUMBERS_AND_CODES, "SQ"}}
    assert texts - KEPT_WHOLE - LABELS == {"PatientName", "PatientBirthDate"}


def sorted_out(files):
    return completeness([read_header("", lambda data=data: data) for data in files])


def test_a_plan_is_complete_exactly_when_its_three_files_are_there_and_the_rest_is_named():
    structures, *others = files = list(map(encode, courses.by_phase()))
    needs = {label: {structures, others[k], others[2 + k]} for k, label in enumerate(("Elective", "Second"))}
    for some in (set(each) for count in range(1, 6) for each in combinations(files, count)):
        found, complete = sorted_out(some), [label for label, own in needs.items() if own <= some]
        used = set().union(*(needs[label] for label in complete))
        assert (sorted(found.plans), {each.read() for each in found.files}) == (complete, used)
        assert bool(found.missing) == (some != used)


def test_it_waits_for_every_beam_unless_the_total_has_come_and_for_the_plans_own_structures():
    plan = courses.rt_plan(0, "Arcs", [25], 50, beams=(1, 2))
    beams = [
        courses.rt_dose(courses.elective, 0, group=1, beam=k, DoseSummationType="BEAM") for k in (11, 12)
    ]
    total, structures = courses.rt_dose(courses.elective, 0), courses.structures()

    def state(*files):
        found = sorted_out(map(encode, files))
        return found.plans, len(found.files), " ".join(found.missing)

    assert "Add the dose of beam 12" in state(structures, plan, beams[0])[2]
    assert state(structures, plan, *beams) == (["Arcs"], 4, "")
    assert state(structures, plan, beams[0], total) == (["Arcs"], 3, "")
    other = structure_set(SOPInstanceUID="2.25.77")
    assert state(other, plan, total) == ([], 0, "The RT Structure Set of “Arcs” has not arrived.")
