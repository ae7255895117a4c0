"""One clinical row per patient, from tables that may overlap, repeat a patient or correct each other."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from isorisk.cohort.cohort import all_readings
from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.columns.meanings import meanings
from isorisk.cohort.variables import ColumnReading, find_name, name_key, with_choices
from isorisk.importing.findings import Findings
from isorisk.importing.review import Option
from isorisk.importing.upload import Upload, UploadedTable
from isorisk.notices import Notice, listed

_Row = dict[str, Any]


def merge_tables(
    tables: Sequence[UploadedTable], patients: Sequence[str], upload: Upload, findings: Findings
) -> pd.DataFrame:
    """Merges the tables into one, with a row for each of `patients` that has any, in their order."""
    spellings: dict[str, str] = {}
    found: defaultdict[str, list[tuple[int, _Row]]] = defaultdict(list)
    for table in tables:
        # A corrected table may spell a heading in another case, or with underscores.
        names = [spellings.setdefault(name_key(name), name) for name in table.rows.columns]
        names = names if len(set(names)) == len(names) else list(table.rows.columns)
        for patient, values in zip(table.rows.index, table.rows.to_numpy(dtype=object).tolist(), strict=True):
            row = {name: None if value != value else value for name, value in zip(names, values, strict=True)}
            found[patient].append((table.file, row))

    @cache
    def meaning_in(name: str) -> dict[str | float | None, Hashable]:
        cells = [row[name] for rows in found.values() for _, row in rows if name in row]
        return dict(zip(cells, meanings(name, [pd.Series(cells, dtype=object)])[0], strict=True))

    chosen = {
        patient: _one_row(patient, found[patient], meaning_in, upload, findings)
        for patient in patients
        if patient in found
    }
    merged = {patient: row for patient, row in chosen.items() if row is not None}
    columns = dict.fromkeys(name for row in merged.values() for name in row)
    return pd.DataFrame(
        {name: _column([row.get(name) for row in merged.values()]) for name in columns},
        index=pd.Index(list(merged), dtype=object, name="patient"),
    )


def as_chosen(
    clinical: pd.DataFrame,
    visits: pd.DataFrame | None,
    choices: Mapping[str, ColumnChoice],
    findings: Findings,
) -> tuple[pd.DataFrame, list[ColumnReading]]:
    """Applies the physicist's column choices. Returns the table, and how each column is then read.

    The columns' notes and questions are added to `findings`.
    """
    columns = [*clinical.columns, *(() if visits is None else visits.columns)]
    names = {name: find_name(name, columns) for name in choices}
    if unknown := [name for name, found in names.items() if found is None]:
        findings.add("unused_choice", f"Your choices name columns that no table has: {listed(unknown)}.")
    clinical = with_choices(clinical, {found: choices[name] for name, found in names.items() if found})
    readings = all_readings(clinical, visits)
    for reading in readings:
        if question := reading.question:
            role = " as its outcome" if question.outcome_only else ""
            text = f"{question.text} No fit uses it{role} until you say."
            findings.add("column_question", Notice(question.code, text, column=reading.name))
        for note in reading.notes:
            findings.add("column", note.notice())
    return clinical, readings


def _one_row(
    patient: str,
    rows: list[tuple[int, _Row]],
    meaning_in: Callable[[str], Mapping[Any, Hashable]],
    upload: Upload,
    findings: Findings,
) -> _Row | None:
    """A patient's rows as one. `meaning_in` gives what each cell of a column means."""

    def differ(name: str, one: Any, other: Any) -> bool:
        return bool(one != other and meaning_in(name)[one] != meaning_in(name)[other])

    if len(rows) == 1:
        return rows[0][1]
    latest = {name: upload.report(file).batch for file, row in rows for name in row}
    current = [(f, {n: v for n, v in row.items() if latest[n] == upload.report(f).batch}) for f, row in rows]
    values: defaultdict[str, list[Any]] = defaultdict(list)
    for _, row in current:
        for name, value in row.items():
            if value is not None and all(differ(name, value, other) for other in values[name]):
                values[name].append(value)
    merged = {name: next(iter(values[name]), None) for name in latest}
    if disputed := [name for name in latest if len(values[name]) > 1]:
        candidates = {
            f"{file}:{k}": (file, row) for k, (file, row) in enumerate(current) if row.keys() & disputed
        }
        options = []
        for key, (file, row) in candidates.items():
            told = listed((f"{name} = {_text(row[name])}" for name in disputed if name in row), 5)
            options.append(
                Option(key=key, label=f"{upload.label(file, findings.file_names)}: {told}", file=file)
            )
        chosen = findings.ask("row", patient, "Several clinical rows disagree.", options)
        if chosen is None:
            return None
        return merged | {name: candidates[chosen][1].get(name) for name in disputed}
    if any(
        differ(n, row[n], merged[n]) for f, row in rows for n in row if latest[n] > upload.report(f).batch
    ):
        findings.note("replaced", "Clinical values were replaced by a later upload's.", [patient])
    if len({(file, tuple(row)) for file, row in rows}) < len(rows):
        findings.note("duplicate", "Clinical rows that agree were counted once.", [patient])
    return merged


def _text(value: Any) -> str:
    return "blank" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _column(values: list[Any]) -> np.ndarray:
    """Floats, or text if any of the merged tables had text here."""
    if any(isinstance(value, str) for value in values):
        return np.array([np.nan if value is None else _text(value) for value in values], dtype=object)
    return np.array(values, dtype=float)
