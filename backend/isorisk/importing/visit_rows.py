"""Splits tables with a row for each visit or event into the patient's columns and the visit's."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.columns.column_reading import interpret, texts_of
from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.columns.meanings import meanings
from isorisk.cohort.variables import find_name, name_key
from isorisk.cohort.visits import days_named
from isorisk.dvh.structure_names import words
from isorisk.importing.findings import Findings
from isorisk.importing.review import Option
from isorisk.importing.upload import Upload, UploadedTable
from isorisk.notices import Notice, counted, listed
from isorisk.readers.numbers import is_date

_NAMES_A_VISIT = re.compile(
    r"\b(?:visits?|visite|visita|besuch|time ?point|assessment|onset|term|adverse event|event name"
    r"|repeat (?:instance|instrument)|appointment|encounter|consultation|nachsorge|kontrolle)\b"
)
_NAMES_A_TIME = re.compile(
    r"\b(?:date|datum|fecha|data|time|days?|weeks?|months?|years?|follow ?up|fu|event)\b"
)
_OF_TREATMENT = re.compile(r"\b(?:plan|course|start|end|export|diagnosis|surgery|death|age)\b")
_SUMS_UP_VISITS = re.compile(r"\b(?:last|latest|total|number of)\b")
_FEWEST_ASKED = 10
_VISITS = Option(key="visits", label="Each row is a visit or an event")
_DUPLICATES = Option(key="duplicates", label="They are versions of one row: choose for each patient")
_NO_EVENT = Option(key="none", label="They had no event: grade 0")
_UNKNOWN = Option(key="unknown", label="Their outcome is unknown")


@dataclass
class SplitTables:
    """Clinical tables, split into `tables` with a row for each patient and `visits` with a row for each visit.

    `choices` are the column choices that follow from the review's answers.
    """

    tables: list[UploadedTable] = field(default_factory=list)
    visits: list[tuple[UploadedTable, list[str]]] = field(default_factory=list)
    """Each with the columns that tell its visits apart."""
    choices: dict[str, ColumnChoice] = field(default_factory=dict)


def _with_visits_together(
    tables: Sequence[UploadedTable], upload: Upload, findings: Findings
) -> list[UploadedTable]:
    """Stacks tables with the same headings into one, if they are a file for each visit or for each patient."""
    if any(key.startswith("row:") for key in findings.answers):
        return list(tables)  # Those answers go by each row's own file.
    alike = defaultdict(list)
    for k, table in enumerate(tables):
        if table.stands_alone and not table.sheet:
            alike[upload.report(table.file).batch, tuple(table.rows.columns)].append(k)
    kept = dict(enumerate(tables))
    for (_, names), numbers in alike.items():
        frames = [tables[k].rows for k in numbers]
        index = pd.Index(np.concatenate([rows.index for rows in frames]), dtype=object)
        sizes = [rows.index.nunique() for rows in frames]
        if len(frames) < 2 or (sum(sizes) == index.nunique() and max(sizes) > 2):
            continue
        rows = pd.DataFrame({name: _joined(frames, name) for name in names}, index=index)
        varying = _varying(rows)
        if (keys := _visit_keys(rows, varying)) and varying[keys].any(axis=1).mean() >= 0.5:
            kept = {k: table for k, table in kept.items() if k not in numbers[1:]}
            kept[numbers[0]] = replace(tables[numbers[0]], rows=rows)
    return list(kept.values())


def split_visit_tables(
    tables: Sequence[UploadedTable], patients: Collection[str], upload: Upload, findings: Findings
) -> SplitTables:
    """Splits off the columns that vary between visits, asking where it is unclear what a patient's rows are."""
    tables = _with_visits_together(tables, upload, findings)
    split_tables, listed_anywhere = (
        SplitTables(),
        {patient for table in tables for patient in table.rows.index.unique()},
    )
    unlisted = [patient for patient in patients if patient not in listed_anywhere]
    varying = [_varying(table.rows) for table in tables]
    labels = [upload.label(table.file, findings.file_names) for table in tables]
    kinds = [_ask_about_rows(k, table, varying[k], labels[k], findings) for k, table in enumerate(tables)]
    by_visit = {
        name_key(name)
        for table, own, kind in zip(tables, varying, kinds, strict=True)
        if kind == _VISITS.key
        for name in table.rows.columns
        if own[name].any() or _is_assessment(table.rows[name])
    }
    for k, (table, kind) in enumerate(zip(tables, kinds, strict=True)):
        grades = _ask_about_log(k, table, unlisted, len(patients), labels[k], findings) if kind else None
        if grades is None:
            continue
        rows = table.rows
        own = [name for name in rows.columns if name_key(name) in by_visit]
        # A later table of one more visit for each patient repeats nobody.
        keys = _visit_keys(rows, varying[k]) or [name for name in own if _could_tell_visits(rows[name])]
        if kind == _VISITS.key or (keys and len(own) > len(keys) and rows.index.is_unique):
            split_tables.visits.append((replace(table, rows=rows[own]), keys))
            first = rows.drop(columns=own).groupby(level=0, sort=False).first()
            split_tables.tables.append(replace(table, rows=first.where(first.notna(), np.nan)))
        else:
            split_tables.tables.append(table)
        if grades:
            own_columns = split_tables.tables[-1].rows.columns
            blank = pd.DataFrame(np.nan, pd.Index(unlisted, dtype=object), own_columns)
            split_tables.tables.append(replace(table, rows=blank))
            split_tables.choices |= dict.fromkeys(grades, ColumnChoice(values={"": "0"}))
    return split_tables


