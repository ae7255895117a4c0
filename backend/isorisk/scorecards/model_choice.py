"""Which models a scorecard uses: one for each endpoint, and never a synthetic one beside a real one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from isorisk.dvh.structure_names import organ_key
from isorisk.model import Model
from isorisk.notices import Notice
from isorisk.sample.purpose import Purpose
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.card import ModelUsed
from isorisk.scorecards.matching import Organs

_NOT_MIXED = Notice(
    "synthetic_not_used", "It was fitted to a synthetic cohort, and models of real ones apply."
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stored or given model that a scorecard might use. It is loaded only if it applies."""

    about: ModelUsed
    spec: FitSpec
    load: Callable[[], Model]

    @classmethod
    def of(cls, model: Model) -> "Candidate":
        about = ModelUsed(
            id=model.id,
            organ=model.spec.organ,
            endpoint=model.endpoint,
            cohort_name=None,
            synthetic=model.fitted.sample.synthetic,
            approval=None,
        )
        return cls(about, model.spec, lambda: model)

    @property
    def organs(self) -> tuple[str, ...]:
        return self.spec.organ, *self.spec.other_organs

    @property
    def purpose(self) -> Purpose:
        """What makes two models rivals on a scorecard.

        A scorecard matches organs by their synonyms too, and has one row whatever the contours' axis.
        """
        own = Purpose.of(self.spec, self.about.synthetic)
        return own._replace(organ=organ_key(self.spec.organ), volume_axis="")

    @property
    def unapproved(self) -> bool:
        return self.about.approval is not None and self.about.approval.state != "approved"


def current(newest_first: Sequence[Candidate]) -> list[Candidate]:
    """The model to use for each endpoint: the approved one, else the newest. Of two that are approved, the one
    on relative volumes.
    """
    chosen: list[Candidate] = []
    for each in sorted(
        newest_first, key=lambda c: (c.unapproved, not c.unapproved and c.spec.volume_axis != "relative")
    ):
        if not any(each.purpose.same_as(other.purpose) for other in chosen):
            chosen.append(each)
    return chosen


def reasons_to_skip(candidates: Sequence[Candidate], organs: Organs, *, asked_for: bool) -> dict[str, Notice]:
    """By id, the models that do not apply to these plans. Those that were `asked_for` always get a row."""
    skipped = {}
    for each in () if asked_for else candidates:
        organ = organs.of_model(each.spec.organ)
        if all(match.status in ("unmatched", "left_out") for match in organ.matches):
            skipped[each.about.id] = organ.why_not(0)
    if not asked_for and any(
        not each.about.synthetic and each.about.id not in skipped for each in candidates
    ):
        skipped |= {each.about.id: _NOT_MIXED for each in candidates if each.about.synthetic}
    return skipped
