"""Real planning-system exports, against the values in their expected.csv."""

import csv
import functools

import pytest

from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from isorisk.notices import InputError
from isorisk.readers.registry import read_dvhs, read_files
from isorisk.readers.sources import NamedFile

pytestmark = pytest.mark.public_data

REFUSED = {
    "eclipse/plansum_comparison_TRUNCATED.txt": "The file is truncated",
    "generic-csv/two_column_EXCEL_DAMAGED.csv": "Row 1080, column 'Volume .%.', holds '26.mai', a date",
}


def measure(curve, metric):
    if metric.startswith("frac_ge_"):
        return curve.volume_at(float(metric.removeprefix("frac_ge_").removesuffix("gy")))
    return {"volume_cc": curve.volume_cc, "mean_dose_gy": curve.mean_gy}[metric]


def test_every_text_export_is_within_half_a_percent(public_data):
    read = functools.cache(lambda name: next(read_files(public_data / "exports" / name)))
    with (public_data / "exports/expected.csv").open(encoding="utf-8") as stream:
        rows = [
            r
            for r in csv.DictReader(stream)
            if not r["file"].startswith("dicom/") and r["file"] not in REFUSED
        ]
    assert len(rows) > 100
    for row in rows:
        contents = read(row["file"])
        if row["metric"] == "outcome":
            assert (row["structure"], row["value"]) in [(s.structure, s.reason) for s in contents.skipped]
        else:
            (curve,) = [curve for curve in contents.curves if curve.structure == row["structure"]]
            assert measure(curve, row["metric"]) == pytest.approx(float(row["value"]), rel=0.005), row


@pytest.mark.parametrize("name", REFUSED)
def test_damaged_exports_are_refused_with_their_cause(public_data, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        read_dvhs(public_data / "exports" / name)


def test_dicom_goes_through_the_same_door(public_data):
    curves = read_dvhs(public_data / "exports/dicom/eclipse_chamber_storeddvh")
    (body,) = [curve for curve in curves if curve.structure == "BODY"]
    assert body.mean_gy == pytest.approx(16.4527, rel=0.005)


def test_dicom_in_a_review_keeps_outcomes_and_hides_file_names(public_data):
    folder = public_data / "exports/dicom/srs_brain"
    names = {
        "Zzname RS.dcm": "RS.dcm",
        "Zzname RD.dcm": "RD_gammaplan.dcm",
        "Zzname RD 2.dcm": "RD_gammaplan.dcm",
    }
    _, review = assemble(read_upload([NamedFile(name, folder / file) for name, file in names.items()]))
    assert ("outside_dose_grid", "GTV_1") in [(finding.kind, finding.organ) for finding in review.findings]
    assert "a copy of Z… RD.dcm" in review.model_dump_json()
    assert "Zzname" not in review.model_dump_json()
