"""What xls and ods workbooks say beside their values, and sheets that hold more than one table."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from isorisk import InputError, Limits, read_cohort
from isorisk.readers.contents import Contents
from isorisk.readers.workbook.sheets import open_workbook
from tests.importing.clinic import AGE, GRADE, IDS, SIZE, curves, table
from tests.readers.synthetic import csv, ods, read, saved, source, zipped

ROWS = table({"ID": IDS, "Grade": GRADE})


def xls_book(rows, style=xlwt.Style.default_style):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, style)
    return book, sheet


def ods_with(rows, *changes):
    with zipfile.ZipFile(io.BytesIO(ods(rows))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        parts["content.xml"] = parts["content.xml"].replace(old, new, 1)
    return zipped(parts)


def told(data):
    cohort = read_cohort([curves(), source("tox", data)])
    return cohort, {warning.code: warning for warning in cohort.warnings}


def test_error_cells_and_hidden_rows_in_xls():
    book, sheet = xls_book(ROWS)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    sheet.row(6).hidden = True
    cohort, warnings = told(saved(book))
    assert ("B3" in warnings["error_cells"], "row 7" in warnings["hidden_rows"]) == (True, True)
    np.testing.assert_array_equal(cohort.clinical["Grade"], [GRADE[0], np.nan, *GRADE[2:]])


def test_percent_cells_in_xls_count_as_they_show():
    rows = [["ID", "V5Gy (%)", "V10Gy (%)", "V20Gy (%)"], ["P1", 0.4, 0.2, 0.1], ["P2", 0.3, 0.2, 0.05]]
    book, _ = xls_book(rows, xlwt.easyxf(num_format_str="0.0%"))
    (first, _) = read(saved(book)).curves
    np.testing.assert_allclose(first.volume[-3:], [0.4, 0.2, 0.1])


def test_a_far_cell_in_xls_is_refused():
    book, sheet = xls_book(ROWS)
    sheet.write(60000, 250, "x")
    assert "stray cell" in read(saved(book)).error


def test_merged_cells_in_ods_hold_for_all_their_rows():
    rows = table({"ID": IDS, "Grade": GRADE, "Centre": ["A", *[""] * (SIZE - 2), "B"]})
    cell = 'office:value-type="string"><text:p>A<'
    cohort, _ = told(ods_with(rows, (cell, f'table:number-rows-spanned="{SIZE - 1}" {cell}')))
    assert cohort.clinical["Centre"].tolist() == ["A"] * (SIZE - 1) + ["B"]


def test_only_hidden_rows_with_values_are_named_in_ods():
    hidden = '<table:table-row table:visibility="collapse">'
    end = (("</table:table>", f"{hidden}<table:table-cell/></table:table-row></table:table>"),)
    assert told(ods_with(ROWS, *end))[1] == {}
    assert "row 1" in told(ods_with(ROWS, ("<table:table-row>", hidden)))[1]["hidden_rows"]


def test_a_second_table_under_the_first_is_refused_unless_its_headings_are_the_same():
    assert told(csv(ROWS[:31] + ROWS[:1] + ROWS[31:]))[0].clinical["Grade"].tolist() == GRADE
    with pytest.raises(InputError, match="Row 62 starts a table with other headings"):
        told(csv(ROWS + table({"ID": IDS, "Age": AGE})))


def test_a_second_table_beside_the_first_is_refused_unless_its_patients_are_the_same():
    def beside(ids):
        return csv([*a, "", *b] for a, b in zip(ROWS, table({"ID": ids, "Age": AGE}), strict=True))

    assert told(beside(IDS))[0].clinical["Age"].tolist() == AGE
    with pytest.raises(InputError, match="side by side"):
        told(beside(IDS[::-1]))


def test_a_footnotes_mark_in_html_is_no_digit():
    body = "".join(
        f"<tr><td>{p}<td>{age}{'<sup>1</sup>' * (p == IDS[0])}" for p, age in zip(IDS, AGE, strict=True)
    )
    assert told(f"<table><tr><th>ID<th>Days{body}</table>")[0].clinical["Days"].iloc[0] == f"{AGE[0]}^1"


def test_each_sheet_of_an_xlsx_keeps_its_own_percent_cells_and_is_unpacked_once(monkeypatch):
    book = openpyxl.Workbook()
    for sheet, cell in ((book.active, "A1"), (book.create_sheet("R&D"), "B1")):
        sheet.append([0.4, 0.2])
        sheet[cell].number_format = "0%"
    data, opened, unpack = saved(book), [], zipfile.ZipFile.open
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda own, name: opened.append(name) or unpack(own, name))
    sheets = open_workbook(data, Limits(), Contents(""))
    assert [sheet.percent.tolist() for sheet in sheets] == [[[True, False]], [[False, True]]]
    assert sorted(opened) == sorted(set(opened))
