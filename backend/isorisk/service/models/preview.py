"""What a fit would rest on, before it is asked for. Nothing is stored."""

from isorisk.assessment.guard.endpoint_values import endpoint_values
from isorisk.assessment.guard.restating import restating_covariates
from isorisk.assessment.guard.results import FitPreview
from isorisk.assessment.guard.screening import screen
from isorisk.assessment.summary import patient_flow
from isorisk.fitting import prepare
from isorisk.notices import InputError, Notice
from isorisk.results import NoticeInfo
from isorisk.sample.cautions import data_warnings
from isorisk.sample.spec import FitSpec
from isorisk.service.context import Service
from isorisk.service.models.catalogue import settled_cohort


def preview_fit(service: Service, cohort_id: str, spec: FitSpec) -> FitPreview:
    """A fault in the specification is part of the answer, since a form passes through many on its way."""
    cohort, values = settled_cohort(service, cohort_id)[0], None
    try:
        values = endpoint_values(cohort, spec.outcome)
        plan = prepare(cohort, spec)
    except InputError as error:
        return FitPreview(refusal=NoticeInfo(**error.notice.plain()), values=values)
    sample = plan.sample
    restating, omitted = screen(cohort, plan.spec, sample)
    return FitPreview(
        values=values,
        endpoint=plan.spec.endpoint,
        definition=sample.definition,
        flow=patient_flow(sample),
        patients=sample.size,
        events=sample.endpoint.events,
        censored=int((~sample.endpoint.followed).sum()),
        notices=[NoticeInfo(**Notice.of(text).plain()) for text in data_warnings(sample, plan.spec)],
        restatements=restating_covariates(sample) + restating,
        covariates=list(plan.spec.covariates),
        omitted=omitted,
    )
