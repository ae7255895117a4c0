"""From the files' contents to an `Upload`: thins the curves, names what files leave unnamed, drops names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from isorisk.cohort.patient_ids import loose
from isorisk.dvh.structure_names import organ_in, words
from isorisk.importing.identifiers import Roster
from isorisk.importing.privacy import (
    CUT,
    anonymous_labels,
    anonymous_plan,
    hidden,
    masked,
    name_words,
    without_names,
)
from isorisk.importing.rereading.kept import KeptFile, compact, fewer_rows
from isorisk.importing.review import FileReport, SkippedStructure
from isorisk.importing.upload import Upload, UploadedCurve, UploadedPlan, UploadedTable, file_tag
from isorisk.notices import Notice, listed
from isorisk.readers.contents import UNNAMED, Contents, Skipped
from isorisk.readers.faults import over_limit
from isorisk.readers.interpretation.organ_from_file_name import path_of
from isorisk.readers.limits import Limits
from isorisk.readers.tables.headings import id_rank
from isorisk.readers.tables.layouts import wide
from isorisk.readers.tables.layouts.columns import PER_PATIENT, PER_STRUCTURE
from isorisk.readers.written import WrittenCurve

_DEFAULT_ORGAN = "Organ"
_MOST_UNTHINNED_ROWS = 1_000_000


def take_in(
    files: Iterable[Contents], limits: Limits, earlier: Upload | None
) -> tuple[Upload, dict[int, str]]:
    """Turns the files' contents into an `Upload`, and returns it with the files' real names.

    The names may be shown to whoever sent the files, but never stored. They are keyed by the numbers that the
    files have once merged into `earlier`.
    """
    read = _thinned(files, limits)
    frames = [table for file in read for table in file.tables]
    frames += [table.rows for table in earlier.tables] if earlier else []
    roster = Roster()
    for frame in frames:
        other_ids = [frame[name].dropna() for name in frame.columns if id_rank(name) is not None]
        for patient in {str(patient) for ids in (frame.index, *other_ids) for patient in ids}:
            if patient not in roster.spellings[loose(patient)]:
                roster.spellings[loose(patient)].append(patient)
    placeholders = _placeholder_ids(read, roster)
    names = name_words(name for file in read for name in file.names)
    before = len(earlier.files) if earlier else 0
    reports, curves, tables, kept, plans = [], [], [], [], []
    for number, file in enumerate(read, 1):
        _turn_columns_into_patients(file, roster)
        _identify(file, before + number, roster, placeholders, names)
        _name_organs(file, names)
        own_names = name_words(file.names) if file.labelled and not file.tables else frozenset()
        hide = partial(without_names, names=own_names)
        file.relabel(partial(anonymous_labels, hide=hide))
        plans += [UploadedPlan(number, anonymous_plan(plan, hide)) for plan in file.plans]
        curves += [UploadedCurve(number, curve, file.layout == wide.LAYOUT) for curve in file.curves]
        kept += [KeptFile.of(number, file, file.layout == wide.LAYOUT)] if file.written else []
        tables += [UploadedTable(number, table) for table in file.tables]
        reports.append(_report(number, file, names))
    real_names = {number: file.name for number, file in enumerate(read, before + 1)}
    return Upload(tuple(reports), tuple(curves), tuple(tables), tuple(kept), tuple(plans)), real_names


def _thinned(files: Iterable[Contents], limits: Limits) -> list[Contents]:
    """Reads the files in turn, thinning each one's curves before the next is read, which bounds the memory."""
    read, curves, points, cells, rows = [], 0, 0, 0, 0
    for file in files:
        file.curves = [compact(curve) for curve in file.curves]
        rows += _keep_written(file, rows, limits)
        curves += len(file.curves) + len(file.skipped)
        points += sum(len(curve.dose_gy) for curve in file.curves)
        cells += sum(table.size for table in file.tables)
        for count, limit, what in (
            (curves, limits.max_curves, "curves"),
            (points, limits.max_curve_points, "curve points"),
            (cells, limits.max_table_cells, "clinical values"),
        ):
            if count > limit:
                raise over_limit(
                    f"{file.name}: the upload holds more than {limit:,} {what}, which is the limit. "
                    "Export only the structures and columns that you need."
                )
        read.append(file)
    return read


def _keep_written(file: Contents, so_far: int, limits: Limits) -> int:
    """Thins or drops a file's curves as written, if the upload is too large to keep them as they are.

    `so_far` counts the rows kept of earlier files. Returns the number kept of this one.
    """
    if (
        so_far + sum(len(curve.dose) for curve in file.written) > _MOST_UNTHINNED_ROWS
        and not file.ambiguities
    ):
        file.written = [fewer_rows(curve) for curve in file.written]
    rows = sum(len(curve.dose) + len(curve.beside) for curve in file.written)
    if so_far + rows > limits.max_curve_points:
        file.written = []
    return rows if file.written else 0


def _placeholder_ids(files: Sequence[Contents], roster: Roster) -> set[str]:
    """IDs such as ANON, which no table has and which files named after different patients share."""
    named = defaultdict(set)
    for file in files:
        ids = {curve.patient for curve in file.labelled}
        if len(ids) == 1 and not roster.spellings.get(loose(patient := ids.pop())):
            named[patient].add(roster.named_in(path_of(file.name)))
    return {patient for patient, found in named.items() if len(found - {None}) > 1}


