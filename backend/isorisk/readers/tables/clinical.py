"""The patient ID and the clinical columns of a table."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats
from isorisk.notices import counted, listed
from isorisk.readers.contents import Contents
from isorisk.readers.faults import bad_table, named, over_limit
from isorisk.readers.numbers import BLANKS, is_date
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables.headings import find_column, id_rank, is_visit
from isorisk.readers.tables.personal import dropped_columns, holds_names, is_personal
from isorisk.readers.tables.redcap import without_unfilled_forms
from isorisk.readers.tables.sheet import Table

_MAX_VARIABLES = 2000
_MOST_SPLIT_ORGANS = 50
# "None" is not among them, since it may well mean grade 0.
_UNKNOWN = {"unknown", "unk", "missing", "nd", "n.d.", "nk", "not available", "not recorded"}
_DITTO = {'"', "''", "”", "〃", "ditto", "dito", "idem"}
_DASHES = {"-", "–", "—"}


def id_column(table: Table, options: AppliedOptions) -> int | None:
    """The column whose heading most surely means the patient's ID, and that does not hold names."""
    chosen = find_column(table.headings, "id_column", options, lambda _: False)
    if chosen is not None:
        if holds_names(table.headings[chosen], table.texts(chosen)) or is_personal(table.headings[chosen]):
            raise named("The ID column holds names or personal details, which are never stored. Use IDs.")
        return chosen
    ranked = sorted((rank, k) for k, h in enumerate(table.headings) if (rank := id_rank(h)) is not None)
    usable = (
        k for _, k in ranked if any(texts := table.texts(k)) and not holds_names(table.headings[k], texts)
    )
    return next(usable, None)


def guess_id_column(table: Table, contents: Contents, *, unique: bool) -> int | None:
    """The first column, if its values look like IDs and its heading does not."""
    texts, title = [text for text in table.texts(0) if text], table.headings[0]
    ids = set(texts)
    plausible = all(re.fullmatch(r"(?=.*\d)[\w/ -]{1,40}", text) and not is_date(text) for text in ids)
    if not ids or not plausible or (unique and len(ids) < 0.9 * len(texts)) or is_personal(title):
        return None
    if any(re.fullmatch(r"(?i)(?:g|grade) ?[0-5]", text) for text in ids):
        return None
    if re.sub(r"\d+", "0", title) == re.sub(r"\d+", "0", texts[0]):
        return None  # The first patient's row, in a table with no headings.
    contents.warn(
        "column_assumed",
        "No heading says 'Patient ID', so the first column was used. If not, set `id_column`.",
    )
    return 0


def clean_id(text: str) -> str:
    """A patient ID without the `="007"` or `'007` that keeps a spreadsheet from dropping zeros."""
    return " ".join(re.sub(r"""^="(.*)"$|^'(.*)""", r"\1\2", text).split())


def with_ids(
    table: Table, column: int, contents: Contents, *, fill_down: bool = False
) -> tuple[Table, list[str]]:
    """The rows that have an ID, and their IDs. `fill_down` is for IDs in merged cells."""
    texts = table.texts(column)
    cleaned = {text: "" if text.lower() in BLANKS else clean_id(text) for text in set(texts)}
    ids = [cleaned[text] for text in texts]
    for row in (row for row, text in enumerate(texts) if row and text.lower() in _DITTO):
        ids[row] = ids[row - 1]
    if rounded := next((t for t in cleaned if re.fullmatch(r"\d[.,]\d+E\+\d+", t)), None):
        raise bad_table(
            f"{table.place(texts.index(rounded), column)}, holds '{rounded}': a spreadsheet has rounded a long "
            "ID. Format the column as text and enter the IDs again."
        )
    _check_one_table(table, column, ids)
    if fill_down and ids.count("") >= len(ids) / 2:
        ids = filled_down(ids)
    elif _given_once(ids):
        contents.warn(
            "ids_assumed", "Most IDs are followed by rows with none, which were read as the same patient's."
        )
        ids = filled_down(ids)
    given = np.array([bool(patient) for patient in ids])
    if not given.all():
        rows = table.row_numbers[~given]
        _check_no_lost_visits(table, given)
        contents.warn(
            "rows_not_read",
            f"{counted(len(rows), 'row')} with no patient ID could not be used: {listed(rows)}.",
        )
    return table.select(given), [patient for patient in ids if patient]


