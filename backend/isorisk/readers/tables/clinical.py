"""The patient ID and the clinical columns of a table."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from isorisk.dvh.structure_names import words
from isorisk.notices import counted, listed
from isorisk.readers.contents import Contents
from isorisk.readers.faults import bad_table, named, over_limit
from isorisk.readers.numbers import BLANKS, is_ambiguous, is_date, quoted
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables.headings import find_column, id_rank
from isorisk.readers.tables.personal import dropped_columns, holds_names, is_personal
from isorisk.readers.tables.sheet import Table

_MAX_VARIABLES = 2000
_MOST_SPLIT_ORGANS = 50
# "None" is not among them, since it may well mean grade 0.
_UNKNOWN = {"unknown", "unk", "missing", "nd", "n.d.", "nk", "not available", "not recorded"}
_DATE_WORDS = {"date", "datum", "fecha", "data", "start", "end"}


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
    """Without the `="007"` or `'007` that keeps a spreadsheet from dropping zeros."""
    return " ".join(re.sub(r"""^="(.*)"$|^'(.*)""", r"\1\2", text).split())


def with_ids(
    table: Table, column: int, contents: Contents, *, fill_down: bool = False
) -> tuple[Table, list[str]]:
    """The rows that have an ID, and their IDs. `fill_down` is for IDs in merged cells."""
    texts = table.texts(column)
    cleaned = {text: "" if text.lower() in BLANKS else clean_id(text) for text in set(texts)}
    ids = [cleaned[text] for text in texts]
    if rounded := next((t for t in cleaned if re.fullmatch(r"\d[.,]\d+E\+\d+", t)), None):
        raise bad_table(
            f"{table.place(texts.index(rounded), column)}, holds '{rounded}': a spreadsheet has rounded a long "
            "ID. Format the column as text and enter the IDs again."
        )
    if fill_down and ids.count("") >= len(ids) / 2:
        ids = filled_down(ids)
    given = np.array([bool(patient) for patient in ids])
    if not given.all():
        rows = table.row_numbers[~given]
        contents.warn(
            "rows_not_read",
            f"{counted(len(rows), 'row')} with no patient ID could not be used: {listed(rows)}.",
        )
    return table.select(given), [patient for patient in ids if patient]


def filled_down(texts: list[str]) -> list[str]:
    last = ""
    return [last := text or last for text in texts]


def clinical_frame(table: Table, ids: list[str], used: Collection[int], contents: Contents) -> pd.DataFrame:
    """One row per row of the table, from the columns that are not `used` and hold nothing personal."""
    wanted = [k for k in range(len(table.headings)) if k not in used]
    if len(wanted) > _MAX_VARIABLES:
        raise over_limit(f"The table has over {_MAX_VARIABLES:,} clinical columns. Keep those you need.")
    columns: dict[str, np.ndarray] = {}
    dropped = []
    for k in wanted:
        title, texts = table.headings[k], table.texts(k)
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
    return pd.DataFrame(columns, index=pd.Index(ids, dtype=object))


def _values(table: Table, column: int, texts: list[str], contents: Contents) -> np.ndarray:
    """Floats if every cell is a number or blank, else text."""
    title = table.headings[column]
    numbers, bad = table.try_numbers(column)
    count = int(np.count_nonzero(~np.isnan(numbers)))
    odd = {texts[row]: int(row) for row in np.flatnonzero(bad)[::-1]}
    if id_rank(title) is None:
        if not odd:
            return numbers
        if all(map(is_ambiguous, odd)):
            raise table.not_a_number(min(odd.values()), column)
        if count >= bad.sum() and not _DATE_WORDS & set(words(title)):
            if dates := [row for text, row in odd.items() if is_date(text)]:
                raise table.not_a_number(min(dates), column)
            if all(text.lower() in _UNKNOWN or text.startswith("#") for text in odd):
                contents.warn(
                    "read_as_blank", f"In column '{title}', {listed(map(repr, odd), 3)} was read as blank."
                )
                return numbers
            if count >= 2 * bad.sum():
                row = min(odd.values())
                contents.warn(
                    "mixed_column",
                    f"{table.place(row, column)}, holds {quoted(texts[row])} among numbers, so the column was "
                    "read as text.",
                )
    cleaned = {
        text: np.nan if text.lower() in BLANKS - {"-"} else " ".join(text.split()) for text in set(texts)
    }
    if "-" in cleaned and "+" not in cleaned:
        cleaned["-"] = np.nan
    return np.array([cleaned[text] for text in texts], dtype=object)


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
