"""How a cohort's data changes: by a first upload, further files, other choices, or a return to a revision."""

import dataclasses
import hashlib
import json
import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pandas as pd
from pydantic import Field

from isorisk.cohort.cohort import Cohort
from isorisk.cohort.patient_ids import loose
from isorisk.fitting import prepare
from isorisk.importing.assembly import assemble
from isorisk.importing.intake import take_in
from isorisk.importing.phase_sums import read_with_sums
from isorisk.importing.rereading.chosen_readings import asked_of
from isorisk.importing.review import Choices, Review
from isorisk.importing.upload import Upload, file_tag, merge_uploads
from isorisk.notices import InputError, Notice, counted, joined
from isorisk.progress import Progress, ignore_progress, part_of
from isorisk.readers.options import ReadOptions
from isorisk.readers.sources import NamedFile
from isorisk.sample.spec import stored_spec
from isorisk.service.cohorts.cohort_catalogue import (
    Change,
    CohortInfo,
    add_cohort,
    cohort_info,
    describe_revision,
    get_review,
)
from isorisk.service.cohorts.renamed_organs import renames, with_current_organs
from isorisk.service.cohorts.revision_changes import RevisionChanges, compare_revisions
from isorisk.service.context import Service
from isorisk.service.models.dvh_models import follow_revision
from isorisk.service.protocols.structure_names import with_own_names
from isorisk.store.cohort_rows import CohortRow, KeyedRequest, Origin, StaleRevisionError
from isorisk.store.errors import ConflictError
from isorisk.store.files import checksum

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
    """Files and how to read them. With `review`, a cohort that has something to settle is kept, not refused.

    With an `idempotency_key`, sending the same again makes no second cohort or revision.
    """

    files: Sequence[NamedFile]
    options: ReadOptions = field(default_factory=ReadOptions)
    choices: Choices | None = None
    review: bool = False
    progress: Progress = ignore_progress
    idempotency_key: str | None = None


class UploadedCohort(CohortInfo):
    """A cohort, as the upload has left it."""

    file_names: dict[int, str] | None = Field(
        default=None,
        exclude_if=lambda names: names is None,
        description="With `review`: the real names of the files just sent, by number. "
        "They are not stored, so a retry that gets the first try's reply has none.",
    )


def import_cohort(service: Service, name: str, sent: Submission) -> UploadedCohort:
    """Read uploaded files into a new cohort. The files themselves are not kept."""

    def save(request: KeyedRequest | None) -> UploadedCohort:
        upload, names = _read(service, sent, None)
        choices = with_own_names(service, sent.choices or Choices(), upload, upload)
        cohort, origin = _assemble(upload, choices, sent, names)
        info = add_cohort(service, name, cohort, origin=dataclasses.replace(origin, request=request))
        return UploadedCohort(**dict(info), file_names=names if sent.review else None)

    return _saved_once(service, sent, {"name": name}, save)


def add_files(
    service: Service,
    cohort_id: str,
    sent: Submission,
    replace: Replace = "nothing",
    revision: int | None = None,
) -> UploadedCohort:
    """A new revision with further patients or a corrected table. The choices carry over unless `sent` has some."""

    def save(request: KeyedRequest | None) -> UploadedCohort:
        base, cohort, origin, names = _with_files(service, cohort_id, sent, replace, revision)
        origin = dataclasses.replace(origin, request=request)
        info = add_revision(service, base, cohort, origin, _CHANGES[replace])
        return UploadedCohort(**dict(info), file_names=names if sent.review else None)

    return _saved_once(service, sent, {"cohort": cohort_id, "replace": replace, "revision": revision}, save)


def _saved_once(
    service: Service,
    sent: Submission,
    purpose: Mapping[str, object],
    save: Callable[[KeyedRequest | None], UploadedCohort],
) -> UploadedCohort:
    """Saves an upload, unless another try with its key has done so, before this one or while it was being read."""
    if sent.idempotency_key is None:
        with _TURNS:
            return save(None)
    request = _keyed(service, sent, purpose)
    with _TURNS:
        if not (earlier := service.store.cohorts.made_by(request)):
            try:
                return save(request)
            except ConflictError:
                if not (earlier := service.store.cohorts.made_by(request)):
                    raise
    return UploadedCohort(**dict(cohort_info(earlier)))


