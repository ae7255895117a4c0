"""Finds the column that joins each clinical table to the curves, directly or through a table that lists two IDs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.columns.spellings import written
from isorisk.cohort.patient_ids import loose
from isorisk.cohort.variables import name_key
from isorisk.dvh.structure_names import words
from isorisk.importing.findings import Findings
from isorisk.importing.review import Option
from isorisk.importing.upload import Upload, UploadedTable
from isorisk.notices import listed
from isorisk.readers.numbers import is_date
from isorisk.readers.tables.headings import id_rank

_FEWEST_NUMBERED = 10
_RIVAL_SHARE = 0.8
_RIVAL_SHARE_OF_ROW_NUMBERS = 0.3


_Keys = dict[str, dict[str, str | None]]
"""By the heading of a joined table's further ID column: the patient behind each of its values."""


@dataclass(frozen=True)
class _Join:
    """One way to join a table. `ids` is each row's patient, and `found` the curves' ID that this matches."""

    heading: str
    through: str | None
    ids: Sequence[str | None]
    found: Sequence[str | None]
    same_heading: bool

    @property
    def matches(self) -> int:
        return len(set(self.found) - {None})

    @property
    def name(self) -> str:
        return self.heading if self.through is None else f"{self.heading} through {self.through}"

    def contradicts(self, other: "_Join") -> bool:
        """Whether a row goes to two patients, or a patient gets two rows."""
        pairs = list(zip(self.found, other.found, strict=True))
        agreed = {a for a, b in pairs if a == b}
        both = (set(self.found) & set(other.found)) - agreed - {None}
        return bool(both) or any(a and b and a != b for a, b in pairs)


def by_curve_ids(
    upload: Upload, curve_ids: Collection[str], corrections: Mapping[str, str], findings: Findings
) -> list[UploadedTable]:
    """The tables, indexed by the IDs that the curves use. One whose join is an open question is left out."""
    curve_files = {curve.file for curve in upload.curves}
    with_curves = {k for k, t in enumerate(upload.tables) if t.file in curve_files and not t.stands_alone}
    headings = {_plain(_id_heading(upload.tables[k], upload)) for k in with_curves}
    headings = (headings or {_plain(_first_id(upload.report(file).columns)) for file in curve_files}) - {""}
    known = {loose(patient) for patient in curve_ids}
    columns = [_id_columns(table, upload, known) for table in upload.tables]
    # A table that lists two IDs goes first, since it may be the key to the others.
    pending = sorted(
        range(len(columns)),
        key=lambda k: (
            k not in with_curves,
            len(columns[k]) < 2,
            not headings & set(map(_plain, columns[k])),
        ),
    )
    keys: _Keys = defaultdict(dict)
    joined = dict(enumerate(upload.tables))
    while pending:
        unreached = []
        for k in pending:
            table = joined[k]
            ways = _joins(columns[k], table.id_chosen or k in with_curves, known, headings, keys, corrections)
            if not ways:
                unreached.append(k)
            elif join := _choose(k, table, ways, columns[k], upload, findings):
                joined[k] = _reindexed(table, join, next(iter(columns[k])), known)
                _add_keys(keys, columns[k], join)
            else:
                del joined[k]
        pending = unreached if len(unreached) < len(pending) else []
    return list(joined.values())


def _plain(heading: str) -> str:
    return "".join(words(heading))


def _first_id(headings: Sequence[str]) -> str:
    ranked = [(rank, k) for k, heading in enumerate(headings) if (rank := id_rank(heading)) is not None]
    return headings[min(ranked)[1]] if ranked else ""


def _id_heading(table: UploadedTable, upload: Upload) -> str:
    """The heading of a table's IDs. A table stored by release 0.1.0 has none, so its file's report is searched."""
    unused = [name for name in upload.report(table.file).columns if name not in table.rows.columns]
    return str(table.rows.index.name or _first_id(unused) or "ID")


def _id_columns(table: UploadedTable, upload: Upload, known: set[str]) -> dict[str, list[str | None]]:
    """The table's own IDs, then every column that is headed as an ID or tells the same rows apart."""
    rows = table.rows
    columns: dict[str, list[str | None]] = {_id_heading(table, upload): list(rows.index)}
    patients = rows.index.nunique()
    for name, cells in rows.items():
        labels = cells.dtype.kind == "O" and cells.nunique() >= max(5, 0.9 * patients)
        if (
            id_rank(str(name)) is not None
            or (labels and not is_date(str(cells.dropna().iloc[0])))
            or _numbers_the_curves(cells, patients, known)
        ):
            columns.setdefault(str(name), [written(cell) or None for cell in cells.tolist()])
    return columns


def _numbers_the_curves(cells: "pd.Series[float]", patients: int, known: set[str]) -> bool:
    """Whether a numeric column, under any heading, holds most of the curves' IDs and is no mere row count."""
    if cells.dtype.kind != "f" or role_of(str(cells.name)) not in ("other", "count", "nominal"):
        return False
    numbers = cells.dropna().unique()
    if not max(_FEWEST_NUMBERED, 0.9 * patients) <= len(numbers) <= patients:
        return False
    matches = len(known & set(map(written, numbers.tolist())))
    counts_rows = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    return matches >= _RIVAL_SHARE * len(known) and not counts_rows


