"""Whether a stored protocol worked, beside what was promised when it was saved."""

from datetime import date

from pydantic import Field

from isorisk.assessment.monitoring.adoption import Adoption, adoption
from isorisk.inputs import StoredId, Strict, examples
from isorisk.notices import InputError
from isorisk.protocols.constraints import organ_constraints
from isorisk.service.cohorts.renamed_organs import with_current_organs
from isorisk.service.context import Service
from isorisk.service.models.model_catalogue import settled_cohort
from isorisk.service.protocols.evidence import Promise
from isorisk.service.protocols.protocol_catalogue import get_protocol


class OutcomeRequest(Strict):
    model_config = examples({"since": "2024-01-01"})

    since: date = Field(description="The day from which the protocol was in use.")
    model_id: StoredId | None = Field(default=None, description="By default, that of the version's evidence.")
    dated_by: str | None = Field(
        default=None,
        max_length=200,
        description="The column of treatment dates; by default found by its heading.",
    )


class ProtocolOutcome(Adoption):
    promised: Promise | None = Field(
        description="Re-planning's answer when the version was saved, if that was for all patients and this endpoint."
    )


def protocol_outcome(
    service: Service, protocol_id: str, number: int | None, asked: OutcomeRequest
) -> ProtocolOutcome:
    """Before and after, in the current revision of the model's cohort."""
    saved = get_protocol(service, protocol_id, number)
    evidence = saved.evidence
    if (model_id := asked.model_id or (evidence.model_id if evidence else None)) is None:
        raise InputError(
            "This version was saved with no evidence. Choose the model to judge it by.", "no_evidence"
        )
    model, owner = service.cache.get(model_id), service.store.models.get(model_id).owners[0]
    organs = [model.spec.organ, *model.spec.other_organs]
    goals = organ_constraints(saved.protocol, organs, model.fitted.sample.eqd2_alpha_beta)
    if not goals.text:
        raise InputError(f"No goal is a limit on {' or '.join(organs)}. Choose another model.", "no_evidence")
    cohort, spec = settled_cohort(service, owner.id)[0], with_current_organs(service, owner.id, model.spec)
    found = adoption(spec, model.plan_models, model.labels, cohort, goals.text, asked.since, asked.dated_by)
    comparable = evidence and not evidence.subgroup and evidence.endpoint == model.endpoint
    return ProtocolOutcome(**dict(found), promised=evidence.replanning if evidence and comparable else None)