def _keyed(service: Service, sent: Submission, purpose: Mapping[str, object]) -> KeyedRequest:
    """A key belongs to its sender, so that two tools which both count from 1 do not meet."""

    def hashed(*parts: object) -> str:
        return checksum(json.dumps(parts, sort_keys=True).encode())

    def content(file: NamedFile) -> str:
        with file.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    reading = [
        each and each.model_dump(mode="json", exclude_defaults=True) for each in (sent.options, sent.choices)
    ]
    files = [(file.name, content(file)) for file in sent.files]
    return KeyedRequest(
        hashed(service.actor.label, sent.idempotency_key), hashed(purpose, reading, sent.review, files)
    )


def preview_files(
    service: Service, cohort_id: str, sent: Submission, replace: Replace, revision: int | None
) -> RevisionChanges:
    with _TURNS:
        return _changes(service, *_with_files(service, cohort_id, sent, replace, revision)[:3])


def _with_files(
    service: Service, cohort_id: str, sent: Submission, replace: Replace, revision: int | None
) -> tuple[CohortRow, Cohort, Origin, dict[int, str]]:
    """The current revision, the next one with its origin, and the real names of the files that were sent."""
    base, stored, choices = _open(service, cohort_id, revision)
    earlier = _kept(stored, replace)
    later, names = _read(service, sent, earlier)
    if replace == "tables" and not later.tables:
        cause = Notice("no_outcome", "None of these files is a clinical table.")
        raise InputError(joined([cause, *_faults(later, names)]))
    upload = merge_uploads(earlier, later, replace_tables=replace == "tables")
    choices = sent.choices or _still_valid(choices, later, len(earlier.files), len(stored.files))
    choices = with_own_names(service, choices, upload, later)
    return base, *_assemble(upload, choices, sent, names), names


def change_choices(
    service: Service, cohort_id: str, choices: Choices, revision: int | None = None
) -> CohortInfo:
    """Save a new revision from the same files, read another way. Choices that are already in force make none."""
    with _TURNS:
        base, upload, current = _open(service, cohort_id, revision)
        if choices == current:
            return cohort_info(base)
        return add_revision(service, base, *_to_store(None, choices, *assemble(upload, choices)), "choices")


def preview_choices(
    service: Service, cohort_id: str, choices: Choices, revision: int | None
) -> RevisionChanges:
    with _TURNS:
        base, upload, _ = _open(service, cohort_id, revision)
        return _changes(service, base, *_to_store(None, choices, *assemble(upload, choices)))


def restore_revision(
    service: Service, cohort_id: str, number: int, revision: int | None = None
) -> CohortInfo:
    """Make an earlier revision's data current again, as a new revision, so that none is lost."""
    with _TURNS:
        base, cohort, origin = _restored(service, cohort_id, number, revision)
        return (
            cohort_info(base)
            if number == base.revision
            else add_revision(service, base, cohort, origin, "restored")
        )


def preview_restoring(service: Service, cohort_id: str, number: int) -> RevisionChanges:
    with _TURNS:
        return _changes(service, *_restored(service, cohort_id, number, None))


def _restored(
    service: Service, cohort_id: str, number: int, revision: int | None
) -> tuple[CohortRow, Cohort, Origin]:
    cohorts, base = service.store.cohorts, _open(service, cohort_id, revision)[0]
    row, review = cohorts.get(cohort_id, number), get_review(service, cohort_id, number)
    stored = review.model_dump(mode="json", exclude={"revision", "choices"})
    origin = Origin(cohorts.load_upload(row), review.choices.model_dump(mode="json"), stored)
    return base, cohorts.load(cohort_id, number), origin


def _changes(service: Service, base: CohortRow, cohort: Cohort, origin: Origin) -> RevisionChanges:
    cohorts, models = service.store.cohorts, service.store.models.all(base.id)
    specs = [with_current_organs(service, base.id, stored_spec(row.spec)) for row in models]
    renamed = renames(cohorts.review(base), origin.review)
    return compare_revisions(cohorts.load(base.id, base.revision), cohort, specs, renamed)


def _open(service: Service, cohort_id: str, revision: int | None) -> tuple[CohortRow, Upload, Choices]:
    cohorts = service.store.cohorts
    base = cohorts.get(cohort_id)
    if revision not in (None, base.revision):
        raise StaleRevisionError(base.revision)
    upload = cohorts.load_upload(base)
    if upload is None:
        raise InputError(
            "This cohort was not read from files, so it cannot be revised. Upload a new one.",
            "not_from_files",
        )
    return base, upload, Choices.model_validate(cohorts.choices(base))


