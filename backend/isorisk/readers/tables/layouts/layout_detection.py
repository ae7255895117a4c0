"""Decides which layout each sheet has, and reads it."""

from collections.abc import Sequence
from dataclasses import replace

from isorisk.notices import InputError, Notice, joined, listed
from isorisk.readers.contents import SHEET_MARK, Contents
from isorisk.readers.faults import advice, no_curves
from isorisk.readers.numbers import header_number
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clinical_frame, guess_id_column, id_column, per_patient, with_ids
from isorisk.readers.tables.header import DVH_ANALYTICS_MARK, find_table
from isorisk.readers.tables.layouts import folded, long, wide
from isorisk.readers.tables.layouts.columns import has_stated_volumes, read_columns, slicer_doses
from isorisk.readers.tables.layouts.point_columns import find_points
from isorisk.readers.tables.personal import holds_names
from isorisk.readers.tables.sheet import Sheet, Table
from isorisk.readers.unit_labels import dose_unit_in

_UNRECOGNISED = advice(
    "not_a_dvh",
    "This is not a DVH export that isorisk knows, nor a table with a patient ID or a dose column. "
    "Give the table a heading row, with a heading such as 'Patient ID' or 'Dose (Gy)', "
    "or set `id_column` or `dose_column`.",
)
_NO_ROWS = Notice("not_a_dvh", "There are no rows of two or more cells under a heading row.")


class _NoTableError(InputError):
    """A sheet of notes or codes, which does not stop the other sheets from being read."""


def read_sheets(sheets: Sequence[Sheet], contents: Contents) -> None:
    layouts, ignored, spans = [], [], []
    for sheet in sheets:
        start = len(contents.written)
        try:
            layouts.append(_read_sheet(sheet, contents, alone=len(sheets) == 1))
        except _NoTableError as error:
            ignored.append((sheet.number, error))
        except InputError as error:
            raise error.at(f"Sheet {sheet.number}") if sheet.number else error from None
        if len(contents.written) > start:
            spans.append((sheet, range(start, len(contents.written))))
    if not layouts:
        raise InputError(ignored[0][1].notice) if ignored else no_curves("The workbook is empty.")
    if ignored:
        contents.warn(
            "sheet_not_read",
            f"No patient ID or dose column was found on sheet {listed(n for n, _ in ignored)}, so it was not read.",
        )
    contents.layout = layouts[0]
    contents.format = f"{', '.join(dict.fromkeys(layouts))} ({sheets[0].format})"
    for sheet, span in spans if len(spans) > 1 else ():
        source = f"{contents.name}{SHEET_MARK}{sheet.name}"
        for k in span:
            contents.written[k] = replace(contents.written[k], source=source, sheet=sheet.number)


def _read_sheet(sheet: Sheet, contents: Contents, *, alone: bool) -> str:
    table = find_table(sheet, contents)
    if table is None:
        raise _NoTableError(joined([_NO_ROWS, _UNRECOGNISED]))
    if (grid := folded.folded_doses(table, contents)) is not None:
        folded.read_folded(table, grid, contents)
        return folded.LAYOUT
    if pairs := slicer_doses(table):
        return read_columns(table, pairs, contents)
    patient = id_column(table, contents.options)
    organ = heading.find_column(table.headings, "organ_column", contents.options, heading.is_structure)
    dose = _dose_column(table, contents.options)
    points = find_points(table, contents)
    if patient is None and organ != 0 and dose and _is_long_by_first_column(table, dose):
        patient = guess_id_column(table, contents, unique=False)
    key = organ if patient is None else patient
    doses = _dose_columns(table, dose, contents.options) if key is None else []
    if doses and (not points or _is_axis(table, doses[0])):
        return read_columns(table, doses, contents)
    if key is None and (alone or points) and not any(0 in own for own in points.values()):
        patient = key = guess_id_column(table, contents, unique=True)
    if key is not None:
        contents.columns += [title for title in table.headings[:200] if title not in contents.columns]
    if points and (key is not None or _has_labelled_points(points)):
        wide.read_wide(table, patient, points, contents)
        return _wide_format(table)
    if patient is None and any(
        holds_names(h, table.texts(k)) for k, h in enumerate(table.headings[:5]) if k != organ
    ):
        text = (
            "The table tells its rows apart by name, and names are never stored. Add a 'Patient ID' column; "
            "or, if the names are those of structures, set `organ_column`."
        )
        raise _NoTableError(advice("names_as_ids", text))
    if key is not None and (dose := _long_dose_column(table, key, dose, contents)) is not None:
        long.read_long(table, patient, dose, contents)
        return long.LAYOUT
    if patient is None:
        summary = "This is a summary of each structure, with no curves. Export the DVH itself."
        raise _NoTableError(_UNRECOGNISED if organ is None else Notice("no_curves", summary))
    _read_clinical(table, patient, organ, contents)
    return "clinical table"


