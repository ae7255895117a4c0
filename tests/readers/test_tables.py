"""Tables as people save them give what a clean one gives, or a message that names the cause."""

import datetime

import numpy as np
import openpyxl
import pytest

from isorisk.readers.numbers import parse_number
from tests.readers.synthetic import (
    BY_PATIENT,
    CLINICAL,
    LONG,
    STEPS,
    TOPS,
    WIDE,
    csv,
    ods,
    read,
    saved,
    truth,
    xls,
    xlsx,
)

LAYOUTS = {"long": LONG, "wide": WIDE, "by patient": BY_PATIENT}
SAVED = {
    "csv": csv,
    "bom": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16 tabs": lambda t: csv(t, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: csv(t).encode("utf-16-le"),
    "windows-1252": lambda t: csv(t).replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": lambda t: csv(t, ";", ","),
    "declared separator": lambda t: "sep=;\n" + csv(t, ";"),
    "padded": lambda t: csv(t, " , "),
    "title and empty rows": lambda t: csv(
        [["Synthetic study, 2020"], [], t[0], [], *t[1:3], [""] * 3, *t[3:]]
    ),
    "labels above": lambda t: csv([["Study ID:", "S1"], ["Exported", "by a test"], *t]),
    "totals": lambda t: csv([*t, ["Total", *[1] * (len(t[0]) - 1)], ["* graded by a model"]]),
    "repeated headings": lambda t: csv([*t[:3], t[0], *t[3:]]),
    "rows reversed": lambda t: csv([t[0], *t[:0:-1]]),
    "xlsx": lambda t: xlsx(Data=t),
    "xlsx off the corner": lambda t: xlsx(
        Notes=[["Read me"]], Data=[[], ["", "Title"], *(["", *r] for r in t)]
    ),
    "xls": xls,
    "ods": ods,
}


def assert_known_curves(contents):
    assert contents.error is None
    assert {curve.patient for curve in contents.curves} == set(TOPS)
    for curve in contents.curves:
        assert curve.volumes_at(STEPS) == pytest.approx(truth(STEPS, TOPS[curve.patient]), abs=1e-6)


def changed(table, row, column, value):
    return [
        [value if (r, c) == (row, column) else v for c, v in enumerate(cells)]
        for r, cells in enumerate(table)
    ]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", SAVED)
def test_every_layout_in_every_form(layout, form):
    contents = read(SAVED[form](LAYOUTS[layout]))
    assert_known_curves(contents)
    if layout != "by patient":
        table = contents.tables[0].sort_index()
        assert {curve.structure for curve in contents.curves} == {"Bladder"}
        assert list(table.columns) == ["Toxicity", "Age", "Site"]
        np.testing.assert_array_equal(table["Age"], [61.5, 48, np.nan, 70.25])
        assert table["Site"].tolist() == ["Côlon", "Rectum", "Rectum", "Côlon"]


def test_long_with_an_organ_column_merged_ids_and_absolute_volumes():
    table = [["MRN", "Structure", "Dose [cGy]", "Volume [cm³]", "Organ weight"]]
    for patient, top in TOPS.items():
        for organ, size in (("Bladder", 200), ("Rectum", 70)):
            table += [
                [patient if d == 0 and size > 99 else "", organ, 100 * d, size * truth(d, top), size]
                for d in STEPS
            ]
    contents = read(csv(table))
    assert_known_curves(contents)
    assert [(c.structure, c.volume_cc) for c in contents.curves[:2]] == [("Bladder", 200), ("Rectum", 70)]
    assert contents.tables[0].loc["P1"].to_dict() == {"Bladder Organ weight": 200, "Rectum Organ weight": 70}


def test_long_with_bare_organ_headings_and_an_unknown_id_heading():
    contents = read(csv([["Dossier", "Toxicity", "Age", "Site", "Dose", "Bladder"], *LONG[1:]]))
    assert_known_curves(contents)
    assert "first column was used" in contents.warnings[0]


@pytest.mark.parametrize(
    ("dose", "volume"), [("DosecGy", "VolumePct"), ("dose_cgy", "volume_pct"), ("Threshold (cGy)", "Volume")]
)
def test_long_headings(dose, volume):
    contents = read(csv([["ID", dose, volume], *([row[0], 100 * row[4], row[5]] for row in LONG[1:])]))
    assert_known_curves(contents)
    assert contents.assumptions == []


def test_a_clinical_row_per_organ_gives_a_variable_per_organ():
    (table,) = read(
        "ID,Organ,Grade,Age\nP1,Bladder,1,60\nP1,Rectum,0,60\nP2,Bladder,2,70\nP2,Rectum,0,70\n"
    ).tables
    assert table.loc["P2"].to_dict() == {"Age": 70, "Bladder Grade": 2, "Rectum Grade": 0}