def _read(service: Service, sent: Submission, earlier: Upload | None) -> tuple[Upload, dict[int, str]]:
    limits, progress = service.settings.limits, part_of(sent.progress, 0, _READING_SHARE)
    files = read_with_sums(sent.files, sent.options, progress, limits)
    upload, names = take_in(files, limits, earlier)
    if not (upload.curves or upload.tables or upload.kept or upload.plans):
        nothing = Notice("no_curves", "The files hold no DVH curves and no clinical table.")
        raise InputError(joined(_faults(upload, names) or [nothing]))
    return upload, names


def _faults(upload: Upload, names: Mapping[int, str]) -> list[Notice]:
    """Why files that were just read gave nothing, under their real names."""
    named = list(zip(names.values(), upload.files, strict=True))
    faults = [file.notice(f"{name} could not be read. {file.error}") for name, file in named if file.error]
    return (faults or [each.notice().at(name) for name, file in named for each in file.notices])[:5]


def _kept(upload: Upload, replace: Replace) -> Upload:
    if replace in ("nothing", "tables"):
        return upload
    last = upload.files[-1].batch
    files = tuple(file for file in upload.files if replace == "last" and file.batch < last)
    return Upload(
        files,
        tuple(curve for curve in upload.curves if curve.file <= len(files)),
        tuple(table for table in upload.tables if table.file <= len(files)),
        tuple(kept for kept in upload.kept if kept.file <= len(files)),
        tuple(plan for plan in upload.plans if plan.file <= len(files)),
    )


def _still_valid(choices: Choices, later: Upload, kept: int, stored: int) -> Choices:
    """Drop the choices that would act on other data than they were made for."""
    ids = {curve.dvh.patient for curve in later.curves} | {
        c.patient for file in later.kept for c in file.curves
    }
    resent = {loose(choices.patient_ids.get(patient, patient)) for patient in ids}
    scales = {patient: scale for patient, scale in choices.dose_scale.items() if loose(patient) not in resent}
    renumbered = stored if kept < stored else 0
    tags = tuple(map(file_tag, range(1, renumbered + 1)))
    answers = {
        key: answer
        for key, answer in choices.answers.items()
        if not (renumbered and (key.startswith(("row:", "id:", "table:")) or answer.endswith(tags)))
        and (asked_of(key) or 0) <= kept
    }
    curves = [
        choice.model_copy(update={"files": files})
        for choice in choices.curves
        if (files := [number for number in choice.files if number <= kept])
    ]
    return choices.model_copy(update={"dose_scale": scales, "answers": answers, "curves": curves})


def _assemble(
    upload: Upload, choices: Choices, sent: Submission, names: Mapping[int, str]
) -> tuple[Cohort, Origin]:
    cohort, review = assemble(upload, choices)
    if not (review.ready or sent.review):
        # Once more with the files' real names, which the sender may see and the store may not.
        raise InputError(_unsettled(assemble(upload, choices, names)[1]))
    # The last moment at which the sender can cancel.
    sent.progress(1.0)
    return _to_store(upload, choices, cohort, review)


def _unsettled(review: Review) -> Notice:
    if not (questions := review.unanswered):
        return review.notice(str(review.error))
    first = questions[0]
    text = (
        f"{first.asked} In the `choices` field, set answers['{first.key}'] to {first.answers(7)}. "
        f"Or send review=true to keep the upload and answer its {counted(len(questions), 'question')} afterwards."
    )
    return Notice("undecided", text, question=first.key)


def _to_store(
    upload: Upload | None, choices: Choices, cohort: Cohort | None, review: Review
) -> tuple[Cohort, Origin]:
    cohort = cohort or Cohort({}, pd.DataFrame(), (review.notice(str(review.error)),))
    return cohort, Origin(upload, choices.model_dump(mode="json"), review.model_dump(mode="json"))


def add_revision(
    service: Service, base: CohortRow, cohort: Cohort, origin: Origin | None, change: Change
) -> CohortInfo:
    given = [row.id for row in service.store.models.all(base.id) if _model_id(cohort, row.spec) == row.id]
    origin = origin and dataclasses.replace(origin, by=service.actor.label)
    row = service.store.cohorts.revise(base, cohort, describe_revision(cohort, change, origin), origin, given)
    follow_revision(service, row.id, cohort, row.revision)
    logger.info("Stored revision %d of cohort %s.", row.revision, row.id)
    return cohort_info(row)


def _model_id(cohort: Cohort, spec: Mapping[str, object]) -> str | None:
    try:
        return prepare(cohort, stored_spec(spec)).model_id
    except InputError:
        return None