def _check_no_lost_visits(table: Table, given: Bools) -> None:
    """Refuses a table whose rows with no ID may be further visits of the patient above, which would be lost."""
    visits = [k for k, title in enumerate(table.headings) if is_visit(title)]
    rows = table.row_numbers[~given & (table.cells[:, visits] != "").any(axis=1)]
    if len(rows) >= max(3, len(given) / 20):
        raise bad_table(
            f"Rows {listed(rows, 5)} have a '{table.headings[visits[0]]}' but no patient ID. If they are further "
            "visits of the patient above, fill in the ID; if not, delete them."
        )


def _check_one_table(table: Table, column: int, ids: list[str]) -> None:
    """Refuses a second table under or beside the first, whose values would go to other columns or patients."""
    title, remedy = table.headings[column].casefold(), "Put each table on a sheet of its own."
    headings = [each.casefold() for each in table.headings]
    for row in [row for row, patient in enumerate(ids) if title and patient.casefold() == title][:50]:
        again = [" ".join(cell.split()).casefold() for cell in table.cells[row].tolist()]
        # A heading of two rows, or with a unit, holds its last row's words.
        if any(cell not in heading for cell, heading in zip(again, headings, strict=True)):
            raise bad_table(f"Row {table.row_numbers[row]} starts a table with other headings. {remedy}")
    for other in (k for k, heading in enumerate(headings) if title and heading == title and k != column):
        pairs = enumerate(zip(ids, map(clean_id, table.texts(other)), strict=True))
        if rows := [row for row, (own, theirs) in pairs if theirs and own != theirs]:
            raise bad_table(
                f"Two columns are headed '{table.headings[column]}', and row {table.row_numbers[rows[0]]} has a "
                f"different patient in each. Are two tables side by side? {remedy}"
            )


def _given_once(ids: list[str]) -> bool:
    """Whether each ID heads its own block of rows, as merged cells do once they are saved as CSV."""
    heads = sum(bool(first and not second) for first, second in itertools.pairwise(ids))
    return heads >= max(3, len(list(filter(None, ids))) / 2)


def filled_down(texts: list[str]) -> list[str]:
    last = ""
    return [last := text or last for text in texts]


def clinical_frame(table: Table, ids: list[str], used: Collection[int], contents: Contents) -> pd.DataFrame:
    """One row per row of the table, from the columns that are not `used` and hold nothing personal."""
    wanted = [k for k in range(len(table.headings)) if k not in used]
    if len(wanted) > _MAX_VARIABLES:
        raise over_limit(f"The table has over {_MAX_VARIABLES:,} clinical columns. Keep those you need.")
    columns: dict[str, np.ndarray] = {}
    dropped, titles = [], _titles(table)
    for k in wanted:
        title, texts = titles[k], table.texts(k)
        if holds_names(title, list(dict(zip(ids, texts, strict=True)).values())):
            contents.names.update(texts)
            dropped.append(title or k + 1)
        elif is_personal(title):
            dropped.append(title)
        elif not title:
            if any(texts):
                contents.warn("columns_not_read", f"Column {k + 1} has no heading and was not read.")
        else:
            name = title if title not in columns else f"{title} (column {k + 1})"
            if name != title:
                contents.warn(
                    "heading_repeated", f"The heading '{title}' occurs more than once; one is now '{name}'."
                )
            columns[name] = _values(table, k, texts, contents)
    if dropped:
        contents.warn("personal_columns", dropped_columns(dropped))
    # The heading of the IDs tells which of another table's columns holds the same ones.
    heading = (
        next((table.headings[k] for k in sorted(used) if clean_id(table.cells[0, k]) == ids[0]), None)
        if ids
        else None
    )
    return without_unfilled_forms(
        pd.DataFrame(columns, index=pd.Index(ids, dtype=object, name=heading)), contents
    )


def _titles(table: Table) -> list[str]:
    """The columns' names. A heading that repeats under several groups, as GU under Acute and Late, gets its group's."""
    groups = filled_down(table.above)
    under = defaultdict(list)
    for title, group in zip(table.headings, groups, strict=True):
        under[title].append(group)
    apart = {title for title, own in under.items() if title and all(own) and len(set(own)) == len(own) > 1}
    return [
        f"{group} {title}" if title in apart else title
        for title, group in zip(table.headings, groups, strict=True)
    ]


