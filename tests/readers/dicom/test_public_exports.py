"""Real planning-system exports against their reference values."""

import csv

import numpy as np
import pydicom
import pytest
from scipy.ndimage import map_coordinates

from isorisk.readers.dicom import is_dicom, read_dicom
from tests.readers.dicom.synthetic import read

pytestmark = pytest.mark.public_data

# This reference value is that of a 1 mm lattice, which has not converged on so flat a dose.
UNCONVERGED = ("dicom/raystation_proton_phantom/RD.dcm", "Cube101010", "frac_ge_2.1gy")


@pytest.fixture(scope="module")
def reports(public_data):
    """All the patients as one upload, so that pairing is tested too."""
    exports = public_data / "exports"
    files = [
        (path.relative_to(exports).as_posix(), path.read_bytes) for path in sorted(exports.glob("dicom/*/*"))
    ]
    assert all(is_dicom(content()[:1024]) for _, content in files)
    return {report.name: report for report in read_dicom(files, max_voxels=10**8)}


def measured(report, structure, metric):
    if metric == "max_dose_gy":
        return report.max_dose_gy
    (dvh,) = (dvh for dvh in report.curves if dvh.structure == structure)
    if metric.startswith("frac_ge_"):
        return dvh.volume_at(float(metric.removeprefix("frac_ge_").removesuffix("gy")))
    return {"volume_cc": dvh.volume_cc, "mean_dose_gy": dvh.mean_gy}[metric]


def tolerance(row):
    if row["how"].startswith(("stored", "largest pixel")):
        return 1e-4
    if row["how"].startswith("closed form"):
        return 0.002 if row["metric"] == "mean_dose_gy" else 0.01
    return 0.04


def test_every_reference_value(public_data, reports):
    with (public_data / "exports" / "expected.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("dicom/")]
    assert rows
    for row in rows:
        report = reports[row["file"]]
        if row["metric"] == "outcome":
            assert dict(report.outcomes)[row["structure"]] == row["value"]
            assert row["structure"] not in [dvh.structure for dvh in report.curves]
        else:
            value = measured(report, row["structure"], row["metric"])
            print(row["file"], row["structure"], row["metric"], f"{value / float(row['value']) - 1:+.2%}")
            slack = 0.005 if (row["file"], row["structure"], row["metric"]) == UNCONVERGED else 0
            assert value == pytest.approx(float(row["value"]), rel=tolerance(row), abs=slack), row


def test_the_unconverged_reference_value_against_scipy(public_data, reports):
    dose = pydicom.dcmread(public_data / "exports" / UNCONVERGED[0])
    dose_gy, origin = dose.pixel_array * float(dose.DoseGridScaling), np.array(dose.ImagePositionPatient)

    def share(points):
        return (map_coordinates(dose_gy, ((points - origin) / 2).T[::-1], order=1) >= 2.1).mean()

    across, along = np.arange(-49.5, 50), np.arange(-52, 53)
    lattice = np.stack(np.meshgrid(across, across, along), axis=-1).reshape(-1, 3)
    scattered = np.random.default_rng(0).uniform((-50, -50, -52.5), (50, 50, 52.5), (2_000_000, 3))
    assert share(lattice) == pytest.approx(0.0376886, rel=1e-5)
    assert measured(reports[UNCONVERGED[0]], *UNCONVERGED[1:]) == pytest.approx(share(scattered), rel=0.015)


def test_a_computed_curve_agrees_with_the_one_eclipse_stored(public_data, reports):
    """The body only: the file's other structures reach past the exported grid."""
    folder = public_data / "exports" / "dicom" / "eclipse_chamber_storeddvh"
    dose = pydicom.dcmread(folder / "RD.dcm")
    del dose.DVHSequence
    computed = read(dose, (folder / "RS.dcm").read_bytes())[0]
    for metric in ("volume_cc", "mean_dose_gy", "frac_ge_13gy", "frac_ge_18gy"):
        stored = measured(reports["dicom/eclipse_chamber_storeddvh/RD.dcm"], "BODY", metric)
        value = measured(computed, "BODY", metric)
        print("computed against stored: BODY", metric, f"{value / stored - 1:+.2%}")
        assert value == pytest.approx(stored, rel=0.04)


def test_a_beam_and_a_fraction_are_flagged(reports):
    flagged = {name for name, report in reports.items() for dvh in report.curves if dvh.partial_course}
    assert flagged == {
        "dicom/analytic_sphere/RD_antpost.dcm",
        "dicom/analytic_sphere/RD_supinf.dcm",
        "dicom/oncentra_beam/RD_beam.dcm",
    }


def test_only_the_dose_without_a_structure_set_is_refused(reports):
    assert [name for name, report in reports.items() if report.error] == ["dicom/monaco_no_preamble/RD.dcm"]
