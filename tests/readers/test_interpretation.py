"""Curves whose kind, unit or organ could be misread give the true curve, or a message that names the cause."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_cohort, read_upload
from isorisk.notices import InputError
from isorisk.readers import curve_building as building
from isorisk.readers.limits import Limits
from isorisk.readers.options import FileOptions
from tests.readers.synthetic import csv, ods, read, saved, source, truth, zipped

EDGES = np.arange(0, 60.1, 0.5)
CENTRES = EDGES[:-1] + 0.25
LUNG = (np.exp(-EDGES / 15) - np.exp(-4)) / (1 - np.exp(-4))
"""Its bins fall with dose, as a cumulative curve does."""
BINS = -np.diff(LUNG)
STEPS = np.arange(5, 61, 5)
SIZES = np.linspace(30, 85, 12).round(1)
ORGANS = np.array([1 - (STEPS / top).clip(0, 1) ** 3 for top in np.linspace(45, 60, 12)])


def columns(headings, *values, title=()):
    return csv([*([line] for line in title), headings.split(","), *zip(*values, strict=True)])


def wide(volumes, unit="", sizes=None, size_unit="cc"):
    extra = [] if sizes is None else [f"Bladder volume ({size_unit})"]
    rows = [[f"P{k}", *([sizes[k]] if extra else []), *row] for k, row in enumerate(volumes.tolist())]
    return [["Patient ID", *extra, *(f"Bladder V{dose}Gy {unit}".strip() for dose in STEPS)], *rows]


def assert_organs(contents, right=ORGANS):
    assert contents.error is None
    np.testing.assert_allclose([curve.volumes_at(STEPS) for curve in contents.curves], right, atol=1e-6)


@pytest.mark.parametrize(
    ("table", "volume_cc"),
    [
        (columns("Dose (Gy),Volume (cc)", CENTRES, 3000 * BINS, title=["Differential DVH"]), 3000),
        (columns("Dose (Gy),Diff. volume (mm³)", EDGES[:-1], 3e6 * BINS), 3000),
        (columns("Dose (Gy),Volume (%)", CENTRES, 100 * BINS), None),
        (columns("Dose (Gy),Volume", CENTRES, BINS), None),
        (columns("Dose (Gy),Volume (%)", CENTRES, 200 * BINS), None),
        (columns("Dose (Gy),dVolume/dDose (cc/Gy)", CENTRES, 6000 * BINS), 3000),
        (columns("Dose (cGy),Volume (cc/cGy)", 100 * CENTRES, 60 * BINS), 3000),
        (columns("Dose (cGy),dV/dD (cm3 per Gy)", 100 * CENTRES, 6000 * BINS), 3000),
        (
            columns(
                "ID,Dose (Gy),Volume (cc),Organ volume (cc)", ["P1"] * 120, CENTRES, 3000 * BINS, [3000] * 120
            ),
            3000,
        ),
        (
            columns(
                "ID,Type,Dose (Gy),Volume (cc)", ["P1"] * 120, ["differential"] * 120, CENTRES, 3000 * BINS
            ),
            3000,
        ),
        (
            "NumberOfPoints = 120;\nPoints[] ={\n" + csv(zip(100 * EDGES, 3000 * BINS, strict=False)) + "};",
            3000,
        ),
        (columns("Dose (mGy),Volume (mm3)", 1000 * EDGES, 3e6 * LUNG), 3000),
        (columns("DosemGy,Volume (cc)", 1000 * EDGES, 3000 * LUNG), 3000),
    ],
    ids=range(13),
)
def test_one_lung_written_in_many_ways(table, volume_cc):
    (curve,) = read(table).curves
    np.testing.assert_allclose(curve.volumes_at(EDGES), LUNG, atol=1e-6)
    assert (curve.structure, curve.volume_cc, curve.warnings) == ("(unnamed)", pytest.approx(volume_cc), ())


@pytest.mark.parametrize(
    "table",
    [
        columns("Dose (Gy),Volume (cc)", CENTRES, 3000 * BINS),
        columns("Dose (Gy),Volume (cc)", EDGES[:-1], 3000 * BINS * (1 + 0.04 * (-1) ** np.arange(120))),
        columns("Dose (Gy),Volume (cc)", CENTRES, 1.0 * (abs(CENTRES - 30) < 20)),
        columns("Dose (Gy),Cumulative volume (%)", CENTRES, 100 * BINS),
        columns("Dose (Gy),Volume (%)", EDGES, 100 * LUNG, title=["Differential DVH"]),
    ],
    ids=["bin centres", "ragged", "empty first bins", "called cumulative", "called differential"],
)
def test_a_kind_in_doubt_is_refused_until_it_is_chosen(table):
    refused = read(table)
    assert "differential" in refused.error
    assert refused.error.fields["options"] == ["histogram"]
    chosen = read(table, files={"*": FileOptions(histogram="differential")})
    assert (chosen.error, chosen.readings[1].why.partition(",")[0]) == (None, "your options say so")


def test_falling_bins_that_nothing_marks_are_doubted_and_a_true_curve_is_not():
    assert "differential" in read(columns("Dose (Gy),Volume (cc)", EDGES[:-1], 3000 * BINS)).warnings[0]
    assert read(columns("Dose (Gy),Volume (cc)", EDGES, 3000 * LUNG)).warnings == []


def test_the_review_says_what_was_understood():
    (report,) = assemble(read_upload(source("a.csv", csv(wide(ORGANS * SIZES[:, None], sizes=SIZES)))))[
        1
    ].files
    assert {r.option: r.value for r in report.readings} == {
        "dose_unit": "Gy",
        "histogram": "cumulative",
        "volume_unit": "cc",
    }
    assert report.readings[-1].why == "the curves start at the organ's stated volume"


def test_cubic_centimetres_under_100_are_not_percent():
    in_cc = ORGANS * SIZES[:, None]
    assert_organs(read(csv(wide(in_cc, sizes=SIZES))))
    assert_organs(read(csv(wide(in_cc, "(cc)", 1000 * SIZES, "mm³"))))
    assert_organs(read(csv(wide(1000 * in_cc, sizes=SIZES))))
    for doubtful in (wide(in_cc, "(%)", SIZES), wide(0.6 * in_cc, sizes=SIZES), wide(in_cc.round())):
        assert read(csv(doubtful)).error.fields["options"] == ["volume_unit"]
    percent = read(csv(wide(100 * ORGANS, sizes=np.linspace(95, 104, 12))))
    assert_organs(percent)
    assert percent.warnings == []


@pytest.mark.parametrize("formatted", [range(12), range(3, 6)])
def test_cells_formatted_as_percent_count_as_they_show(formatted):
    low, book = 0.3 * ORGANS, openpyxl.Workbook()
    book.create_sheet("Data")
    for row in wide(np.array([row * (1 if k in formatted else 100) for k, row in enumerate(low)]), "(%)"):
        book["Data"].append([None, *row])
    for k in formatted:
        for cell in book["Data"][k + 2][2:]:
            cell.number_format = "0.0%"
    contents = read(saved(book))
    assert_organs(contents, low)
    assert contents.assumptions == []


def test_fractions_that_the_percent_format_did_not_reach():
    book = openpyxl.Workbook()
    for row in wide(ORGANS):
        book.active.append(row)
    for cell in (*book.active["B"], *book.active["C"]):
        cell.number_format = "0%"
    assert_organs(read(saved(book)))


def test_percent_cells_in_ods():
    with zipfile.ZipFile(io.BytesIO(ods(wide(0.3 * ORGANS, "(%)")))) as archive:
        parts = {name: archive.read(name).replace(b'"float"', b'"percentage"') for name in archive.namelist()}
    assert_organs(read(zipped(parts)), 0.3 * ORGANS)


def test_rows_on_another_scale_are_named_and_a_spared_organ_is_not():
    volumes = 100 * ORGANS
    volumes[2], volumes[3], volumes[4] = ORGANS[2], 0, 0.8 * (STEPS == 5)
    contents = read(csv(wide(volumes, "(%)")))
    assert_organs(contents, np.vstack([ORGANS[:3], volumes[3:] / 100]))
    assert {c.patient: c.warnings[0].code for c in contents.curves if c.warnings} == {
        "P2": "rescaled",
        "P3": "zero_dose",
    }


@pytest.mark.parametrize("form", ["V{}% (%)", "V{}% (cc)", "V{}%Rx", "V{} pct of prescription"])
def test_points_in_percent_of_prescription_need_the_prescription(form):
    table = csv([["ID", *(form.format(x) for x in (0, 30, 60, 90))], ["P1", 100, 60, 20, 0]])
    assert "reference_dose_gy" in read(table).error
    assert read(table, reference_dose_gy=50).curves[0].volume_at(30) == pytest.approx(0.2)


def test_a_blank_bin_is_not_passed_over():
    assert "blank cell" in read("Dose (Gy),Differential volume (cc)\n5,10\n,60\n25,30\n").error


def test_two_units_in_one_column_are_refused():
    assert "is in cGy" in read("Dose,Volume (%)\n0 Gy,100\n20 Gy,50\n40 cGy,0\n").error


def test_one_wild_dose_is_named():
    assert (
        "One dose, 550 Gy"
        in read(columns("Dose (Gy),Volume (%)", [*STEPS[:-2], 550], 100 * truth(STEPS[:-1]))).error
    )
    table = "ID,D98 (Gy),D50 (Gy),D2 (Gy)\n" + "".join(
        f"P{k},5,{30 + k},{160 if k == 2 else 60}\n" for k in range(5)
    )
    (wild,) = [w for w in read_cohort(source("a.csv", table)).warnings if w.code == "wild_dose"]
    assert "P2 (160 Gy)" in wild


@pytest.mark.parametrize(
    "table",
    [
        "ID,GU V1,GU V4,GU V8\nP1,2,1,0\nP2,1,9,0\n",
        "ID,3,6,12,24\nP1,2,1,1,0\nP2,1,0,0,0\n",
        "ID,D30,D90,D180\nP1,71.5,70,68\nP2,80,77.5,76\n",
        "ID,D7,D30,D90\nP1,yes,no,no\nP2,no,no,yes\n",
        "ID,IPSS V1,IPSS V5,IPSS V9\nP1,7,18,11\nP2,4,12,15\nP3,9,9,8\n",
    ],
)
def test_follow_up_columns_are_not_curves(table):
    contents = read(table)
    assert (contents.curves, list(contents.tables[0].columns)) == (
        [],
        table.partition("\n")[0].split(",")[1:],
    )


def test_a_follow_up_column_beside_a_curve_stays_clinical():
    head, *rows = wide(100 * ORGANS)
    contents = read(
        csv([[title.removeprefix("Bladder ") for title in (*head, "D90")], *([*r, 2] for r in rows)])
    )
    assert_organs(contents)
    assert list(contents.tables[0].columns) == ["D90"]


def test_headings_beside_a_dose_column():
    def curves(*names):
        contents = read(csv([["Dose (Gy)", *names], [0, 100, 100], [20, 50, 40], [40, 0, 0]]))
        return [(c.patient, c.structure) for c in contents.curves], [w.code for w in contents.warnings]

    assert curves("T10", "L1") == ([("", "T10"), ("", "L1")], [])
    assert curves('"Lung, left"', '"Lung, right"')[0] == [("", "Lung, left"), ("", "Lung, right")]
    assert curves("X1", "X2") == ([("X1", "(unnamed)"), ("X2", "(unnamed)")], ["patients_assumed"])


def test_a_wide_tables_course_and_plan_both_label_the_curve():
    table = "ID,CourseID,PlanSetupId,OAR,V10Gy,V20Gy,V30Gy\nP1,C1,A,Heart,90,50,0\nP1,C1,B,Heart,70,20,0\n"
    assert [curve.plan for curve in read(table).curves] == ["C1 / A", "C1 / B"]


@pytest.mark.parametrize(
    ("organ", "names", "found"),
    [
        ("Rectum", ["P1_Rectum", "P1_Bladder", "P2_Bladder"], {"Rectum": 1, "Bladder": 2}),
        ("Rectum", ["P1_Bladder", "P2_PTV"], {"Bladder": 1, "PTV": 1}),
        ("Rectum", ["rektum/P1", "Bladder/P2", "P3"], {"Rectum": 2, "Bladder": 1}),
        ("Sella", ["P1_Sella", "P1_Thyroid", "P2_Clivus"], {"Sella": 1, "Thyroid": 1}),
        ("Rectum", ["Rectum/P1", "Rectum/site/P2"], {"Rectum": 2}),
        ("Parotid_L", ["P1_Parotid_R"], {"Parotid_R": 1}),
        ("Rectum", ["P1_prostate", "P2_prostate"], {"Rectum": 2}),
        ("Bladder wall", ["P1_bladder", "P2_export"], {"Bladder wall": 2}),
    ],
)
def test_the_organ_option_leaves_other_organs_files_alone(organ, names, found):
    table = "Dose (Gy),Volume (%)\n0,100\n20,50\n40,0\n"
    cohort = read_cohort([source(f"{name}.csv", table) for name in names], organ)
    assert {name: len(curves.patients) for name, curves in cohort.organs.items()} == found


def test_too_many_curves_are_refused_before_any_is_built(monkeypatch):
    monkeypatch.setattr(building, "_build", lambda *_: pytest.fail("A curve was built."))
    with pytest.raises(InputError, match=r"a\.csv: The upload holds more than 11 curves"):
        read_upload(source("a.csv", csv(wide(ORGANS))), limits=Limits(max_curves=11))
