"""Asking for, listing, cancelling and deleting models."""

import logging
from dataclasses import replace
from datetime import datetime

from pydantic import Field

from isorisk.assessment.guard.guard_findings import FitPreview
from isorisk.assessment.guard.proxy_covariates import covariate_proxies
from isorisk.assessment.guard.screening import endpoint_values, screen
from isorisk.assessment.model_description import ModelSummary
from isorisk.assessment.summary import patient_flow
from isorisk.cohort.cohort import Cohort
from isorisk.fitting import FitPlan, prepare
from isorisk.notices import InputError, Notice
from isorisk.readers.faults import over_limit
from isorisk.results import ApprovalInfo, NoticeInfo
from isorisk.sample.cautions import data_warnings
from isorisk.sample.complete_cases import draw_sample, sample_options
from isorisk.sample.fractionation import fractionation_of
from isorisk.sample.spec import FitSpec, stored_spec
from isorisk.service.cohorts.cohort_catalogue import get_cohort
from isorisk.service.cohorts.renamed_organs import with_current_organs
from isorisk.service.context import Service
from isorisk.service.models.cache import ApprovedModels, NotReadyError, check_approved
from isorisk.service.models.monitoring import monitor_model
from isorisk.store.dvh_model_rows import DvhModelRow
from isorisk.store.errors import ModelFileError
from isorisk.store.model_rows import ModelRow, Status

logger = logging.getLogger(__name__)

_UNAVAILABLE = Notice(
    "model_not_ready", "This model cannot be used at the moment. Ask a physicist to refit it."
)


class ModelInfo(FitSpec):
    """A model: its specification, the state of its fit and, once ready, its summary."""

    id: str = Field(description="A hash of the data used, the specification and the algorithm's version.")
    endpoint_title: str = Field(description="The endpoint in words, with its horizon if it has one.")
    cohort_id: str = Field(description="The cohort in the request, or else the first that asked for it.")
    cohort_name: str
    cohort_ids: list[str] = Field(description="Every cohort that shares this model by having the same data.")
    cohort_revision: int = Field(default=1, description="The cohort's newest revision that gives this model.")
    out_of_date: bool = Field(
        default=False, description="True when the cohort's current revision would give another model."
    )
    only_newer_data: bool = Field(
        default=False,
        description="True for an approved model that is out of date, though none of its own patients was corrected.",
    )
    synthetic: bool = Field(description="True when the cohort is simulated.")
    status: Status
    progress: float = Field(description="The share of the fit that is done, from 0 to 1.")
    error: str | None = Field(description="Why the fit failed.")
    error_code: str | None = Field(default=None, description="The stable code of `error`.")
    cancelled: bool = Field(description="True when the fit failed because it was cancelled.")
    created_at: datetime
    approval: ApprovalInfo
    summary: ModelSummary | None = Field(description="For a planner its exclusions name no patient.")


def request_model(service: Service, cohort_id: str, spec: FitSpec) -> ModelInfo:
    """Return the model if it exists, and queue it if not. Raises InputError for one that cannot be fitted."""
    if spec.bootstrap > (most := service.settings.max_resamples):
        raise over_limit(
            f"bootstrap: this server allows at most {most:,} resamples. 1,000 are enough for most uses."
        )
    cohort, revision = settled_cohort(service, cohort_id)
    plan = prepare(cohort, with_current_organs(service, cohort_id, spec))
    stored = plan.spec.model_dump(mode="json")
    service.jobs.record_failures()
    row = service.store.queue.submit(plan.model_id, cohort_id, stored, revision, service.actor.label)
    service.jobs.wake()
    return model_info(service, row, cohort_id)


def settled_cohort(service: Service, cohort_id: str) -> tuple[Cohort, int]:
    """A cohort that can be fitted, and the number of its revision."""
    info = get_cohort(service, cohort_id)
    if not info.ready:
        raise InputError(
            "This cohort's review has something to settle. Open the review, then fit again.",
            "review_unsettled",
        )
    return service.store.cohorts.load(cohort_id, info.revision), info.revision


def refit_model(service: Service, model_id: str) -> ModelInfo:
    service.jobs.record_failures()
    row = service.store.queue.refit(model_id, service.actor.label)
    service.jobs.wake()
    return model_info(service, row)


def get_model(service: Service, model_id: str) -> ModelInfo:
    return model_info(service, service.store.models.get(model_id))


def list_models(service: Service, cohort_id: str | None = None) -> list[ModelInfo]:
    if cohort_id is not None:
        service.store.cohorts.get(cohort_id)
    rows = service.store.models.all(cohort_id)
    shown = [row for row in rows if service.actor.role == "physicist" or row.approval == "approved"]
    return [model_info(service, row, cohort_id) for row in shown]


