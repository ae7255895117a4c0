"""Reads xlsx, xls and ods workbooks as sheets of text.

A workbook is first surveyed, once, for its size and for what its values do not show. calamine then reads the values.
"""

import datetime
import io
import zipfile

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from isorisk.notices import InputError
from isorisk.readers.contents import Contents
from isorisk.readers.faults import bad_option, damaged, not_a_dvh, over_limit
from isorisk.readers.limits import Limits, size_text
from isorisk.readers.tables.sheet import Cells, Sheet, check_size, check_spread, to_cells
from isorisk.readers.workbook.percent_cells import percent_mask
from isorisk.readers.workbook.xml_parts import (
    DAMAGED_FORMATS,
    Survey,
    survey_ods,
    survey_xlsx,
    without_strays,
)

_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_UNREADABLE = "The workbook is damaged, has a password or is not a spreadsheet. Save it again as xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLE))


def open_workbook(data: bytes, limits: Limits, contents: Contents) -> list[Sheet]:
    """The visible sheets that hold values, or only the one that the `sheet` option names. Warns in `contents`."""
    try:
        if data.startswith(_OLE):
            named = _check_xls(data, limits, contents)
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            surveys = {k: named[name] for k, name in enumerate(book.sheet_names) if name in named}
            return _sheets(book, "xls", surveys, data, limits, contents)
        kind, data, in_order = _check_zipped(data, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return _sheets(book, kind, dict(enumerate(in_order)), data, limits, contents)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # calamine is written in Rust, and its panics arrive as a BaseException.
        raise damaged(_UNREADABLE) from error


def _sheets(
    book: CalamineWorkbook,
    kind: str,
    surveys: dict[int, Survey],
    data: bytes,
    limits: Limits,
    contents: Contents,
) -> list[Sheet]:
    if contents.options.sheet not in book.sheet_names and "sheet" in contents.options.insisted:
        raise bad_option(f"There is no sheet '{contents.options.sheet}'. Set `sheet` to the name on its tab.")
    only = contents.options.sheet if contents.options.sheet in book.sheet_names else None
    sheets, size = [], 0
    for index, about in enumerate(book.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet or only not in (None, about.name):
            continue
        if about.visible != SheetVisibleEnum.Visible and only is None:
            contents.warn(
                "sheet_not_read", f"Sheet {index + 1} is hidden and was not read. To read it, unhide it."
            )
            continue
        sheet = book.get_sheet_by_index(index)
        if sheet.end is None:
            continue
        size += (sheet.end[0] + 1) * (sheet.end[1] + 1)
        check_size(size, limits)
        number = index + 1 if len(book.sheet_names) > 1 else 0
        if index not in surveys:
            check_spread(size, len(data))
        survey, cells = surveys.get(index, Survey()), _cells(sheet)
        survey.report(f"Sheet {number}: " if number else "", contents)
        if survey.percent is None:
            raise damaged(DAMAGED_FORMATS)
        percent = percent_mask(survey.percent, (len(cells), cells.shape[1]))
        merged, mark = tuple(sheet.merged_cell_ranges or survey.merged), contents.options.decimal_mark
        sheets.append(Sheet(cells, kind, about.name, number, mark, percent=percent, merged=merged))
    return sheets


def _cells(sheet: CalamineSheet) -> Cells:
    rows = sheet.to_python(skip_empty_area=False)
    width = max(map(len, rows), default=0)
    blocks = []
    while rows:
        blocks.append(to_cells([[_text(value) for value in row] for row in rows[:2000]], width))
        del rows[:2000]
    return np.concatenate(blocks)


def _text(value: object) -> str:
    if isinstance(value, float):
        # A trailing zero keeps 1.234 from being mistaken for a thousand and more beside decimal commas.
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() // 3600:.0f}:{value.seconds // 60 % 60:02}"
    return str(value).replace("\0", "").replace("\xa0", " ").replace("\u200b", "")


def _check_xls(data: bytes, limits: Limits, contents: Contents) -> dict[str, Survey]:
    from isorisk.readers.workbook.xls_records import survey_xls  # Few files need xlrd.

    surveys = survey_xls(data)
    if surveys is None:
        contents.warn(
            "formats_not_read",
            "The workbook's formats could not be read, so error cells, hidden rows and cells shown as percent go "
            "unnoticed. Save it again as xlsx.",
        )
    for survey in (surveys or {}).values():
        check_size(survey.span, limits)
        check_spread(survey.span, survey.filled)
    return surveys or {}


def _check_zipped(data: bytes, limits: Limits) -> tuple[str, bytes, list[Survey]]:
    """The kind of workbook, its bytes without stray cells, and a survey of each sheet.

    calamine lays a sheet out in full, so its size is checked before it opens.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise damaged(_UNREADABLE)
        if sum(member.file_size for member in members) > limits.max_file_bytes:
            limit = size_text(limits.max_file_bytes)
            raise over_limit(f"The workbook unpacks to more than {limit}, the limit. Save it as CSV.")
        names = archive.namelist()
        if "mimetype" not in names and "[Content_Types].xml" not in names:
            raise not_a_dvh("This is a zip inside a zip, but its name does not end in .zip. Rename it.")
        surveys, parts = survey_xlsx(archive)
        if "content.xml" in names:
            with archive.open("content.xml") as part:
                surveys = survey_ods(part) or surveys
        for survey in (*surveys, *parts.values()):
            check_size(survey.span, limits)
        data = without_strays(archive, parts) or data
    for survey in (*surveys, *parts.values()):
        check_spread(survey.span, survey.filled)
    return "ods" if "mimetype" in names else "xlsx", data, surveys