def _joins(
    columns: Mapping[str, list[str | None]],
    chosen: bool,
    known: set[str],
    headings: set[str],
    keys: _Keys,
    corrections: Mapping[str, str],
) -> list[_Join]:
    """Every way to join the table that matches some curves.

    If the user has `chosen` its first column and that matches some, only the ways through that column.
    """

    def join(heading: str, through: str | None, ids: Sequence[str | None], same: bool) -> _Join:
        spelt = {patient: loose(corrections.get(patient, patient)) for patient in set(ids) if patient}
        found = [spelt.get(patient or "") for patient in ids]
        return _Join(heading, through, ids, [each if each in known else None for each in found], same)

    ways = []
    for heading, values in columns.items():
        direct = join(heading, None, values, _plain(heading) in headings)
        ways += [direct] if direct.matches else []
        for through, patients in sorted(keys.items()):
            # Small whole numbers match any other numbering, so they need the same heading.
            alike = _plain(through) == _plain(heading)
            if alike or not (direct.matches or _are_row_numbers(values)):
                ids = [patients.get(loose(value)) if value else None for value in values]
                ways += [way] if (way := join(heading, through, ids, False)).matches else []
        if chosen and ways:
            break
    return ways


def _are_row_numbers(values: Sequence[str | None]) -> bool:
    return all(
        value.isdecimal() and len(value) < 7 and int(value) <= 2 * len(values) for value in values if value
    )


def _add_keys(keys: _Keys, columns: Mapping[str, list[str | None]], join: _Join) -> None:
    for heading in columns.keys() - {join.heading}:
        for value, patient in zip(columns[heading], join.ids, strict=True):
            if (
                value
                and patient
                and loose(keys[heading].setdefault(loose(value), patient) or "") != loose(patient)
            ):
                keys[heading][loose(value)] = None  # A value that two patients share identifies neither.


def _choose(
    number: int,
    table: UploadedTable,
    ways: Sequence[_Join],
    columns: Mapping[str, list[str | None]],
    upload: Upload,
    findings: Findings,
) -> _Join | None:
    best = max(ways, key=lambda way: way.matches)
    share = _RIVAL_SHARE_OF_ROW_NUMBERS if _are_row_numbers(columns[best.heading]) else _RIVAL_SHARE
    plausible = [way for way in ways if way.matches >= share * best.matches]
    rivals = [way for way in plausible if way.contradicts(best)]
    named = [way for way in (best, *rivals) if way.same_heading]
    if rivals and len(named) != 1:
        offered = {way.name: way for way in (best, *rivals)}
        options = [
            Option(key=name, label=f"'{name}', which matches {way.matches:,} patients with curves")
            for name, way in offered.items()
        ]
        text = (
            f"{upload.label(table.file, findings.file_names)}: the columns {listed(map(repr, offered))} all match "
            "the curves' IDs, but give them different rows. Which holds the IDs that the curves use?"
        )
        answer = findings.ask_about_table(f"id:{table.file}:{number}", text, options)
        return None if answer is None else offered[answer]
    chosen = named[0] if rivals else best
    if rivals:
        others = listed(repr(way.heading) for way in (best, *rivals) if way is not chosen)
        findings.add(
            "id_ambiguous",
            f"The clinical table was joined by '{chosen.heading}', the heading of the curves' IDs. "
            f"{others} matches them too, and would give them other rows. To use it, set id_column for that file.",
        )
    elif chosen.through:
        text = f"A clinical table was joined by its column '{chosen.heading}', through another's '{chosen.through}'."
        findings.add("id_matched", text)
    elif chosen.heading != next(iter(columns)):
        findings.add(
            "id_matched", f"The clinical table was joined to the curves by its column '{chosen.heading}'."
        )
    return chosen


def _reindexed(table: UploadedTable, join: _Join, own_heading: str, known: set[str]) -> UploadedTable:
    if join.heading == own_heading and join.through is None:
        return table
    # A row with no such ID keeps its first one, which must not pass for a patient's in the other numbering.
    taken = known | {loose(patient) for patient in join.ids if patient}
    ids = [
        patient or (f"{own_heading} {first}" if loose(first) in taken else first)
        for patient, first in zip(join.ids, table.rows.index, strict=True)
    ]
    rows = table.rows.drop(columns=join.heading, errors="ignore")
    return replace(table, rows=rows.set_axis(pd.Index(ids, dtype=object)))


def with_sheets_apart(tables: Sequence[UploadedTable], findings: Findings) -> list[UploadedTable]:
    """Prefixes a heading with its sheet's name, where sheets such as Acute and Late use it for different things."""
    sharing = defaultdict(list)
    for k, table in enumerate(tables):
        for name in table.rows.columns if table.sheet else ():
            sharing[table.file, name_key(name)].append((k, name))
    renamed: defaultdict[int, dict[str, str]] = defaultdict(dict)
    for places in sharing.values():
        if len(places) > 1 and _differ([tables[k].rows[name] for k, name in places]):
            for k, name in places:
                renamed[k][name] = f"{tables[k].sheet} {name}"
            findings.add(
                "column",
                f"'{places[0][1]}' differs between the sheets {listed(tables[k].sheet for k, _ in places)}, so each "
                f"has its own column: {listed(repr(renamed[k][name]) for k, name in places)}.",
            )
    return [
        replace(t, rows=t.rows.rename(columns=renamed[k])) if k in renamed else t
        for k, t in enumerate(tables)
    ]


def _differ(columns: Sequence["pd.Series[str]"]) -> bool:
    """Whether the columns disagree for more of their shared patients than a few typing slips would explain."""
    values, sheets = defaultdict(set), Counter[str]()
    for column in columns:
        for patient, cell in dict(column.dropna().items()).items():
            values[str(patient)].add(written(cell).casefold())
            sheets[str(patient)] += 1
    return sum(len(own) > 1 for own in values.values()) > max(2, sum(n > 1 for n in sheets.values()) / 10)
