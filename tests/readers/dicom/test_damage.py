"""Damaged and oversized files: a report with an error or a valid curve, and nothing private let out."""

import logging
import pickle
import warnings

import numpy as np
import pytest
from pydicom import uid

from isorisk.readers.dicom import dose_grid as grid
from isorisk.readers.dicom import elements, sampling, structures
from isorisk.readers.dicom import structure_dvh as curves
from isorisk.readers.dicom.dicom_reports import UNFORESEEN
from tests.readers.dicom.synthetic import (
    BIRTH_DATE,
    NAME,
    box,
    circle,
    dose,
    encode,
    read,
    stored,
    structure_set,
)

ODD_NUMBERS = [b"nan", b"inf", b"-1", b"0", b"1e29", b"1e-99", b"9999", b"\\", b"-"]


def pair(syntax=uid.ImplicitVRLittleEndian, **encoding):
    entries = [stored(10, [8, 8, 6, 2, 0]), stored(10, [0, 25, 75], roi=2, DVHType="DIFFERENTIAL")]
    drawn = {"A": box(z=(0, 2)), "B": box(z=(0,)), "C": [*box(z=(0, 2, 4)), circle(3, 2, (9, 15), 5)]}
    files = dose(heights=[-9, 0, 9], coarse=3, DVHSequence=entries), structure_set(drawn)
    return [encode(each, syntax, **encoding) for each in files]


def damage(data, rng):
    damaged = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, size = int(rng.integers(len(damaged) + 1)), int(rng.integers(1, 9))
        digits = np.flatnonzero(np.isin(np.frombuffer(bytes(damaged), np.uint8), list(b"\\.")))
        match rng.integers(8):
            case 0:
                del damaged[at:]
            case 1:
                damaged[at:at] = rng.bytes(size)
            case 2:
                damaged[at : at + size] = rng.choice([b"", b"\xff" * size])
            case 3:
                damaged[at:] = bytes(len(damaged) - at)
            case 4 | 5 if len(digits):
                at, number = rng.choice(digits) + 1, ODD_NUMBERS[rng.integers(len(ODD_NUMBERS))]
                damaged[at : at + len(number)] = number
            case _:
                damaged[at : at + 1] = rng.bytes(1)
    return bytes(damaged)


def assert_sound(reports):
    for report in reports:
        assert UNFORESEEN not in (report.error or "")
        assert not (report.error and report.curves)
        assert report.error or report.curves or report.format != "DICOM RT Dose"
        for dvh in report.curves:
            assert dvh.dose_gy[0] == 0
            assert dvh.volume[0] == 1
            assert dvh.volume[-1] >= 0
            assert np.isfinite(dvh.dose_gy).all()
            assert (np.diff(dvh.dose_gy) > 0).all()
            assert (np.diff(dvh.volume) <= 0).all()
            assert dvh.volume_cc is None or 0 < dvh.volume_cc < np.inf
    kept = pickle.dumps(reports)
    assert NAME.encode() not in kept
    assert BIRTH_DATE.encode() not in kept


@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"preamble": False, "undefined_lengths": True},
        {"syntax": uid.ExplicitVRLittleEndian},
        {"syntax": uid.ExplicitVRLittleEndian, "undefined_lengths": True},
    ],
    ids=["implicit", "bare", "explicit", "undefined lengths"],
)
def test_fuzzed_files_give_an_error_or_valid_curves(encoding, monkeypatch, caplog):
    monkeypatch.setattr(sampling, "FEWEST_SAMPLES", 500)
    monkeypatch.setattr(sampling, "MOST_SAMPLES", 500)
    caplog.set_level(logging.DEBUG)
    rng, files, refused = np.random.default_rng(0), pair(**encoding), []
    for trial in range(200):
        damaged = list(files)
        damaged[trial % 2] = damage(files[trial % 2], rng)
        reports = read(*damaged)
        assert_sound(reports)
        refused.append(reports[0].error is not None)
    assert 0.1 < np.mean(refused) < 0.9
    assert caplog.records == []


@pytest.mark.parametrize("undefined_lengths", [False, True])
@pytest.mark.parametrize("which", [0, 1], ids=["dose", "structure set"])
def test_a_file_cut_anywhere_never_gives_a_different_curve(which, undefined_lengths):
    files = [encode(each, undefined_lengths=undefined_lengths) for each in (dose(coarse=3), structure_set())]
    for end in range(0, len(files[which]), 23):
        reports = read(*(data[:end] if k == which else data for k, data in enumerate(files)))
        assert reports[which].error
        assert not reports[0].curves


def test_pydicom_cannot_quote_a_file_in_a_log_or_a_warning(caplog):
    caplog.set_level(logging.DEBUG)
    data = encode(dose(SpecificCharacterSet="ISO 2022 IR 100")).replace(
        b"ISO 2022 IR 100", NAME.encode() + b"  "
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert read(data, structure_set())[0].curves
    assert (caught, caplog.records) == ([], [])


def test_a_damaged_length_cannot_pull_the_birth_date_into_the_patient_id():
    data = encode(dose()).replace(b"\x04\x00\x00\x00S001", b"\x14\x00\x00\x00S001")
    assert read(data, structure_set())[0].curves[0].patient == "S001"


def test_a_grid_past_the_limit_is_refused_before_its_pixels_are_decoded(monkeypatch):
    monkeypatch.delattr(grid, "_pixels")
    assert "21 × 15 × 17 voxels, past the limit of 5,000" in read(dose(), max_voxels=5000)[0].error
    assert "past the limit" in read(dose(Rows=65535, Columns=65535, NumberOfFrames=10**9))[0].error


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [
        (elements, "MAX_INFLATED_BYTES", "unpacks to more than"),
        (elements, "MAX_PARSE_STEPS", "80,000 contours"),
        (structures, "MAX_STRUCTURES", "structures"),
        (structures, "MAX_POINTS", "points"),
    ],
)
def test_a_structure_set_past_a_limit_is_refused(module, limit, cause, monkeypatch):
    files = pair(uid.DeflatedExplicitVRLittleEndian)
    monkeypatch.setattr(module, limit, 2)
    assert cause in read(*files)[1].error


def test_a_sequence_that_runs_into_zeros_is_not_parsed_without_end(monkeypatch):
    monkeypatch.setattr(elements, "MAX_PARSE_STEPS", 5_000)
    data = encode(structure_set(), undefined_lengths=True)
    assert "80,000 contours" in read(dose(), data[:-8] + bytes(1_000_000))[1].error


def test_absurd_contours_cost_only_their_own_structures():
    k = np.arange(10_000)
    zigzag = np.column_stack([k / 10, 900 * (k % 2), np.ones(len(k))])
    drawn = {"Zigzag": [zigzag], "Far": box(x=(0, 1e12)), "Huge": box((-9e3, 9e3), (-9e3, 9e3)), "Box": box()}
    report = read(dose(), structure_set(drawn))[0]
    assert [outcome for _, outcome in report.outcomes] == [
        "unreadable",
        "unreadable",
        "outside_dose_grid",
        "computed",
    ]
    assert "too intricate" in report.skipped[0].message


def test_the_work_for_one_dose_is_bounded(monkeypatch):
    monkeypatch.setattr(curves, "MAX_WORK", 300_000)
    report = read(dose(), structure_set({name: box() for name in "ABC"}))[0]
    assert [outcome for _, outcome in report.outcomes] == ["computed", "computed", "unreadable"]
