"""What the finder is asked, and what it answers."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pydantic import Field

from isorisk.effects.answers import Effect, Question, Verdict
from isorisk.limits.sets import LimitData
from isorisk.notices import InputError
from isorisk.results import Interval, ModelResult, Result

MOST_SUGGESTIONS, MOST_LIMITS = 10, 4

Finding: TypeAlias = Literal[
    "found", "no_limits", "no_dose_response", "share_out_of_reach", "target_out_of_reach", "benefit_unsure"
]


@dataclass(frozen=True)
class Request:
    """The arguments of `Model.find`, checked."""

    target_ntcp: float | None
    min_share: float | None
    count: int
    most_limits: int | None
    by: Question

    def __post_init__(self) -> None:
        for name, share in (("target_ntcp", self.target_ntcp), ("min_share", self.min_share)):
            if share is not None and not 0 <= share <= 1:
                raise InputError(
                    f"{name} is {share:g}. Give a fraction from 0 to 1: 0.2 stands for 20%.", "out_of_range"
                )
        for name, given, most in (
            ("count", self.count, MOST_SUGGESTIONS),
            ("most_limits", self.most_limits, MOST_LIMITS),
        ):
            if given is not None and given not in range(1, most + 1):
                raise InputError(f"{name} is {given}. Give a whole number from 1 to {most}.", "out_of_range")


class Suggestion(Result):
    """A limit or a set that the finder chose. The two intervals are of the answer that it ranked by."""

    effect: Effect
    simultaneous_risk_ratio: Interval = Field(description="The interval that allows for the search.")
    simultaneous_ntcp: Interval = Field(description="The constrained NTCP, allowing for the search.")
    text: str = Field(default="", description="Those figures and the share of plans, in a sentence.")


class TradePoint(Result):
    """The best limit or set that a share of plans met, or would pass."""

    constraint: str
    limits: list[LimitData]
    share_meeting: float
    ntcp: Interval = Field(description="Allowing for the search.")
    benefit: bool = Field(description="Whether its benefit holds after allowing for the search.")


class Tier(Result):
    """The limits for one part of the cohort, and that part's answer."""

    subgroup: list[str] = Field(description="The conditions that choose these patients.")
    constraint: str
    limits: list[LimitData]
    share_meeting: float | None
    ntcp_observed: Interval
    ntcp: Interval = Field(description="It does not allow for the search. Empty where unsupported.")
    verdict: Verdict


class Tiers(Result):
    """Looser limits for a group that cannot meet those of the other patients."""

    others: Tier
    group: Tier
    ntcp: float | None = Field(description="The whole cohort's risk with both tiers, if each has an answer.")
    text: str


class Suggestions(ModelResult):
    """The finder's best limits or sets, best first. `message` says what was found, or why nothing was."""

    by: Question = "past_plans"
    suggestions: list[Suggestion] = Field(
        description="Each meets the request, with a benefit that the search leaves."
    )
    nearest: Suggestion | None = Field(
        default=None, description="With no suggestion: the nearest that it came."
    )
    tiers: Tiers | None = None
    trade: list[TradePoint] = Field(
        default=[], description="The risk against the share of plans, by rising share."
    )
    ntcp_observed: Interval = Interval()
    constraints_searched: int
    critical_value: float | None = Field(description="What stands in for 1.96 in the simultaneous band.")
    finding: Finding = Field(default="found", description="The reason in `message`, for a program.")
    message: str

    rows_in = "suggestions"
