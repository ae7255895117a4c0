"""What an xls workbook's records say that its values do not. calamine gives no formats, so xlrd reads these."""

import io

import xlrd

from isorisk.readers.workbook.percent_cells import CellRange, add_range, is_percent_format
from isorisk.readers.workbook.xml_parts import Survey, cell_name

_NO_VALUE = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)


def survey_xls(data: bytes) -> dict[str, Survey] | None:
    """Each worksheet by name. None for a file that xlrd refuses, as it does some that other programs write."""
    try:
        with xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),  # It would print the names of sheets, which may be patients'.
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        ) as book:
            formats = {
                key for key, each in book.format_map.items() if is_percent_format(each.format_str or "")
            }
            styles = {k for k, style in enumerate(book.xf_list) if style.format_key in formats}
            surveys = {}
            for name in book.sheet_names():
                surveys[name] = _survey(book.sheet_by_name(name), styles)
                book.unload_sheet(name)
            return surveys
    except Exception:  # A damaged record may raise anything.
        return None


def _survey(sheet: xlrd.sheet.Sheet, percent_styles: set[int]) -> Survey:
    percent: list[CellRange] = []
    survey = Survey(percent=percent)
    for row in range(sheet.nrows):
        kinds = {column: kind for column, kind in enumerate(sheet.row_types(row)) if kind not in _NO_VALUE}
        if not kinds:
            continue
        survey.filled += len(kinds)
        survey.columns.add(max(kinds) + 1)
        survey.rows.add(row + 1)
        survey.errors += [
            cell_name(row + 1, k + 1) for k, kind in kinds.items() if kind == xlrd.XL_CELL_ERROR
        ]
        for column in kinds if percent_styles else ():
            if sheet.cell_xf_index(row, column) in percent_styles:
                add_range(percent, (row, row + 1, column, column + 1))
        if (about := sheet.rowinfo_map.get(row)) and about.hidden:
            survey.hidden_rows.append(row + 1)
    survey.span = max(survey.rows, default=0) * max(survey.columns, default=0)
    return survey