def cancel_model(service: Service, model_id: str) -> ModelInfo:
    return model_info(service, service.store.queue.cancel(model_id, service.actor.label))


def delete_model(service: Service, model_id: str, cohort_id: str | None = None) -> None:
    service.store.delete_model(model_id, cohort_id, service.actor.label)
    service.cache.clear()
    logger.info("Deleted model %s.", model_id)


def model_info(service: Service, row: ModelRow, cohort_id: str | None = None) -> ModelInfo:
    row = service.jobs.as_known(row)
    summary, error = _stored_summary(service, row), row.error
    if isinstance(service.cache, ApprovedModels):
        check_approved(row.approval)
        # Small groups are found in the model's file, so without it there is no summary.
        summary = summary.without_patient_ids() if summary and service.cache.is_usable(row.id) else None
        error = _UNAVAILABLE if error else None
    owner = next((owner for owner in row.owners if owner.id == cohort_id), row.owners[0])
    spec = stored_spec(row.spec)
    return ModelInfo(
        **dict(spec),
        endpoint_title=spec.endpoint,
        **{name: getattr(row, name) for name in ("id", "status", "progress", "cancelled", "created_at")},
        cohort_id=owner.id,
        cohort_name=owner.name,
        cohort_ids=[owner.id for owner in row.owners],
        cohort_revision=owner.revision,
        out_of_date=owner.out_of_date,
        only_newer_data=owner.out_of_date and _has_only_newer_data(service, row),
        synthetic=owner.synthetic,
        error=error,
        error_code=error.code if error else None,
        approval=approval_info(service, row),
        summary=summary,
    )


def _stored_summary(service: Service, row: ModelRow) -> ModelSummary | None:
    """A summary stored by an earlier release gets its odds ratios from the model's file."""
    if row.summary is None:
        return None
    summary = ModelSummary.model_validate(row.summary)
    if summary.odds_ratios or not summary.covariate_effects:
        return summary
    try:
        return summary.with_odds_ratios(service.cache.odds_ratios(row.id))
    except (NotReadyError, ModelFileError):
        return summary


def _has_only_newer_data(service: Service, row: ModelRow) -> bool:
    """Drafts are not judged, since a list of them would have to load each."""
    if row.approval != "approved" or row.status != "ready":
        return False
    found = monitor_model(service, row.id)
    return not (found.corrected or found.refusal)


def approval_info(service: Service, row: ModelRow | DvhModelRow) -> ApprovalInfo:
    return ApprovalInfo(
        state=row.approval,
        by=row.approval_by,
        at=row.approval_at,
        needs_two=service.settings.second_approver,
        first_by=row.first_approval_by,
        first_at=row.first_approval_at,
    )


def preview_fit(service: Service, cohort_id: str, spec: FitSpec) -> FitPreview:
    """What a fit would rest on, without fitting.

    A fault in the specification is part of the answer, since a form passes through many on its way.
    """
    cohort, values = settled_cohort(service, cohort_id)[0], None
    try:
        values = endpoint_values(cohort, spec.outcome)
        plan = prepare(cohort, spec)
    except InputError as error:
        return FitPreview(refusal=NoticeInfo(**error.notice.plain()), values=values)
    sample = plan.sample
    restating, omitted = screen(cohort, plan.spec, sample)
    schedules = fractionation_of(cohort, plan.spec.organ, sample)
    warnings = [*(schedules.warnings() if schedules else ()), *data_warnings(sample, plan.spec)]
    return FitPreview(
        saved_by_imputing=_saved_by_imputing(cohort, plan),
        values=values,
        endpoint=plan.spec.endpoint,
        definition=sample.definition,
        flow=patient_flow(sample),
        patients=sample.size,
        events=sample.endpoint.events,
        censored=int((~sample.endpoint.followed).sum()),
        notices=[NoticeInfo(**Notice.of(text).plain()) for text in warnings],
        restatements=covariate_proxies(sample) + restating,
        covariates=list(plan.spec.covariates),
        omitted=omitted,
    )


def _saved_by_imputing(cohort: Cohort, plan: FitPlan) -> int:
    spec, sample = plan.spec, plan.sample
    if spec.missing == "drop" and sample.left_out:
        try:
            options = replace(sample_options(spec), impute=True)
            sample = draw_sample(cohort, spec.organ, spec.outcome, spec.covariates, options)
        except InputError:
            return 0
    return 0 if sample.imputed is None else int(sample.imputed.any(axis=1).sum())
