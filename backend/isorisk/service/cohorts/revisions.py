"""The three ways in which a cohort's data changes: a first upload, further files, and other choices."""

import dataclasses
import logging
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pandas as pd
from pydantic import Field

from isorisk.cohort.cohort import Cohort
from isorisk.fitting import prepare
from isorisk.importing.assembly import assemble
from isorisk.importing.identifiers import loose
from isorisk.importing.reading import read_upload_with_names
from isorisk.importing.review import Choices, Review
from isorisk.importing.upload import Upload, merge_uploads
from isorisk.notices import InputError, counted
from isorisk.progress import Progress, ignore_progress, part_of
from isorisk.readers.options import ReadOptions
from isorisk.readers.sources import NamedFile
from isorisk.sample.spec import FitSpec
from isorisk.service.cohorts.catalogue import Change, CohortInfo, add_cohort, cohort_info, describe_revision
from isorisk.service.context import Service
from isorisk.store.cohorts import CohortRow, Origin, StaleRevisionError

logger = logging.getLogger(__name__)

Replace: TypeAlias = Literal["nothing", "tables", "last", "all"]

_CHANGES: dict[Replace, Change] = {
    "nothing": "files_added",
    "tables": "tables_replaced",
    "last": "files_replaced",
    "all": "files_replaced",
}
_READING_SHARE = 0.9
# The limits bound one import's memory, and this bounds the server's. Further imports wait their turn.
_TURNS = threading.BoundedSemaphore(2)


@dataclass(frozen=True)
class Submission:
    """Files and how to read them. With `review`, a cohort that has something to settle is kept, not refused."""

    files: Sequence[NamedFile]
    options: ReadOptions = field(default_factory=ReadOptions)
    choices: Choices | None = None
    review: bool = False
    progress: Progress = ignore_progress


class UploadedCohort(CohortInfo):
    """A cohort, as the upload has left it."""

    file_names: dict[int, str] | None = Field(
        default=None,
        exclude_if=lambda names: names is None,
        description="With `review`: the real names of the files just sent, by number. They are not stored.",
    )


def import_cohort(service: Service, name: str, sent: Submission) -> UploadedCohort:
    """Read uploaded files into a new cohort. The files themselves are not kept."""
    with _TURNS:
        upload, names = _read(service, sent, None)
        cohort, origin = _assemble(upload, sent.choices or Choices(), sent, names)
        info = add_cohort(service, name, cohort, origin=origin)
    return UploadedCohort(**dict(info), file_names=names if sent.review else None)


def add_files(
    service: Service,
    cohort_id: str,
    sent: Submission,
    replace: Replace = "nothing",
    revision: int | None = None,
) -> UploadedCohort:
    """A new revision with further patients or a corrected table. The choices carry over unless `sent` has some."""
    with _TURNS:
        base, stored, choices = _open(service, cohort_id, revision)
        earlier = _kept(stored, replace)
        later, names = _read(service, sent, earlier)
        if replace == "tables" and not later.tables:
            raise InputError(f"None of these files is a clinical table. {_faults(later, names)}".strip())
        upload = merge_uploads(earlier, later, replace_tables=replace == "tables")
        choices = sent.choices or _still_valid(choices, later, renumbered=earlier is not stored)
        info = _revise(service, base, *_assemble(upload, choices, sent, names), _CHANGES[replace])
    return UploadedCohort(**dict(info), file_names=names if sent.review else None)


def change_choices(
    service: Service, cohort_id: str, choices: Choices, revision: int | None = None
) -> CohortInfo:
    """A new revision from the same files. The choices that are in force already make none."""
    with _TURNS:
        base, upload, current = _open(service, cohort_id, revision)
        if choices == current:
            return cohort_info(base)
        cohort, review = assemble(upload, choices)
        return _revise(service, base, _or_empty(cohort, review), _origin(None, choices, review), "choices")


def _open(service: Service, cohort_id: str, revision: int | None) -> tuple[CohortRow, Upload, Choices]:
    cohorts = service.store.cohorts
    base = cohorts.get(cohort_id)
    if revision not in (None, base.revision):
        raise StaleRevisionError(base.revision)
    upload = cohorts.load_upload(base)
    if upload is None:
        raise InputError("This cohort was not read from files, so it cannot be revised. Upload a new one.")
    return base, upload, Choices.model_validate(cohorts.choices(base))


