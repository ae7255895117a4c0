"""A scorecard on the store's models and protocols, as far as the caller's role may see them."""

from collections.abc import Sequence
from functools import partial

from isorisk.limits.goal import Protocol
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.protocols.documents import ProtocolReading
from isorisk.protocols.protocol_files import read_protocol
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.sample.spec import stored_spec
from isorisk.scorecards.assemble_card import make_scorecard
from isorisk.scorecards.card import ModelUsed, ProtocolUsed, Scorecard
from isorisk.scorecards.model_choice import Candidate, current
from isorisk.scorecards.request import ScorecardRequest
from isorisk.service.context import Service
from isorisk.service.models import dvh_models
from isorisk.service.models.cache import check_approved
from isorisk.service.models.model_catalogue import approval_info
from isorisk.service.protocols.protocol_catalogue import get_protocol
from isorisk.service.published.server_library import get_entry, list_library
from isorisk.store.model_rows import ModelRow


def score_plans(
    service: Service, files: Sequence[NamedFile], request: ScorecardRequest, goals: Protocol | None = None
) -> Scorecard:
    """Score one patient's plans, against `goals` if they are given and else against the request's protocol.

    The audit log gets the models' ids and the number of plans, and nothing of the patient.
    """
    protocol, stored = (goals, None) if goals else _protocol(service, request)
    card = make_scorecard(
        files,
        request,
        _candidates(service, request.model_ids),
        protocol,
        stored,
        library=_library(service, request, stored),
        dvh_models=dvh_models.candidates(service, request.dvh_model_ids),
        asked_for=request.model_ids is not None,
        limits=service.settings.limits,
    )
    used = sorted({row.published.id for organ in card.organs for row in organ.risks if row.published})
    predicting = [each.id for each in card.dvh_models if not each.unused]
    service.audit(
        "scorecard made",
        stored.id if stored and stored.id else "scorecard",
        plans=len(card.plans),
        models=[model.id for model in card.models if not model.unused],
        **{"dvh_models": predicting} if predicting else {},
        **{"published": used} if used else {},
        **{"version": stored.version} if stored else {},
    )
    return card


def _protocol(
    service: Service, request: ScorecardRequest
) -> tuple[Protocol | ProtocolReading | None, ProtocolUsed | None]:
    if request.protocol_id is None:
        if request.protocol_version:
            raise bad_option("protocol_version: give the protocol_id too.")
        text = (request.protocol_text or "").strip()
        return read_protocol(request.protocol_text or "") if text else None, None
    if request.protocol_text:
        raise bad_option("Give a protocol_id or a protocol_text, not both.")
    found = get_protocol(service, request.protocol_id, request.protocol_version)
    return found.protocol, ProtocolUsed(**{name: getattr(found, name) for name in ProtocolUsed.model_fields})


def _library(
    service: Service, request: ScorecardRequest, stored: ProtocolUsed | None
) -> list[PublishedModel]:
    """The published models to consider. Unless asked for, there are none beside named models or under a
    synthetic protocol, whose own models they would displace.
    """
    if request.published.ids is not None:
        return [get_entry(service, each).model() for each in dict.fromkeys(request.published.ids)]
    if request.model_ids is not None or (stored and stored.synthetic):
        return []
    return [each.model() for each in list_library(service) if each.enabled]


def _candidates(service: Service, model_ids: Sequence[str] | None) -> list[Candidate]:
    is_planner = service.actor.role == "planner"
    if model_ids is None:
        states = ("approved",) if is_planner else ("approved", "draft")
        # An approved model that cannot be loaded must be heard of, and not give way to a draft.
        rows = [row for row in service.store.models.all() if row.approval in states]
        return current(
            [_candidate(service, row) for row in rows if row.status == "ready" or row.approval == "approved"]
        )
    rows = [service.store.models.get(model_id) for model_id in dict.fromkeys(model_ids)]
    for row in rows if is_planner else ():
        check_approved(row.approval)
    return [_candidate(service, row) for row in rows]


def _candidate(service: Service, row: ModelRow) -> Candidate:
    spec, owner = stored_spec(row.spec), row.owners[0]
    about = ModelUsed(
        id=row.id,
        organ=spec.organ,
        endpoint=spec.endpoint,
        cohort_name=owner.name,
        synthetic=owner.synthetic,
        approval=approval_info(service, row),
        out_of_date=owner.out_of_date,
    )
    return Candidate(about, spec, partial(service.cache.get, row.id))