def _varying(rows: pd.DataFrame) -> pd.DataFrame:
    """For the patients with several rows, whether each column's values differ."""
    repeated = rows[rows.index.duplicated(keep=False)]
    return repeated.groupby(level=0, sort=False).nunique() > 1


def _heading(name: str) -> str:
    return " ".join(words(name))


def _could_tell_visits(cells: "pd.Series[Any]") -> bool:
    """Whether a column could tell a patient's visits apart, going by its heading or because it holds dates."""
    name, given = str(cells.name), cells.dropna().iloc[:20].tolist()
    text, dated = _heading(name), bool(given) and all(is_date(str(cell)) for cell in given)
    timely = (
        (dated or _NAMES_A_TIME.search(text)) and not _OF_TREATMENT.search(text) and role_of(name) != "grade"
    )
    return bool(_NAMES_A_VISIT.search(text) or timely) and not _SUMS_UP_VISITS.search(text)


def _visit_keys(rows: pd.DataFrame, varying: pd.DataFrame) -> list[str]:
    return [name for name in varying.columns if varying[name].any() and _could_tell_visits(rows[name])]


def _is_assessment(cells: "pd.Series[float]") -> bool:
    """Whether this is a grade given at only some of a patient's visits. It belongs to those, even if constant."""
    name = str(cells.name)
    if role_of(name) != "grade" or days_named(name) is not None:
        return False
    given = cells.notna().groupby(level=0, sort=False)
    return bool((given.any() & ~given.all()).any())


def _ask_about_rows(
    number: int, table: UploadedTable, varying: pd.DataFrame, label: str, findings: Findings
) -> str | None:
    """Whether a patient's several rows are visits or duplicates, asking if unclear. None leaves the table out."""
    disputed, patients = varying.any(axis=1), table.rows.index.nunique()
    keys = _visit_keys(table.rows, varying)
    told_apart = bool(keys) and varying.loc[disputed, keys].any(axis=1).mean() >= 0.5
    named = any(_NAMES_A_VISIT.search(_heading(name)) for name in keys)
    are_visits = told_apart and (named or disputed.sum() >= max(2, patients / 5))
    if not are_visits and disputed.sum() < max(_FEWEST_ASKED, patients / 2):
        return _DUPLICATES.key
    # Whoever has chosen among these rows meant them as versions.
    has_chosen = any(f"row:{patient}" in findings.answers for patient in varying.index)
    default = _DUPLICATES.key if has_chosen else _VISITS.key if are_visits else None
    text = (
        f"{label} has several rows that differ for {counted(int(disputed.sum()), 'patient')}. What are they?"
    )
    return findings.ask_about_table(
        f"table:{table.file}:{number}:rows", text, [_VISITS, _DUPLICATES], default
    )


