"""Many patients' files, sorted by patient and scored one by one, so that a fault in one stops no other."""

import io
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from isorisk.cohort.patient_ids import loose
from isorisk.cohort.schedules import schedule_columns
from isorisk.importing.identifiers import natural_order
from isorisk.notices import InputError
from isorisk.readers.limits import Limits
from isorisk.readers.options import ReadOptions
from isorisk.readers.registry import holds_dicom, read_bytes
from isorisk.readers.sources import NamedFile, Source, sources_from_paths
from isorisk.results import Interval, NoticeInfo, Result
from isorisk.scorecards.card import Scorecard
from isorisk.scorecards.request import PatientQuestion
from isorisk.version import __version__


class PatientRow(Result):
    """One plan of one patient, or a patient or a file that could not be scored."""

    patient: str = Field(description="Empty for a file whose patient is not known.")
    plan: str = Field(default="", description="The plan's label, and its name if it has one.")
    error: NoticeInfo | None = None
    complete: bool = Field(
        default=False, description="False while a value is lacking or the course is in doubt."
    )
    synthetic: bool = False
    goals: dict[str, str] = Field(default={}, description="Each goal's result, by its organ and text.")
    risks: dict[str, Interval] = Field(default={}, description="By organ, endpoint and model.")
    notes: list[str] = Field(default=[], description="Doubts, red items, flags, and why a figure is lacking.")


class ScoredPatients(Result):
    version: str = __version__
    rows: list[PatientRow]

    rows_in = "rows"


@dataclass
class _Sorted:
    """Files by patient, clinical tables, and a row for each file that is neither."""

    files: defaultdict[str, list[Source]] = field(default_factory=lambda: defaultdict(list))
    tables: list[pd.DataFrame] = field(default_factory=list)
    refused: list[PatientRow] = field(default_factory=list)


def score_each(
    files: Sequence[NamedFile],
    shared: PatientQuestion,
    limits: Limits,
    score: Callable[[Sequence[Source], PatientQuestion], Scorecard],
) -> ScoredPatients:
    """A clinical table among the files gives each patient's covariates and fractions, which go before `shared`."""
    rows = []
    with sources_from_paths(files, limits) as sources:
        found = _by_patient(sources, limits)
        for patient in sorted(found.files, key=natural_order):
            try:
                rows += _rows(patient, score(found.files[patient], _question(patient, found.tables, shared)))
            except InputError as error:
                rows.append(PatientRow(patient=patient, error=NoticeInfo(**error.notice.plain())))
    return ScoredPatients(rows=rows + found.refused)


def _by_patient(sources: Sequence[Source], limits: Limits) -> _Sorted:
    found = _Sorted()
    for number, source in enumerate(sources, start=1):
        try:
            patients, tables = _patients_in(source, limits)
            if len(patients) == 1 and "" not in patients:
                found.files[patients.pop()].append(source)
            elif patients or not tables:
                raise InputError("It does not hold the curves of one patient with an ID.", "patient_unknown")
            found.tables += tables
        except InputError as error:
            fault = error.notice.at(f"File {number}, {source.name}")
            found.refused.append(PatientRow(patient="", error=NoticeInfo(**fault.plain())))
    return found


def _patients_in(source: Source, limits: Limits) -> tuple[set[str], list[pd.DataFrame]]:
    data = source.read()
    if holds_dicom(data):
        return {_dicom_patient(data)}, []
    contents = read_bytes(source.name, data, ReadOptions().for_file(source.name), limits)
    if contents.error:
        raise InputError(contents.error)
    return {curve.patient for curve in contents.curves}, contents.tables


def _dicom_patient(data: bytes) -> str:
    # pydicom takes a second to load.
    import pydicom

    from isorisk.readers.dicom.elements import quiet_pydicom

    try:
        with quiet_pydicom():
            header = pydicom.dcmread(
                io.BytesIO(data), force=True, stop_before_pixels=True, specific_tags=["PatientID"]
            )
            return str(header.get("PatientID", "")).strip()
    except Exception:
        raise InputError("This DICOM file is damaged. Export it again.", "damaged_file") from None


def _question(patient: str, tables: Sequence[pd.DataFrame], shared: PatientQuestion) -> PatientQuestion:
    """A column in which the patient's rows disagree gives no value."""
    values: defaultdict[str, set[Any]] = defaultdict(set)
    counts: set[int] = set()
    for table in tables:
        own = table.index == patient if patient in table.index else table.index.map(loose) == loose(patient)
        for name, cells in table[own].items():
            values[str(name)] |= set(cells.dropna())
        for column in schedule_columns(table[own], "fractions").values():
            counts |= {int(count) for count in column[np.isfinite(column)]}
    known = {name: each.pop() for name, each in values.items() if len(each) == 1}
    fractions = counts.pop() if len(counts) == 1 else shared.fractions
    return shared.model_copy(update={"patient": shared.patient | known, "fractions": fractions})


def _rows(patient: str, card: Scorecard) -> list[PatientRow]:
    rows = []
    for k, plan in enumerate(card.plans):
        goals: dict[str, str] = {}
        risks = {}
        notes = [each.text for each in card.notices if each.code != "covariate_not_used"]
        for organ in card.organs:
            for goal in organ.goals:
                goals[name := f"{organ.organ}: {goal.text}"] = goal.plans[k].result
                notes += [f"{name}: {why.text}" for why in [goal.plans[k].reason] if why]
            for risk in organ.risks:
                cell = risk.plans[k]
                risks[name := f"{organ.organ}: {risk.endpoint} ({risk.model_id})"] = cell.ntcp
                told = [*(item.message for item in risk.red_items), *risk.warnings]
                told += [each.text for each in (*cell.flags, cell.reason) if each]
                notes += [f"{name}: {text}" for text in told]
        rows.append(
            PatientRow(
                patient=patient,
                plan=f"{plan.label}: {plan.name}" if plan.name else plan.label,
                complete=card.complete,
                synthetic=card.synthetic,
                goals=goals,
                risks=risks,
                notes=notes,
            )
        )
    return rows
