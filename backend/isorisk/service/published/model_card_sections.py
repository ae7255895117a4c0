"""The model card's account of the cohort, and its comparison with published models."""

from collections.abc import Sequence

from pydantic import BaseModel, Field

from isorisk.assessment.published.patients import CohortInputs
from isorisk.assessment.published.validation_report import PublishedScores
from isorisk.assessment.reporting import SMALLEST_GROUP, CohortReport, cohort_report, without_small_groups
from isorisk.model import Model
from isorisk.notices import InputError, Notice
from isorisk.ntcp.published.entry import PublishedId
from isorisk.ntcp.published.forms import ExcessRiskForm
from isorisk.results import NoticeInfo
from isorisk.service.context import Service
from isorisk.service.published.server_library import LibraryModel, get_entry, list_library
from isorisk.service.published.stored_validation import beside_local

_MOST_BY_DEFAULT = 3
_FEW_APART = NoticeInfo(
    code="withheld",
    text="This comparison leaves out a few patients, whose outcomes it would give away. A physicist can see it.",
)
_OTHER_ENDPOINT = Notice(
    "endpoint_unconfirmed",
    "No physicist has said that the two endpoints are the same, so there is no advice on the published model, "
    "and only its AUC can be compared.",
)


class CardChoice(CohortInputs):
    published_id: PublishedId
    same_endpoint: bool = Field(
        default=False, description="A physicist's word that its endpoint is this model's. Advice needs it."
    )


class CardComparison(BaseModel):
    published_id: str
    name: str
    published_endpoint: str
    same_endpoint: bool
    validation: PublishedScores | None = None
    advice: str | None = Field(default=None, description="The closed test's, and only with `same_endpoint`.")
    refusal: NoticeInfo | None = None


def describe_cohort(model: Model) -> CohortReport:
    return cohort_report(
        model.fitted.sample, model.spec.organ, *model.cross_validation.headline, model.spec.seed
    )


def compare_published(
    service: Service, model: Model, chosen: Sequence[CardChoice] | None
) -> list[CardComparison]:
    """Compare a local model with published ones.

    By default with the enabled models of its organs, and with historical ones only where there is no other.
    """
    if chosen is None:
        found = [each for each in list_library(service) if _applies(each, model)]
        found = sorted(
            [each for each in found if not each.historical] or found, key=lambda e: e.preference or 0
        )
        chosen = [CardChoice(published_id=each.id) for each in found[:_MOST_BY_DEFAULT]]
    return [_compared(service, model, choice) for choice in chosen]


def _applies(entry: LibraryModel, model: Model) -> bool:
    if not entry.enabled or entry.preference is None or isinstance(entry.formula, ExcessRiskForm):
        return False
    try:
        return bool(entry.model().matches([model.spec.organ, *model.spec.other_organs]))
    except InputError:
        return False


def _compared(service: Service, model: Model, choice: CardChoice) -> CardComparison:
    entry = get_entry(service, choice.published_id)
    # Columns and organs of the caller's choosing would open the whole cohort to a planner.
    if choice.columns or choice.structures or isinstance(choice.fractions, str) or choice.same_endpoint:
        service.require_physicist()
    about = CardComparison(
        published_id=entry.id,
        name=entry.name,
        published_endpoint=entry.endpoint,
        same_endpoint=choice.same_endpoint,
    )
    try:
        found = beside_local(service, entry.model(), model.id, choice)
    except InputError as error:
        return about.model_copy(update={"refusal": _general(error.notice)})
    if service.actor.role == "planner" and 0 < model.fitted.sample.size - found.patients < SMALLEST_GROUP:
        return about.model_copy(update={"refusal": _FEW_APART})
    doubts = [each.notice() for each in found.notices]
    if not choice.same_endpoint:
        doubts = [_OTHER_ENDPOINT, *(each for each in doubts if each.code != "small_cohort")]
    notices = list(map(_general, doubts))
    shown = {
        "scores": without_small_groups(found.scores),
        "local": found.local and without_small_groups(found.local),
        "notices": notices,
        "warnings": [each.text for each in notices],
    }
    scores = PublishedScores.model_validate(dict(found) | shown)
    return about.model_copy(
        update={"validation": scores, "advice": found.message if choice.same_endpoint else None}
    )


def _general(notice: Notice) -> NoticeInfo:
    """Without what one patient had."""
    if not notice.fields.get("example"):
        return NoticeInfo(**notice.plain())
    kind = str(notice.fields.get("why", notice.code)).replace("_", " ")
    lead = f"Left out: {notice.fields['count']}" if notice.code == "left_out" else "For some patients"
    return NoticeInfo(code=notice.code, text=f"{lead}: {kind}. A validation of this model says more.")
