"""The effects of interventions, as Python returns them and REST sends them."""

from typing import Literal, TypeAlias

from pydantic import Field, computed_field

from isorisk.limits.sets import LimitData
from isorisk.results import Grid, Interval, ModelResult, Result, Warned
from isorisk.wording import ShownRisks

Verdict: TypeAlias = Literal["benefit", "inconclusive", "unsupported"]
INTERVALS = (
    "ntcp_observed",
    "ntcp_constrained",
    "risk_ratio",
    "risk_difference",
    "model_based",
    "doubly_robust",
)


class Support(Result):
    """How much of the cohort stands behind a constraint's effect."""

    patients_meeting: int | None
    share_meeting: float | None
    effective_sample_size: float | None
    max_weight: float | None


class Counts(Result):
    """The plain evidence, with no adjustment. Under censoring, the events are those seen by the horizon."""

    met_patients: int
    met_events: int
    failed_patients: int
    failed_events: int


class OrganShift(Result):
    """What the plans that met a constraint did to an organ that the effect holds as it was."""

    organ: str
    mean_gy: float = Field(description="Its mean dose, averaged over the cohort.")
    change_gy: Interval = Field(description="Above 0 where meeting the constraint went with more dose here.")


class EValue(Result):
    """The risk ratio that an unmeasured confounder would need, with both the dose and the toxicity."""

    estimate: float | None = Field(description="To explain the estimated risk ratio away.")
    limit: float | None = Field(description="To bring the interval to no change; 1 when it is there already.")


class Effect(ModelResult, Warned):
    """What imposing a constraint would do to the cohort's complication risk. `Model.effect` gives one.

    Example:
        >>> effect = model.effect("V40Gy <= 30%")
        >>> effect.verdict, effect.limits[0].dose_gy
        ('benefit', 40.0)
    """

    constraint: str = Field(description="The canonical text.")
    limits: list[LimitData] = Field(
        default=[], description="Each limit of the constraint or set, as data. Empty for a tilt."
    )
    dose_gy: float | None = Field(default=None, description="The constraint's dose.")
    volume: float | None = Field(default=None, description="The constraint's volume limit.")
    estimator: Literal["ensemble", "surface", "functional"] = Field(
        default="surface",
        description="Which gave the headline. Without an ensemble, `functional` answers sets.",
    )
    ntcp_observed: Interval
    ntcp_constrained: Interval
    risk_ratio: Interval
    risk_difference: Interval
    model_based: Interval = Field(
        description="The surface's own ratio; null where it has none. Under `functional`, that model's."
    )
    doubly_robust: Interval = Field(description="The risk ratio that does not lean on monotonicity.")
    e_value: EValue
    verdict: Verdict
    reason: str = Field(description="Why the verdict is what it is, in one plain sentence.")
    reason_code: str = "uncoded"
    support: Support
    counts: Counts | None = Field(
        default=None, description="Null for a tilt, and where the curves do not say."
    )

    mean_change: Interval | None = Field(
        default=None, description="For a continuous endpoint, in its own unit."
    )
    other_organs: list[OrganShift] = Field(
        default=[], description="Each organ of the model that is not named."
    )

    @computed_field(description="The same figures, rounded for print.")  # type: ignore[prop-decorator]
    @property
    def shown(self) -> ShownRisks:
        return ShownRisks.of(self.ntcp_observed, self.ntcp_constrained, self.risk_difference, self.risk_ratio)

    def flat(self) -> dict[str, str | float | bool | None]:
        """One row of a table. An unsupported effect has no numbers that could be read as an answer."""
        row = (
            self.model_dump(
                exclude={
                    *INTERVALS,
                    "limits",
                    "shown",
                    "e_value",
                    "support",
                    "counts",
                    "notices",
                    "mean_change",
                    "other_organs",
                }
            )
            | self.support.model_dump()
        )
        for name in INTERVALS:
            hidden = self.verdict == "unsupported" and name != "ntcp_observed"
            for end, (_, number) in zip(("", "_lower", "_upper"), getattr(self, name), strict=True):
                row[name + end] = None if hidden else number
        e_value = {"e_value": self.e_value.estimate, "e_value_limit": self.e_value.limit}
        return row | e_value | {"warnings": " ".join(self.warnings)}


class AtLevel(Result):
    """An effect's risks at one time or grade. All but the first are empty when it is unsupported."""

    ntcp_observed: Interval
    ntcp_constrained: Interval = Interval()
    risk_ratio: Interval = Interval()
    risk_difference: Interval = Interval()

    @computed_field(description="The same figures, rounded for print.")  # type: ignore[prop-decorator]
    @property
    def shown(self) -> ShownRisks:
        return ShownRisks.of(self.ntcp_observed, self.ntcp_constrained, self.risk_difference, self.risk_ratio)


class AtTime(AtLevel):
    time: float
    crude: float | None = Field(
        description="Kaplan-Meier's incidence, or Aalen-Johansen's where death competes."
    )
    at_risk: int | None = Field(description="Null, with `crude`, where it is withheld from a planner.")


class OverTime(ModelResult):
    """The cumulative incidence now and under a constraint, from the second event to the last time with 10 followed."""

    effect: Effect
    times: list[AtTime]


class AtGrade(AtLevel):
    grade: float = Field(description="The risks are of this value or worse.")
    patients: int | None = Field(description="Those who had it or worse; null where withheld from a planner.")


class ByGrade(ModelResult):
    """How a constraint shifts the grades, or a measurement's bins, from the mildest but one to the worst."""

    effect: Effect
    grades: list[AtGrade]


class Profile(ModelResult):
    """The effect of each volume limit at one dose, from the strictest to the loosest."""

    dose_gy: float
    effects: list[Effect]


class BenefitMap(ModelResult):
    """Estimates for every constraint, as doses x volume limits. The ratio is None where unsupported."""

    dose_gy: list[float]
    volume: list[float]
    risk_ratio: Grid
    ntcp_constrained: Grid
    share_meeting: Grid
    supported: list[list[bool]]
    benefit: list[list[bool]] = Field(
        default=[], description="Where that constraint, alone, gets the verdict `benefit`."
    )


class Suggestion(Result):
    """A constraint whose benefit survives the search."""

    effect: Effect
    simultaneous_risk_ratio: Interval = Field(description="The interval that allows for the search.")
    simultaneous_ntcp: Interval = Field(description="The constrained NTCP, allowing for the search.")


class Suggestions(ModelResult):
    """The finder's best constraints, best first; `message` says what was found or why nothing was."""

    suggestions: list[Suggestion]
    constraints_searched: int
    critical_value: float | None = Field(description="What stands in for 1.96 in the simultaneous band.")
    message: str


class Contribution(Result):
    """One constraint of a set."""

    constraint: str
    alone: Effect = Field(description="Imposed on its own.")
    added: Effect | None = Field(
        description="Imposed on top of the others: `ntcp_observed` is the risk under the others alone, and "
        "`support` counts among the plans that met them. Null when the set is unsupported or has one constraint."
    )


class ProtocolEffect(ModelResult):
    """What imposing a set of constraints together would do."""

    effect: Effect
    constraints: list[Contribution]