def test_a_second_plan_under_the_first_is_a_second_curve():
    assert [curve.patient for curve in read(csv(LONG + LONG[1:14])).curves].count("P1") == 2


def test_a_value_that_differs_within_a_patient_is_blanked_and_named():
    contents = read(csv(changed(LONG, 3, 1, "Grade 4")))
    assert contents.tables[0]["Toxicity"].isna().tolist() == [True, False, False, False]
    assert "is blank for P1" in contents.warnings[0]


@pytest.mark.parametrize(
    "form",
    [
        "Bladder V{}",
        "Bladder V{}%",
        "Bladder_{}Gy",
        "Bladder volume {}",
        "bladder.v{}",
        "BladderV{}Gy",
        "V{}_Bladder",
        "Bladder V{}Gy (%)",
        "Bladder_V{}00cGy[%]",
    ],
)
def test_wide_headings(form):
    contents = read(csv([[*CLINICAL[0], *(form.format(dose) for dose in STEPS[1:])], *WIDE[1:]]))
    assert_known_curves(contents)
    assert contents.curves[0].structure.lower() == "bladder"


def test_organs_named_in_a_row_above_the_points():
    points = [f"V{dose}Gy" for dose in STEPS[1:]]
    over = ["Patient ID", "Bladder", *[""] * 11, "Rectum"]
    contents = read(xlsx(Data=[over, ["", *points, *points], *([r[0], *r[4:], *r[4:]] for r in WIDE[1:])]))
    assert_known_curves(contents)
    assert {curve.structure for curve in contents.curves} == {"Bladder", "Rectum"}


def test_both_series_make_the_curve_and_a_stated_volume_stays_exact():
    table = (
        "ID,V10Gy,V30Gy,V50Gy,D90 (Gy),D31 (Gy),D2 (Gy),Dmax (Gy),VS10,D2cc\nP1,80,50,30,4,50.2,66,68,20,65\n"
    )
    contents = read(table)
    (curve,) = contents.curves
    assert [curve.volume_at(d) for d in (4, 50, 66, 68)] == pytest.approx([0.9, 0.3, 0.02, 0], abs=1e-12)
    assert list(contents.tables[0].columns) == ["Dmax (Gy)", "VS10"]
    assert "D2cc" in contents.warnings[0]


def test_a_gross_disagreement_between_the_series_refuses_the_curve():
    assert "rises" in read("ID,V10Gy,V30Gy,V50Gy,D90 (Gy)\nP1,80,50,30,45\n").error


def test_doses_at_fixed_volumes():
    (curve,) = read("Patient ID,ROI,Volume (mL),100%,50%,10%,0%\nP1,Heart,500,200,2000,4000,4500\n").curves
    assert (curve.volume_at(20), curve.max_gy, curve.volume_cc) == (0.5, 45, 500)


def test_blank_cells_are_bridged_or_unknown_and_never_zero():
    (curve,) = read("ID,V10Gy,V20Gy,V30Gy,V40Gy\nP1,80,,40,\n").curves
    assert curve.volume_at(20) == pytest.approx(0.6)
    assert np.isnan(curve.volume_at(40))
    assert len(curve.warnings) == 2


@pytest.mark.parametrize(("top", "gy"), [(90, 90), (500, 5), (7000, 70)])
def test_an_unlabelled_dose_goes_by_its_size_with_a_warning(top, gy):
    contents = read(f"Dose,Volume\n0,100\n{top / 2},40\n{top},0\n")
    assert contents.curves[0].max_gy == gy
    assert "has no unit" in contents.warnings[0]


def test_an_unlabelled_dose_in_between_is_asked_about():
    table = "Dose,Volume\n0,100\n60,40\n110,0\n"
    assert "could be Gy, cGy or %" in read(table).error
    assert read(table, dose_unit="%", reference_dose_gy=50).curves[0].max_gy == 55


def test_cells_formatted_as_percent():
    contents = read(xlsx(Data=[LONG[0], *([*row[:-1], row[-1] / 100] for row in LONG[1:])]))
    assert_known_curves(contents)
    assert "never exceeds 1" in contents.warnings[0]
    assert_known_curves(read(csv([LONG[0], *([*row[:-1], f"{row[-1]}%"] for row in LONG[1:])])))


def test_a_differential_table_is_refused_until_it_is_declared():
    table = "Dose (Gy),Volume (%)\n5,10\n15,60\n25,30\n"
    assert "set histogram to 'differential'" in read(table).error
    assert read(table, histogram="differential").curves[0].volume_at(10) == pytest.approx(0.9)


