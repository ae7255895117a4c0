"""What a workbook's XML says that its values do not: its span, stray and error cells, and hidden rows."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from isorisk.notices import counted, listed
from isorisk.readers.contents import Contents
from isorisk.readers.limits import MB
from isorisk.readers.tables.sheet import Merge

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="(\w+)"[^>]* t="e"')
# A formula whose result is an empty text has the type `str` and an empty value, and is no fault.
_NO_VALUE = re.compile(
    rb'<(?:\w+:)?c r="(\w+)"(?![^>]* t="str")[^>/]*><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)'
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"[^>/]*>')
_FAR_ROWS, _FAR_COLUMNS = 5000, 200
_MOST_STRAYS = 20


@dataclass
class Survey:
    """One sheet. `span` is its rows times its columns, up to the last value, and `filled` counts its values."""

    span: int = 0
    filled: int = 0
    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    errors: list[str] = field(default_factory=list)
    no_value: list[str] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    merged: list[Merge] = field(default_factory=list)
    """Of ods only, where calamine gives none."""
    percent: list[tuple[int, int]] = field(default_factory=list)
    """Of xls only: the row and column, from 0, of each cell that is formatted as percent."""

    def report(self, place: str, contents: Contents) -> None:
        for code, cells, text in (
            ("error_cells", self.errors, "with an error such as #DIV/0! or #REF!, read as blank"),
            (
                "formula_without_value",
                self.no_value,
                "with a formula but no value, read as blank; open the workbook in a spreadsheet and save it",
            ),
        ):
            if cells:
                contents.warn(code, f"{place}{counted(len(cells), 'cell')} {text}: {listed(cells)}.")
        if self.hidden_rows:
            contents.warn(
                "hidden_rows",
                f"{place}Hidden or filtered rows were read like the others: row {listed(self.hidden_rows)}. "
                "To leave them out, delete them.",
            )
        if self.strays:
            contents.warn(
                "stray_cell", f"{place}A stray cell far from the table was not read: {listed(self.strays)}."
            )


def _chunks(part: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that end at the end of a row, or failing that of a tag."""
    rest = b""
    while chunk := part.read(4 * MB):
        data = rest + chunk
        whole, end, rest = data.rpartition(b"row>" if b"row>" in chunk else b">")
        yield whole + end
    yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**k) for k, letter in enumerate(reversed(letters)))


def cell_name(row: int, column: int) -> str:
    """`C6`, from numbers that count from 1."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row}"


def survey_xlsx(part: IO[bytes]) -> Survey:
    survey = Survey()
    for chunk in _chunks(part):
        cells = _FILLED_CELL.findall(chunk)
        survey.filled += len(cells)
        survey.rows.update(map(int, {row for _, row in cells}))
        survey.columns.update(map(_column_number, {letters for letters, _ in cells}))
        if b' t="e"' in chunk:
            survey.errors += [cell.decode() for cell in _ERROR_CELL.findall(chunk)]
        if b"f>" in chunk or b"<f " in chunk:
            survey.no_value += [cell.decode() for cell in _NO_VALUE.findall(chunk)]
        if b"hidden=" in chunk:
            survey.hidden_rows += map(int, _HIDDEN_ROW.findall(chunk))
    survey.hidden_rows = [row for row in survey.hidden_rows if row in survey.rows]
    survey.span = max(survey.rows, default=0) * max(survey.columns, default=0)
    return survey


def _last_near(numbers: set[int], far: int) -> int:
    ordered = sorted(numbers)
    return next((a for a, b in itertools.pairwise(ordered) if b - a > far), max(numbers, default=0))


def without_strays(data: bytes, surveys: dict[str, Survey]) -> bytes:
    """The xlsx file without a few cells that lie far from the rest, for which calamine would lay out millions."""
    cleaned = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name, survey in surveys.items():
            row, column = _last_near(survey.rows, _FAR_ROWS), _last_near(survey.columns, _FAR_COLUMNS)
            if row * column < survey.span and (xml := _trimmed(archive.read(name), row, column, survey)):
                cleaned[name] = xml
        if not cleaned:
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as written:
            for name in dict.fromkeys(archive.namelist()):
                written.writestr(name, cleaned.get(name) or archive.read(name))
    return copy.getvalue()


def _trimmed(xml: bytes, row: int, column: int, survey: Survey) -> bytes | None:
    far = [m for m in _FILLED_CELL.finditer(xml) if int(m[2]) > row or _column_number(m[1]) > column]
    if len(far) > min(_MOST_STRAYS, survey.filled / 4):
        return None
    for cell in reversed(far):
        end = re.compile(rb"</(?:\w+:)?c>").search(xml, cell.end())
        xml = xml[: cell.start()] + xml[end.end() if end else cell.end() :]
    survey.strays = [(cell[1] + cell[2]).decode() for cell in far]
    near = _FILLED_CELL.findall(xml)
    survey.span = max(int(r) for _, r in near) * max(map(_column_number, {letters for letters, _ in near}))
    return re.sub(rb"<(?:\w+:)?dimension [^>]*/>", b"", xml, count=1)


def xlsx_sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    """The name of each sheet's XML in the archive, in the order of the tabs."""
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return []
    targets = {}
    for tag in re.findall(rb"<(?:\w+:)?Relationship [^>]*>", archive.read("xl/_rels/workbook.xml.rels")):
        attributes = dict(re.findall(rb'(\w+)="([^"]*)"', tag))
        targets[attributes.get(b"Id")] = "xl/" + attributes.get(b"Target", b"").decode().removeprefix("/xl/")
    ids = re.findall(rb'<(?:\w+:)?sheet [^>]*?\w:id="([^"]*)"', archive.read("xl/workbook.xml"))
    return [targets.get(each, "") for each in ids]


def survey_ods(part: IO[bytes]) -> list[Survey]:
    """Each sheet, with repeats counted out."""
    surveys, row, column, columns, hidden = [], 0, 0, 0, range(0)
    for chunk in _chunks(part):
        tags = re.findall(rb"<table:(table-row|(?:covered-)?table-cell|table)\b(?!-)([^>]*)>", chunk)
        for tag, attributes in tags:
            repeated = re.search(rb'-repeated="(\d{1,12})', attributes)
            count = int(repeated[1]) if repeated else 1
            if tag == b"table":
                surveys.append(Survey())
                row = columns = 0
            elif surveys and tag == b"table-row":
                row, column = row + count, 0
                is_hidden = re.search(rb'visibility="(?:collapse|filter)"', attributes) and count < _FAR_ROWS
                hidden = range(row - count + 1, row + 1) if is_hidden else range(0)
            elif surveys:
                column += count
                if b"value-type" in attributes:
                    columns = max(columns, column)
                    surveys[-1].span = row * columns
                    surveys[-1].filled += count
                    surveys[-1].hidden_rows += hidden
                    hidden = range(0)
                _note_ods_cell(surveys[-1], attributes, row, column)
    return surveys


def _note_ods_cell(survey: Survey, attributes: bytes, row: int, column: int) -> None:
    if b'value-type="error"' in attributes:
        survey.errors.append(cell_name(row, column))
    elif b"formula=" in attributes and b"value-type" not in attributes and attributes.endswith(b"/"):
        survey.no_value.append(cell_name(row, column))
    if spanned := re.search(rb'rows-spanned="(\d{1,7})"', attributes):
        survey.merged.append(((row - 1, column - 1), (row + int(spanned[1]) - 2, column - 1)))