def _values(table: Table, column: int, texts: list[str], contents: Contents) -> np.ndarray:
    """A column as floats if that loses nothing, else as text.

    No cell refuses the table: a fit tests the columns that it uses.
    """
    title, distinct = table.headings[column], set(texts)
    kept = _telling_blanks(distinct)
    if id_rank(title) is None:
        numbers, bad = table.try_numbers(column)
        count = int(np.count_nonzero(~np.isnan(numbers)))
        odd = {texts[row]: int(row) for row in np.flatnonzero(bad)[::-1]}
        unknown = count >= bad.sum() and all(text.lower() in _UNKNOWN or text.startswith("#") for text in odd)
        if unknown and not kept and not _has_mixed_units(table, column, numbers):
            if odd:
                contents.warn(
                    "read_as_blank", f"In column '{title}', {listed(map(repr, odd), 3)} was read as blank."
                )
            return numbers
        dates = [row for text, row in odd.items() if is_date(text)]
        # Five-digit numbers among dates are dates too.
        if dates and count >= bad.sum() and len(np.unique(numbers[numbers < 10_000])) > 1:
            contents.warn("mixed_column", str(table.not_a_number(min(dates), column)))
        if count >= bad.sum():
            # Only here is the sheet's decimal mark known.
            plain = (re.fullmatch(r"[-+]?\d+[.,][\d.,]+", text) is not None for text in texts)
            texts = [
                f"{n:.15g}" if p and n == n else t for t, n, p in zip(texts, numbers, plain, strict=True)
            ]
    cleaned = {
        text: np.nan if text.lower() in BLANKS and text not in kept else " ".join(text.split())
        for text in set(texts)
    }
    return np.array([cleaned[text] for text in texts], dtype=object)


def _telling_blanks(distinct: set[str]) -> set[str]:
    """The cells that look blank and are kept as written: `-` beside `+`, and `NA` where a blank may mean none."""
    dashes = distinct & _DASHES
    if any(text.startswith("+") and not text.strip("+/-") for text in distinct):
        return dashes
    unknown = {text for text in distinct if text.lower() in BLANKS | _UNKNOWN} - dashes - {""}
    values = {text.lower() for text in distinct - dashes - unknown - {""}}
    kinds = bool(dashes) + bool(unknown) + ("" in distinct)
    return (
        dashes | unknown if kinds > 1 and 0 < len(values) <= 5 and not values & {"0", "0.0", "no"} else set()
    )


def _has_mixed_units(table: Table, column: int, numbers: Floats) -> bool:
    units, positive = table.units_in_cells(column), numbers[numbers > 0]
    return len(units - {""}) > 1 or (
        len(units) > 1 and positive.size > 0 and positive.max() > 20 * positive.min()
    )


def per_patient(frame: pd.DataFrame, organs: list[str] | None, contents: Contents) -> pd.DataFrame:
    """One row per patient from rows that repeat the patient. A value given once counts for them all."""
    grouped = frame.groupby(level=0, sort=False)
    result, varies = grouped.first(), grouped.nunique() > 1
    for name in frame.columns[varies.any().to_numpy()]:
        patients = varies.index[varies[name].to_numpy()]
        by_organ = frame[name].groupby([frame.index, np.array(organs or [""] * len(frame))], sort=False)
        if len(patients) <= max(1, len(result) / 5) and len(result) > 1:
            result.loc[patients, name] = np.nan
            fate = f"is blank for {listed(patients)}"
        else:
            result = result.drop(columns=name)
            fate = "is not a clinical variable"
        if organs and len(set(organs)) <= _MOST_SPLIT_ORGANS and by_organ.nunique().max() <= 1:
            split = by_organ.first().unstack().add_suffix(f" {name}")
            result = result.join(split.drop(columns=result.columns, errors="ignore"))
            fate += f"; each organ has its own, such as '{split.columns[0]}'"
        contents.warn("varies_by_row", f"'{name}' differs between the rows of one patient, so it {fate}.")
    return result.where(result.notna(), np.nan)