def test_columns_can_be_named():
    table = csv([["Wer", "Toxicity", "Age", "Site", "x", "y"], *LONG[1:]])
    assert read(table).error
    assert_known_curves(read(table, id_column="Wer", dose_column="x", volume_columns=["y"], dose_unit="Gy"))


def test_one_impossible_curve_does_not_sink_the_table():
    contents = read(csv(changed(WIDE, 2, 4, 810)))
    assert [(item.patient, item.reason) for item in contents.skipped] == [("P2", "invalid")]
    assert len(contents.curves) == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (csv(changed(WIDE, 2, 5, "26.mai")), "Row 3, column 'Bladder_V10Gy', holds '26.mai', a date"),
        (csv(changed(LONG, 9, 5, "Dec-45")), "Row 10, column 'Volume_Bladder (%)', holds 'Dec-45', a date"),
        (xlsx(Data=changed(WIDE, 2, 5, datetime.date(2020, 5, 26))), "holds '2020-05-26', a date"),
        (csv(changed(WIDE, 2, 5, "#VALUE!")), "holds '#VALUE!', which is not a number"),
        (csv(changed(WIDE, 2, 5, "inf")), "which is not a number"),
        (csv(WIDE, ",", ","), "such as a decimal comma"),
        (csv(WIDE)[:-40], "truncated"),
        (csv(changed(CLINICAL, 1, 1, '"Grade 2')), "Line 2 has a quotation mark"),
        (csv(changed(CLINICAL, 1, 0, "1.23457E+11")), "has rounded a long ID"),
        ("Name,Toxicity\nSYNTHETIC^A,1\nSYNTHETIC^B,0\n", "names are never stored"),
        ("1,0\n2,1\n3,0\n", "Give the table a heading"),
        (xlsx(Data=CLINICAL)[:-300], "damaged"),
    ],
    ids=range(12),
)
def test_a_damaged_table_is_refused_with_its_cause(content, cause):
    assert cause in read(content).error


def test_a_date_among_clinical_numbers_is_named_and_the_table_is_kept():
    contents = read(csv(changed(CLINICAL, 1, 2, "01/05/2020")))
    assert len(contents.tables) == 1
    assert "Row 2, column 'Age', holds '01/05/2020', a date" in contents.warnings[0]


def test_a_hidden_sheet_is_reported_and_not_read():
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Old")):
        for row in CLINICAL:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    contents = read(saved(book))
    assert len(contents.tables) == 1
    assert "Sheet 2 is hidden" in contents.warnings[0]


def test_the_dose_column_need_not_come_first_and_remarks_are_not_curves():
    table = [
        [k or "No.", *row[1:3], row[0], *row[3:], "checked" if k else "Remarks"]
        for k, row in enumerate(BY_PATIENT)
    ]
    contents = read(csv(table))
    assert_known_curves(contents)
    assert "not read: No., Remarks" in contents.warnings[0]


def test_another_code_page_is_flagged_and_can_be_given():
    data = "ID,Site\nP1,Прямая кишка\n".encode("cp1251")
    assert "set encoding" in read(data).warnings[0]
    assert read(data, encoding="cp1251").tables[0]["Site"].tolist() == ["Прямая кишка"]


def test_a_stray_legacy_byte_in_utf8_is_flagged():
    contents = read("ID,Site\nP1,Côlon épais à côté\n".encode() + "P2,Côlon\n".encode("cp1252"))
    assert [warning.code for warning in contents.warnings] == ["encoding_assumed"]
    assert contents.tables[0]["Site"].iloc[1] == "Côlon"


def test_a_table_with_no_ids_calls_its_patients_by_row():
    contents = read(csv([row[1:] for row in WIDE]))
    assert [curve.patient[:5] for curve in contents.curves] == ["row 2", "row 3", "row 4", "row 5"]
    assert list(contents.tables[0].index) == [curve.patient for curve in contents.curves]


def test_a_prescribed_dose_and_visits_do_not_make_curves():
    contents = read("ID,Dose,V1,V2,V3,Chemo\nP1,60,0,1,2,None\nP2,70,1,1,0,NA\n")
    assert contents.curves == []
    assert list(contents.tables[0].columns) == ["Dose", "V1", "V2", "V3", "Chemo"]
    assert contents.tables[0]["Chemo"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("3.5e-005", None, 3.5e-5),
        ("12,5", None, 12.5),
        ("0,125", None, 0.125),
        ("1,234", None, None),
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.234,5", ",", 1234.5),
        ("1 234,5", ",", 1234.5),
        ("−3", None, -3),
        ("26.mai", None, None),
        ("1_0", None, None),
        ("1e999", None, None),
    ],
)
def test_numbers(text, mark, value):
    assert parse_number(text, mark) == value
