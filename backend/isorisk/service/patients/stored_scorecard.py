"""A scorecard on the store's models and protocols, as far as the caller's role may see them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from isorisk.limits.goal import Protocol
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.protocols.documents import ProtocolReading
from isorisk.protocols.formats.spreadsheet import write_csv
from isorisk.protocols.protocol_files import read_protocol
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import NoticeInfo
from isorisk.sample.spec import stored_spec
from isorisk.scorecards.assemble_card import make_scorecard
from isorisk.scorecards.card import ModelUsed, ProtocolUsed, Scorecard
from isorisk.scorecards.card_models import OnOffer
from isorisk.scorecards.many_patients import ScoredPatients, score_each
from isorisk.scorecards.model_choice import Candidate
from isorisk.scorecards.request import ScorecardRequest
from isorisk.service.access.planner_view import shown
from isorisk.service.context import Service
from isorisk.service.models import dvh_models
from isorisk.service.models.cache import check_approved
from isorisk.service.models.model_approval import model_trust
from isorisk.service.models.model_catalogue import approval_info
from isorisk.service.models.monitoring import monitor_entry
from isorisk.service.protocols.protocol_catalogue import get_protocol
from isorisk.service.published.server_library import by_state, get_entry
from isorisk.store.errors import DISK_FULL, is_disk_full
from isorisk.store.model_rows import ModelRow


def score_plans(
    service: Service, files: Sequence[NamedFile], request: ScorecardRequest, goals: Protocol | None = None
) -> Scorecard:
    """Score one patient's plans, against `goals` if they are given and else against the request's protocol.

    The audit log gets the models' ids and the number of plans, and nothing of the patient.
    """
    protocol, stored = (goals, None) if goals else _protocol(service, request)
    offer = on_offer(service, request, stored)
    card = make_scorecard(files, request, offer, protocol, stored, service.settings.limits)
    try:
        _audit(service, card)
    except Exception as error:
        if not is_disk_full(error):
            raise
        unlogged = DISK_FULL.reworded(
            "The server's disk is full, so this scorecard is not in the audit log. Tell IT."
        )
        told = {
            "warnings": [*card.warnings, unlogged],
            "notices": [*card.notices, NoticeInfo(**unlogged.plain())],
        }
        return card.model_copy(update=told)
    return card


def score_patients(service: Service, files: Sequence[NamedFile], request: ScorecardRequest) -> ScoredPatients:
    """Score many patients by one protocol. The audit log gets the number of rows, and nothing of any patient."""
    protocol, stored = _protocol(service, request)
    offer, limits = on_offer(service, request, stored), service.settings.limits
    # Each model's trust summary is the same for every patient.
    local = [replace(each, trust=cache(each.trust)) for each in offer.local]
    offer = replace(offer, local=local, dvh_models=())
    found = score_each(
        files,
        request,
        limits,
        lambda own, question: make_scorecard(own, question, offer, protocol, stored, limits, advice=False),
    )
    service.audit("patients scored", (stored.id if stored else None) or "scorecard", rows=len(found.rows))
    return found


def patients_csv(found: ScoredPatients) -> bytes:
    """A row for each plan, and a column for each goal and each end of a risk. Risks are fractions."""
    goals = list(dict.fromkeys(name for row in found.rows for name in row.goals))
    risks = list(dict.fromkeys(name for row in found.rows for name in row.risks))
    ends = {"estimate": "", "lower": ", lower", "upper": ", upper"}
    headings = [*goals, *(name + suffix for name in risks for suffix in ends.values())]
    return write_csv(
        ["patient", "plan", "error", "complete", "synthetic", *headings, "notes"],
        (
            [
                *(row.patient, row.plan, row.error.text if row.error else None, row.complete, row.synthetic),
                *map(row.goals.get, goals),
                *(getattr(row.risks.get(name), end, None) for name in risks for end in ends),
                " ".join(row.notes),
            ]
            for row in found.rows
        ),
    )


def _audit(service: Service, card: Scorecard) -> None:
    used = sorted({row.published.id for organ in card.organs for row in organ.risks if row.published})
    predicting = [each.id for each in card.dvh_models if not each.unused]
    stored = card.protocol if card.protocol and card.protocol.id else None
    confirmed = sorted({each.code for plan in card.plans for each in plan.course.confirmed})
    service.audit(
        "scorecard made",
        stored.id if stored and stored.id else "scorecard",
        plans=len(card.plans),
        models=[model.id for model in card.models if not model.unused],
        **{"dvh_models": predicting} if predicting else {},
        **{"published": used} if used else {},
        **{"version": stored.version} if stored else {},
        **{"confirmed": confirmed} if confirmed else {},
    )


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


def on_offer(service: Service, request: ScorecardRequest, stored: ProtocolUsed | None) -> OnOffer:
    """Unless asked for, there are no published models beside named ones, or under a synthetic protocol, whose own
    models they would displace.
    """
    library, not_enabled = list[PublishedModel](), list[PublishedModel]()
    if request.published.ids is not None:
        library = [get_entry(service, each).model() for each in dict.fromkeys(request.published.ids)]
    elif request.model_ids is None and not (stored and stored.synthetic):
        library, not_enabled = by_state(service)
    return OnOffer(
        _candidates(service, request.model_ids),
        library,
        dvh_models.candidates(service, request.dvh_model_ids),
        asked_for=request.model_ids is not None,
        not_enabled=not_enabled,
        own_names=service.store.structure_names.all(),
        trust_of=lambda model: found.trust_items() if (found := monitor_entry(service, model)) else (),
    )


def _candidates(service: Service, model_ids: Sequence[str] | None) -> list[Candidate]:
    is_planner = service.actor.role == "planner"
    if model_ids is None:
        states = ("approved",) if is_planner else ("approved", "draft")
        # An approved model that cannot be loaded must be heard of, and not give way to a draft.
        rows = [row for row in service.store.models.all() if row.approval in states]
        return [
            _candidate(service, row) for row in rows if row.status == "ready" or row.approval == "approved"
        ]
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
    return Candidate(
        about,
        spec,
        partial(service.cache.get, row.id),
        lambda: shown(service, model_trust(service, row.id, calibration=False)),
    )
