"""Fitting, approving and asking the stored models that predict a DVH from anatomy."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from pydantic import Field

from isorisk.anatomy.targets import Target, TargetDose
from isorisk.cohort.cohort import Cohort
from isorisk.dvh_model import DvhModelSummary, fit_dvh_model
from isorisk.inputs import StoredId, Strict, examples
from isorisk.notices import InputError
from isorisk.readers.registry import read_anatomy
from isorisk.readers.sources import NamedFile
from isorisk.results import ApprovalInfo, Result
from isorisk.scorecards.card import DvhModelUsed, ExpectedDvh
from isorisk.scorecards.expected import DvhCandidate, expected_dvh
from isorisk.service.context import Service
from isorisk.service.models.cache import check_approved
from isorisk.service.models.model_catalogue import approval_info, settled_cohort
from isorisk.store.dvh_model_rows import DvhModelRow, stored_id


class DvhFitRequest(Strict):
    model_config = examples({"cohort_id": "demo", "organ": "Bladder"})

    cohort_id: StoredId
    organ: str = Field(min_length=1, max_length=200)


class DvhModelInfo(DvhModelSummary):
    """A stored DVH model, and how well it predicts."""

    id: str
    cohort_id: str
    cohort_name: str
    out_of_date: bool = Field(description="True when the cohort's current revision would give another model.")
    created_at: datetime
    approval: ApprovalInfo


class DvhQuestion(Strict):
    structure: str | None = Field(
        default=None, max_length=300, description="The organ's name here, if it does not match by itself."
    )
    targets_gy: dict[str, TargetDose | None] = Field(
        default={}, max_length=100, description="By a target's name: its dose, or null if it is no target."
    )


class PredictedDvh(Result):
    targets: list[Target]
    expected: ExpectedDvh


def fit(service: Service, request: DvhFitRequest) -> DvhModelInfo:
    cohort, revision = settled_cohort(service, request.cohort_id)
    model = fit_dvh_model(cohort, request.organ)
    return _info(
        service, service.store.dvh_models.add(model, request.cohort_id, revision, service.actor.label)
    )


def list_models(service: Service, cohort_id: str | None = None) -> list[DvhModelInfo]:
    rows = [row for row in service.store.dvh_models.all() if cohort_id in (None, row.cohort_id)]
    is_physicist = service.actor.role == "physicist"
    return [_info(service, row) for row in rows if is_physicist or row.approval == "approved"]


def get_model(service: Service, model_id: str) -> DvhModelInfo:
    return _info(service, _allowed(service, model_id))


def approve(service: Service, model_id: str, replace: bool) -> DvhModelInfo:
    by_two = service.settings.second_approver
    service.store.dvh_models.approve(model_id, service.actor.label, replace=replace, by_two=by_two)
    return get_model(service, model_id)


def retire(service: Service, model_id: str) -> DvhModelInfo:
    service.store.dvh_models.retire(model_id, service.actor.label)
    return get_model(service, model_id)


def predict(
    service: Service, model_id: str, files: Sequence[NamedFile], question: DvhQuestion
) -> PredictedDvh:
    """The expected DVH for one patient's structure set, which needs no plan. Nothing is stored."""
    candidate = _candidate(service, _allowed(service, model_id))
    anatomy = read_anatomy(files, question.targets_gy, limits=service.settings.limits)
    expected = expected_dvh(candidate.about, candidate.load().predict(anatomy, question.structure))
    service.audit("DVH predicted", model_id)
    return PredictedDvh(targets=list(anatomy.targets), expected=expected)


def candidates(service: Service, model_ids: Sequence[str] | None) -> list[DvhCandidate]:
    """Those named, or else for each organ the approved model, and for a physicist failing that the newest draft."""
    if model_ids is not None:
        return [_candidate(service, _allowed(service, each)) for each in dict.fromkeys(model_ids)]
    states = ("approved",) if service.actor.role == "planner" else ("approved", "draft")
    rows = [row for row in service.store.dvh_models.all() if row.approval in states]
    current: dict[tuple[str, bool], DvhModelRow] = {}
    for row in sorted(rows, key=lambda row: row.approval != "approved"):
        current.setdefault(row.purpose, row)
    return [_candidate(service, row) for row in current.values()]


def follow_revision(service: Service, cohort_id: str, cohort: Cohort, revision: int) -> None:
    """Keep up to date the cohort's DVH models that a new revision gives unchanged."""

    def is_given(row: DvhModelRow) -> bool:
        try:
            return stored_id(fit_dvh_model(cohort, row.summary["organ"]), cohort_id) == row.id
        except InputError:
            return False

    if given := [
        row.id for row in service.store.dvh_models.all() if row.cohort_id == cohort_id and is_given(row)
    ]:
        service.store.dvh_models.mark_current(given, revision)


def _allowed(service: Service, model_id: str) -> DvhModelRow:
    row = service.store.dvh_models.get(model_id)
    if service.actor.role == "planner":
        check_approved(row.approval)
    return row


def _candidate(service: Service, row: DvhModelRow) -> DvhCandidate:
    info = _info(service, row)
    about = DvhModelUsed(
        **{name: getattr(info, name) for name in DvhModelUsed.model_fields if name != "unused"}
    )
    return DvhCandidate(about, partial(service.store.dvh_models.load, row))


def _info(service: Service, row: DvhModelRow) -> DvhModelInfo:
    return DvhModelInfo(
        **row.summary,
        id=row.id,
        cohort_id=row.cohort_id,
        cohort_name=row.cohort_name,
        out_of_date=row.revision < row.cohort_revision,
        created_at=row.created_at,
        approval=approval_info(service, row),
    )
