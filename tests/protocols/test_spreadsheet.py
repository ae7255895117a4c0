import csv
import io

import pytest

from isorisk.protocols.formats.spreadsheet import write_csv


def cells(content, delimiter=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=delimiter))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1+1", "@SUM(1)", "  =1", "\t=1", "\r=1", "a;=1", "a\n=1", 'a;"=1"', "a,=1"]
)
def test_no_cell_starts_a_formula_whatever_the_spreadsheets_separator(text, delimiter):
    rows = cells(write_csv(["first", text], [[text, "last"], ["first", text]]), delimiter)
    assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


def test_numbers_and_ordinary_text_are_unchanged():
    content = write_csv(
        ["a", "b", "c", "d", "e"], [[-0.125, None, True, "V40Gy <= 30%", 'Côlon, "sigmoïde"']]
    )
    assert content.startswith(b"\xef\xbb\xbf")
    assert cells(content)[1] == ["-0.125", "", "yes", "V40Gy <= 30%", 'Côlon, "sigmoïde"']