def _read(service: Service, sent: Submission, earlier: Upload | None) -> tuple[Upload, dict[int, str]]:
    progress = part_of(sent.progress, 0, _READING_SHARE)
    upload, names = read_upload_with_names(
        sent.files, sent.options, progress, limits=service.settings.limits, earlier=earlier
    )
    if not upload.curves and not upload.tables:
        raise InputError(_faults(upload, names) or "The files hold no DVH curves and no clinical table.")
    return upload, names


def _faults(upload: Upload, names: Mapping[int, str]) -> str:
    """Why files that were just read gave nothing, under their real names."""
    named = list(zip(names.values(), upload.files, strict=True))
    faults = [f"{name} could not be read. {file.error}" for name, file in named if file.error]
    return " ".join((faults or [f"{name}: {text}" for name, file in named for text in file.warnings])[:5])


def _kept(upload: Upload, replace: Replace) -> Upload:
    if replace in ("nothing", "tables"):
        return upload
    last = upload.files[-1].batch
    files = tuple(file for file in upload.files if replace == "last" and file.batch < last)
    return Upload(
        files,
        tuple(curve for curve in upload.curves if curve.file <= len(files)),
        tuple(table for table in upload.tables if table.file <= len(files)),
    )


def _still_valid(choices: Choices, later: Upload, *, renumbered: bool) -> Choices:
    """Without the choices that would now act on other data than they were made for.

    A dose correction must not scale the corrected export too, and a file's number may now be another file's.
    """
    ids = {curve.dvh.patient for curve in later.curves}
    resent = {loose(choices.patient_ids.get(patient, patient)) for patient in ids}
    scales = {patient: scale for patient, scale in choices.dose_scale.items() if loose(patient) not in resent}
    answers = {
        key: answer
        for key, answer in choices.answers.items()
        if not (renumbered and (key.startswith("row:") or "(file " in answer))
    }
    return choices.model_copy(update={"dose_scale": scales, "answers": answers})


def _assemble(
    upload: Upload, choices: Choices, sent: Submission, names: Mapping[int, str]
) -> tuple[Cohort, Origin]:
    cohort, review = assemble(upload, choices)
    if not (review.ready or sent.review):
        # Once more with the files' real names, which the sender may see and the store may not.
        raise InputError(_unsettled(assemble(upload, choices, names)[1]))
    return _or_empty(cohort, review), _origin(upload, choices, review)


def _unsettled(review: Review) -> str:
    questions = [question for question in review.questions if question.answer is None]
    if not questions:
        return str(review.error)
    first = questions[0]
    options = "; ".join(f"'{option.key}' ({option.label})" for option in first.options[:7])
    return (
        f"Patient {first.patient}{f', {first.organ}' if first.organ else ''}: {first.text} "
        f"In the `choices` field, set answers['{first.key}'] to one of: {options}. "
        f"Or send review=true to keep the upload and answer its {counted(len(questions), 'question')} afterwards."
    )


def _or_empty(cohort: Cohort | None, review: Review) -> Cohort:
    return cohort or Cohort({}, pd.DataFrame(), (str(review.error),))


def _origin(upload: Upload | None, choices: Choices, review: Review) -> Origin:
    return Origin(upload, choices.model_dump(mode="json"), review.model_dump(mode="json"))


def _revise(service: Service, base: CohortRow, cohort: Cohort, origin: Origin, change: Change) -> CohortInfo:
    given = [row.id for row in service.store.models.all(base.id) if _model_id(cohort, row.spec) == row.id]
    origin = dataclasses.replace(origin, by=service.actor.label)
    row = service.store.cohorts.revise(base, cohort, describe_revision(cohort, change, origin), origin, given)
    logger.info("Stored revision %d of cohort %s.", row.revision, row.id)
    return cohort_info(row)


def _model_id(cohort: Cohort, spec: Mapping[str, object]) -> str | None:
    try:
        return prepare(cohort, FitSpec.model_validate(spec)).model_id
    except InputError:
        return None