def _read_clinical(table: Table, patient: int, organ: int | None, contents: Contents) -> None:
    table, ids = with_ids(table, patient, contents)
    organs = [] if organ is None else table.texts(organ)
    if organ is not None and len(set(ids)) < len(ids) == len(set(zip(ids, organs, strict=True))):
        frame = per_patient(clinical_frame(table, ids, {patient, organ}, contents), organs, contents)
    else:
        frame = clinical_frame(table, ids, {patient}, contents)
    # A sheet of one patient may bear their name.
    frame.attrs["sheet"] = table.sheet.name if table.sheet.number and len(set(ids)) > 2 else ""
    wanted = contents.options.id_column
    frame.attrs["id_chosen"] = bool(
        wanted and wanted.strip().casefold() == table.headings[patient].casefold()
    )
    contents.tables.append(frame)


def _long_dose_column(table: Table, key: int, dose: int | None, contents: Contents) -> int | None:
    """The dose column of a long table, which may have a heading of its own, such as `Threshold (Gy)`."""
    if _lists_visits(table, key, contents.options):
        return None
    if dose is not None and long.is_long(table, key, dose):
        return dose
    for k, title in enumerate(table.headings):
        might = heading.mentions_dose(title) or dose_unit_in(title) in ("Gy", "cGy")
        if might and _is_axis(table, k) and long.is_long(table, key, k):
            contents.warn(
                "column_assumed",
                f"Column '{title}' was read as the curves' physical dose. If not, set `dose_column`.",
            )
            return k
    return None


def _lists_visits(table: Table, key: int, options: AppliedOptions) -> bool:
    """Whether the rows are visits during treatment.

    Those note the dose so far, beside which a falling weight would pass for a curve.
    """
    if options.dose_column or options.volume_columns or any(map(heading.mentions_volume, table.headings)):
        return False
    return any(
        heading.is_visit(title) and long.is_long(table, key, k) for k, title in enumerate(table.headings)
    )


def _has_labelled_points(points: dict[str, dict[int, heading.DvhPoint]]) -> bool:
    """Whether any DVH point's heading is more than a bare number.

    Bare numbers over a table with no IDs are more likely its first row than its headings.
    """
    return any(point.labelled for own in points.values() for point in own.values())


def _dose_column(table: Table, options: AppliedOptions) -> int | None:
    def relative(title: str) -> bool:
        return heading.is_dose(title) and ("%" in title or heading.is_relative(title))

    def absolute(title: str) -> bool:
        return heading.is_dose(title) and not relative(title) and not title.startswith(DVH_ANALYTICS_MARK)

    found = heading.find_column(table.headings, "dose_column", options, absolute)
    return (
        next((k for k, title in enumerate(table.headings) if relative(title)), None)
        if found is None
        else found
    )


def _dose_columns(table: Table, dose: int | None, options: AppliedOptions) -> list[int]:
    """The dose columns of a table whose curves run down columns."""
    if dose is not None and options.dose_column:
        return [dose]
    if has_stated_volumes(table):
        return [0]
    # A structure may be called `Dose 50%`, so a heading alone does not make a dose axis.
    return [
        k
        for k, title in enumerate(table.headings)
        if k == dose or (heading.mentions_dose(title) and (heading.is_dose(title) or _is_axis(table, k)))
    ]


def _is_axis(table: Table, column: int) -> bool:
    values = [v for text in table.cells[:4, column].tolist() if (v := header_number(text)) is not None]
    return len(values) > 2 and values == sorted(set(values))


def _is_long_by_first_column(table: Table, dose: int) -> bool:
    """Whether the same doses come round for each value of the first column."""
    rows = len(table.cells)
    return (
        len(set(table.texts(dose))) <= rows / 2
        and len(set(table.texts(0))) <= rows / 2
        and long.is_long(table, 0, dose)
    )


def _wide_format(table: Table) -> str:
    if any(title.startswith(DVH_ANALYTICS_MARK) for title in table.headings):
        return "DVH Analytics"
    return "OnkoDICOM" if table.headings[:3] == ["Patient ID", "ROI", "Volume (mL)"] else wide.LAYOUT
