"""Surveys an xlsx or ods workbook's XML, in one pass, for what calamine does not tell.

That is each sheet's size, its stray, error and percent cells, and its hidden rows.
"""

import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from isorisk.notices import counted, listed
from isorisk.readers.contents import Contents
from isorisk.readers.faults import damaged
from isorisk.readers.limits import MB
from isorisk.readers.tables.sheet import Merge
from isorisk.readers.workbook.percent_cells import (
    CellRange,
    StyledCellFinder,
    Tag,
    add_range,
    column_number,
    opening_tags,
    percent_styles,
)

DAMAGED_FORMATS = "The workbook's cell formats are damaged. Save it again as xlsx or CSV."

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="(\w+)"[^>]* t="e"')
# A formula whose result is an empty text has the type `str` and an empty value, and is no fault.
_NO_VALUE = re.compile(
    rb'<(?:\w+:)?c r="(\w+)"(?![^>]* t="str")[^>/]*><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)'
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"[^>/]*>')
# A formula in an attribute may hold a bare `>`.
_ODS_TAG = re.compile(
    rb"""<table:(table-row|(?:covered-)?table-cell|table)\b(?!-)((?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)>"""
)
_ODS_REPEATS = re.compile(rb"""-repeated\s*=\s*["'](\d{1,12})""")
_ODS_PERCENT = re.compile(rb"""value-type\s*=\s*["']percentage""")
_FAR_ROWS, _FAR_COLUMNS = 5000, 200
_MOST_STRAYS = 20


@dataclass
class Survey:
    """What one sheet's file says beside its values: its size, and the cells that need care or a warning.

    `span` is its rows times its columns, up to the last value, and `filled` counts its values. `rows` and
    `columns` number those that hold a value, from 1. Single cells are named as in `C6`.
    """

    span: int = 0
    filled: int = 0
    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    errors: list[str] = field(default_factory=list)
    no_value: list[str] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    struck_rows: list[int] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    merged: list[Merge] = field(default_factory=list)
    """Of ods only, where calamine gives none."""
    percent: list[CellRange] | None = field(default_factory=list)
    """The cells that are formatted as percent. None if the XML is too damaged to tell."""

    def report(self, place: str, contents: Contents) -> None:
        """Adds the sheet's warnings to `contents`, each starting with `place`."""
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
        if self.struck_rows:
            contents.warn(
                "struck_rows",
                f"{place}Cells that are struck through were read like the others: row {listed(self.struck_rows)}. "
                "Should those rows be left out? If so, delete them.",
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
        complete, end, rest = data.rpartition(b"row>" if b"row>" in chunk else b">")
        yield complete + end
    yield rest


def cell_name(row: int, column: int) -> str:
    """`C6`, from numbers that count from 1."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row}"


def survey_xlsx(archive: zipfile.ZipFile) -> tuple[list[Survey], dict[str, Survey]]:
    """Each sheet's survey, in the order of the tabs and also by the name of its XML file in the archive."""
    names = archive.namelist()
    try:
        tabs = _sheet_files(archive)
        tags = list(opening_tags(archive.open("xl/styles.xml"))) if "xl/styles.xml" in names else []
    except (expat.ExpatError, ValueError):
        raise damaged(DAMAGED_FORMATS) from None
    by_file, styles, struck = {}, percent_styles(tags), _struck_styles(tags)
    for name in names:
        if name.startswith("xl/worksheets/") or name in tabs:
            with archive.open(name) as part:
                by_file[name] = _survey_xlsx_sheet(part, styles, struck)
    return [by_file.get(name, Survey()) for name in tabs], by_file


def _sheet_files(archive: zipfile.ZipFile) -> list[str]:
    """The name of each sheet's XML file in the archive, in the order of the tabs."""
    book, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {book, links} <= set(archive.namelist()):
        return []
    targets = {given.get("Id"): given.get("Target", "") for _, given in opening_tags(archive.open(links))}
    ids = [given.get("id") for tag, given in opening_tags(archive.open(book)) if tag == "sheet"]
    return [posixpath.normpath(posixpath.join("/xl", targets.get(each, ""))).lstrip("/") for each in ids]


def _struck_styles(tags: Iterable[Tag]) -> set[str]:
    """The numbers of the cell styles whose font is struck through."""
    fonts, struck, styles, section = 0, set(), [], ""
    for tag, given in tags:
        section = tag if tag in ("fonts", "cellXfs", "cellStyleXfs", "dxfs") else section
        fonts += (section, tag) == ("fonts", "font")
        if (section, tag) == ("fonts", "strike") and given.get("val") not in ("0", "false"):
            struck.add(str(fonts - 1))
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(given.get("fontId", "0"))
    return {str(k) for k, font in enumerate(styles) if font in struck}


def _survey_xlsx_sheet(part: IO[bytes], styles: set[str], struck_styles: set[str]) -> Survey:
    survey, percent, struck = Survey(), StyledCellFinder(styles), StyledCellFinder(struck_styles)
    for chunk in _chunks(part):
        percent.feed(chunk)
        struck.feed(chunk)
        cells = _FILLED_CELL.findall(chunk)
        survey.filled += len(cells)
        survey.rows.update(map(int, {row for _, row in cells}))
        survey.columns.update(map(column_number, {letters for letters, _ in cells}))
        if b' t="e"' in chunk:
            survey.errors += [cell.decode() for cell in _ERROR_CELL.findall(chunk)]
        if b"f>" in chunk or b"<f " in chunk:
            survey.no_value += [cell.decode() for cell in _NO_VALUE.findall(chunk)]
        if b"hidden=" in chunk:
            survey.hidden_rows += map(int, _HIDDEN_ROW.findall(chunk))
    survey.percent = percent.ranges
    survey.struck_rows = sorted({bottom for _, bottom, _, _ in struck.ranges or ()} & survey.rows)
    survey.hidden_rows = [row for row in survey.hidden_rows if row in survey.rows]
    survey.span = max(survey.rows, default=0) * max(survey.columns, default=0)
    return survey


def _last_near(numbers: set[int], far: int) -> int:
    ordered = sorted(numbers)
    return next((a for a, b in itertools.pairwise(ordered) if b - a > far), max(numbers, default=0))


def without_strays(archive: zipfile.ZipFile, surveys: dict[str, Survey]) -> bytes | None:
    """A copy of the xlsx file without a few cells that lie far from the rest. None if it has no such cells.

    calamine would lay out millions of empty cells to reach them. The surveys are updated to match the copy.
    """
    cleaned = {}
    for name, survey in surveys.items():
        row, column = _last_near(survey.rows, _FAR_ROWS), _last_near(survey.columns, _FAR_COLUMNS)
        if row * column < survey.span and (xml := _trimmed(archive.read(name), row, column, survey)):
            cleaned[name] = xml
    if not cleaned:
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in dict.fromkeys(archive.namelist()):
            written.writestr(name, cleaned.get(name) or archive.read(name))
    return copy.getvalue()


def _trimmed(xml: bytes, row: int, column: int, survey: Survey) -> bytes | None:
    far = [m for m in _FILLED_CELL.finditer(xml) if int(m[2]) > row or column_number(m[1]) > column]
    if len(far) > min(_MOST_STRAYS, survey.filled / 4):
        return None
    for cell in reversed(far):
        end = re.compile(rb"</(?:\w+:)?c>").search(xml, cell.end())
        xml = xml[: cell.start()] + xml[end.end() if end else cell.end() :]
    survey.strays = [(cell[1] + cell[2]).decode() for cell in far]
    near = _FILLED_CELL.findall(xml)
    survey.span = max(int(r) for _, r in near) * max(map(column_number, {letters for letters, _ in near}))
    return re.sub(rb"<(?:\w+:)?dimension [^>]*/>", b"", xml, count=1)


def survey_ods(part: IO[bytes]) -> list[Survey]:
    """Each sheet's survey, from an ods workbook's `content.xml`. A repeated row or cell counts each time."""
    surveys, row, column, columns, hidden = [], 0, 0, 0, range(0)
    top = 0
    for chunk in _chunks(part):
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeated = _ODS_REPEATS.search(attributes)
            count = int(repeated[1]) if repeated else 1
            if tag == b"table":
                surveys.append(Survey())
                row = columns = 0
            elif surveys and tag == b"table-row":
                top, row, column = row, row + count, 0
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
                _note_ods_cell(surveys[-1], attributes, (top, row, column - count, column))
    return surveys


def _note_ods_cell(survey: Survey, attributes: bytes, cells: CellRange) -> None:
    _, row, _, column = cells
    if survey.percent is not None and _ODS_PERCENT.search(attributes):
        add_range(survey.percent, cells)
    if b'value-type="error"' in attributes:
        survey.errors.append(cell_name(row, column))
    elif b"formula=" in attributes and b"value-type" not in attributes and attributes.endswith(b"/"):
        survey.no_value.append(cell_name(row, column))
    if spanned := re.search(rb'rows-spanned="(\d{1,7})"', attributes):
        survey.merged.append(((row - 1, column - 1), (row + int(spanned[1]) - 2, column - 1)))
