"""Stored models and library entries, each judged on its cohort's current revision."""

from collections import Counter
from collections.abc import Callable
from typing import get_args

from pydantic import ValidationError

from isorisk.assessment.monitoring.later_cohort import monitor
from isorisk.assessment.monitoring.monitor import NOBODY_NEW, Monitor, MonitorStatus
from isorisk.assessment.monitoring.published import monitor_published
from isorisk.assessment.published.patients import CohortInputs
from isorisk.cohort.cohort import Cohort
from isorisk.notices import CodedError, InputError
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.sample.complete_cases import fitted_patients
from isorisk.sample.spec import FitSpec
from isorisk.service.cohorts.renamed_organs import current_organ, with_current_organs
from isorisk.service.context import Service
from isorisk.service.published.server_library import by_state
from isorisk.store.errors import NotFoundError


def monitor_model(service: Service, model_id: str) -> Monitor:
    """A model that cohorts share is judged on the first of them that has changed."""
    row = service.store.models.get(model_id)
    if (owner := next((each for each in row.owners if each.out_of_date), None)) is None:
        return NOBODY_NEW

    def judge(then: Cohort, now: Cohort) -> Monitor:
        model = service.cache.get(model_id)
        fitted_ids = fitted_patients(then, model.spec.organ, model.fitted.sample)
        return monitor(with_current_organs(service, owner.id, model.spec), model.plan_models, now, fitted_ids)

    return _judged(service, model_id, owner.id, owner.revision, judge)


def monitor_entry(service: Service, model: PublishedModel) -> Monitor | None:
    """None for a model that was not checked or updated on a cohort that this server still has."""
    if (source := model.provenance.source if model.provenance else None) is None:
        return None
    try:
        spec, inputs = FitSpec.model_validate(source.spec), CohortInputs.model_validate(source.inputs)
        current = service.store.cohorts.get(source.cohort_id)
    except (ValidationError, NotFoundError):
        return None

    def judge(then: Cohort, now: Cohort) -> Monitor:
        structures = {
            organ: [current_organ(service, current.id, name) for name in names]
            for organ, names in inputs.structures.items()
        }
        renamed = inputs.model_copy(update={"structures": structures})
        return monitor_published(
            model, renamed, (then, spec), (now, with_current_organs(service, current.id, spec))
        )

    if current.revision == source.revision:
        return NOBODY_NEW
    return _judged(service, model.id, current.id, source.revision, judge)


def monitor_counts(service: Service) -> dict[str, int]:
    """How many approved models and enabled library entries have each status."""
    approved = [
        row for row in service.store.models.all() if row.approval == "approved" and row.status == "ready"
    ]
    found = [monitor_model(service, row.id) for row in approved]
    found += filter(None, (monitor_entry(service, model) for model in by_state(service)[0]))
    counts = Counter(each.status for each in found)
    return {status: counts[status] for status in get_args(MonitorStatus)}


def _judged(
    service: Service, model_id: str, cohort_id: str, revision: int, judge: Callable[[Cohort, Cohort], Monitor]
) -> Monitor:
    """The verdict from the cohort as it was at `revision` and as it is now. It is kept until the cohort changes."""
    cohorts = service.store.cohorts
    current = cohorts.get(cohort_id)
    judged_on, found = service.monitors.get(model_id, ("", NOBODY_NEW))
    if judged_on == current.sha256:
        return found
    try:
        found = judge(cohorts.load(cohort_id, revision), cohorts.load(cohort_id, current.revision))
    except InputError as error:
        found = Monitor.refused(error)
    except CodedError as error:
        # A stored file that cannot be read may come back, so this is not kept.
        return Monitor.refused(error)
    service.monitors[model_id] = current.sha256, found
    return found