def _ask_about_log(
    number: int, table: UploadedTable, unlisted: Sequence[str], patients: int, label: str, findings: Findings
) -> list[str] | None:
    """Asks whether a table with no grade 0 is a log of events, so that the patients it omits had none.

    Returns its grade columns if so, an empty list if not, and None to leave the table out.
    """
    if len(unlisted) < max(2, patients / 20):
        return []
    columns = (
        interpret(str(n), cells, ColumnChoice())
        for n, cells in table.rows.items()
        if role_of(str(n)) == "grade"
    )
    graded = (each.as_numbers() for each in columns)
    known = {each.name: each.values[~each.missing] for each in graded if each.kind in ("number", "yes/no")}
    if not known or not all(len(own) and np.isin(own, (1, 2, 3, 4, 5)).all() for own in known.values()):
        return []
    text = f"{label} has no grade 0, and no row for {counted(len(unlisted), 'patient')} with curves. Why?"
    key = f"table:{table.file}:{number}:unlisted"
    answer = findings.ask_about_table(key, text, [_NO_EVENT, _UNKNOWN], _UNKNOWN.key)
    if answer == _NO_EVENT.key:
        findings.note("column", "The log of events has no row, so the grade is 0, by your choice.", unlisted)
        return list(known)
    if key not in findings.answers:
        text = (
            f"{listed(map(repr, known))} is never 0, and {counted(len(unlisted), 'patient')} with curves have no "
            f"row. If the table lists only events, the risks are too high until you answer '{key}' with 'none'."
        )
        findings.add("column_question", Notice("log_of_events", text, question=key))
    return None if answer is None else []


def merge_visits(
    split_tables: SplitTables, clinical: pd.DataFrame, upload: Upload, findings: Findings
) -> pd.DataFrame | None:
    """The visits of the patients in `clinical`. A later upload's replace the same patient's same visits."""
    spellings: dict[str, str] = {}
    frames: list[tuple[int, pd.DataFrame]] = []
    for table, keys in split_tables.visits:
        spelt = {name: spellings.setdefault(name_key(name), name) for name in table.rows.columns}
        rows = table.rows[table.rows.index.isin(clinical.index)]
        rows = rows.rename(columns=spelt) if len(set(spelt.values())) == len(spelt) else rows
        batch, own_keys = upload.report(table.file).batch, [spelt[name] for name in keys]
        for k, (earlier_batch, earlier) in enumerate(frames):
            if earlier_batch < batch and set(own_keys) <= set(earlier.columns):
                frames[k] = earlier_batch, _without(earlier, rows, own_keys, findings)
        frames.append((batch, rows))
    names = list(dict.fromkeys(name for _, rows in frames for name in rows.columns))
    if not names or not any(len(rows) for _, rows in frames):
        return None
    index = pd.Index(np.concatenate([rows.index for _, rows in frames]), dtype=object, name="patient")
    visits = pd.DataFrame({name: _joined([rows for _, rows in frames], name) for name in names}, index=index)
    if clashing := {name: f"{name} at visit" for name in names if find_name(name, clinical.columns)}:
        taken, given = (listed(map(repr, each)) for each in (clashing, clashing.values()))
        text = f"Another table has {taken} too, so the visits' is {given}."
        findings.add("column", Notice("heading_repeated", text))
    visits = visits.rename(columns=clashing)
    text = (
        f"{counted(len(visits), 'row')} of {counted(index.nunique(), 'patient')} were read as visits, with the "
        f"columns {listed(visits.columns)}. An endpoint on them counts at any visit."
    )
    findings.add("visits", text)
    return visits


def _without(earlier: pd.DataFrame, later: pd.DataFrame, keys: list[str], findings: Findings) -> pd.DataFrame:
    """`earlier` with blanks where `later` gives the same columns for the same visits."""

    meant = [meanings(name, [earlier[name], later[name]]) for name in keys]
    resent = set(zip(later.index, *(own for _, own in meant), strict=True))
    visits = zip(earlier.index, *(own for own, _ in meant), strict=True)
    again = np.array([visit in resent for visit in visits], dtype=bool)
    shared = earlier.columns.intersection(later.columns)
    if not len(shared.difference(keys)):
        return earlier
    findings.note("replaced", "Visits were replaced by a later upload's.", earlier.index[again].unique())
    if len(shared) == len(earlier.columns):
        return earlier[~again]
    earlier = earlier.copy()
    earlier.loc[again, shared.difference(keys)] = np.nan
    return earlier


def _joined(frames: Sequence[pd.DataFrame], name: str) -> np.ndarray:
    """Floats, or text if any of the tables had text here."""
    parts = [rows[name] if name in rows else pd.Series(np.nan, rows.index) for rows in frames]
    if all(pd.api.types.is_numeric_dtype(part) for part in parts):
        return np.concatenate(parts).astype(float)
    return np.array([text or np.nan for part in parts for text in texts_of(part)], dtype=object)