def _mention_masked(notice: Notice, names: frozenset[str]) -> Notice:
    """The notice with any file name in it masked. A DICOM file's messages may name the file it was paired with."""
    file = notice.fields.get("file")
    return (
        hidden(notice, lambda text: text.replace(file, masked(file, names)))
        if isinstance(file, str)
        else notice
    )


def _turn_columns_into_patients(file: Contents, roster: Roster) -> None:
    """Columns that were taken for structures are patients after all if the clinical table lists them."""
    if all(roster.spellings.get(loose(curve.patient)) for curve in file.labelled):
        file.warnings = [warning for warning in file.warnings if warning.code != "patients_assumed"]
    if file.layout != PER_STRUCTURE or any(curve.patient for curve in file.labelled):
        return
    headings = {curve.structure for curve in file.labelled}
    labels = {
        title: _split_heading(title, roster)
        for title in headings
        | {s.structure for s in chain[Skipped | WrittenCurve](file.skipped, file.written)}
    }
    if sum(bool(roster.spellings.get(loose(labels[title][0]))) for title in headings) > len(headings) / 2:
        file.readings = [reading for reading in file.readings if reading.option != "columns_are"]
        file.understand("columns_are", "patients", "the clinical table lists them")
        file.format = file.format.replace(PER_STRUCTURE, PER_PATIENT)
        file.relabel(lambda c: {"patient": labels[c.structure][0], "structure": labels[c.structure][1]})
        file.skipped = [
            replace(s, patient=labels[s.structure][0], structure=labels[s.structure][1]) for s in file.skipped
        ]


def _split_heading(title: str, roster: Roster) -> tuple[str, str]:
    """The patient and the organ of a heading such as `P7` or `P7_Bladder`."""
    organ = None if roster.spellings.get(loose(title)) else organ_in(title)
    return (title.replace(organ, "").strip(" _-.:"), organ) if organ else (title, UNNAMED)


def _identify(
    file: Contents, number: int, roster: Roster, placeholders: set[str], names: frozenset[str]
) -> None:
    """Gives curves with no usable ID the one in their file's name."""
    own_name = {word for name in file.names for word in words(name)}

    def resolved(patient: str, source: str) -> str:
        is_name = not re.search(r"\d", patient) and set(words(patient)) <= own_name
        if roster.spellings.get(loose(patient)) or not (is_name or patient in placeholders):
            return patient
        file.warn(
            "ids_assumed",
            "The file gives no patient ID of its own, so the ID was taken from its name or folder.",
        )
        return roster.named_in(path_of(source)) or _id_from_name(path_of(source), number, names)

    keys = {(c.patient, c.source or file.name) for c in file.written or file.curves}
    keys |= {(s.patient, file.name) for s in file.skipped}
    keys |= {(plan.patient, file.name) for plan in file.plans}
    ids = {key: resolved(*key) for key in keys}
    file.relabel(lambda c: {"patient": ids[c.patient, c.source or file.name]})
    file.skipped = [replace(s, patient=ids[s.patient, file.name]) for s in file.skipped]
    file.plans = [plan._replace(patient=ids[plan.patient, file.name]) for plan in file.plans]


def _id_from_name(path: str, number: int, names: frozenset[str]) -> str:
    *folders, stem = path.split("/")
    organ = organ_in(stem)
    stem = stem.replace(organ, "").strip(" _-.") if organ else stem
    if folders and not re.search(r"\d", stem) and (not stem or re.search(r"\d", folders[-1])):
        stem = folders[-1]
    label = masked(stem, names)
    # Two masked names can look alike, so the file's number keeps their patients apart.
    return label if label and CUT not in label else f"{label} {file_tag(number)}".strip()


def _name_organs(file: Contents, names: frozenset[str]) -> None:
    unnamed = Counter(curve.source for curve in file.labelled if curve.structure == UNNAMED)
    organs = {}
    for source, count in unnamed.items():
        *folders, last = path_of(source).split("/")
        # A table of many patients is not named after one of them, so its name can be kept.
        stem = without_names(last, names) if count > 1 else None
        found = organ_in(last) or (organ_in(folders[-1]) if folders and count == 1 else None)
        organs[source] = found or stem or _DEFAULT_ORGAN
    if organs:
        called = listed(repr(name) for name in dict.fromkeys(organs.values()))
        file.warn(
            "organ_assumed",
            f"The curves have no organ name, so they are called {called}. For another name, set `organ`.",
        )
        file.relabel(
            lambda c: {"structure": organs.get(c.source, _DEFAULT_ORGAN)} if c.structure == UNNAMED else {}
        )
        only = next(iter(organs.values())) if len(organs) == 1 else UNNAMED
        file.skipped = [replace(s, structure=only) if s.structure == UNNAMED else s for s in file.skipped]


def _report(number: int, file: Contents, names: frozenset[str]) -> FileReport:
    patients = {curve.patient for curve in file.labelled}
    hide = partial(without_names, names=() if file.tables else name_words(file.names))
    return FileReport(
        number=number,
        batch=1,
        name=masked(file.name, names, patients if len(patients) == 1 else ()),
        format=file.format,
        units=file.units,
        readings=file.readings,
        revisable=bool(file.written),
        columns=file.columns,
        curves=len(file.curves),
        patients=len(patients) if file.curves else 0,
        clinical_rows=sum(map(len, file.tables)),
        skipped=[SkippedStructure(**vars(replace(s, structure=hide(s.structure)))) for s in file.skipped],
        warnings=[_mention_masked(warning, names) for warning in file.warnings],
        error=file.error and hidden(_mention_masked(file.error, names), hide),
    )
