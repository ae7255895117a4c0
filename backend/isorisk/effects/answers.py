"""The effects of interventions, as Python returns them and REST sends them."""

from typing import Literal, TypeAlias

from pydantic import Field, computed_field

from isorisk.limits.sets import LimitData
from isorisk.results import Grid, Interval, ModelResult, Result, Warned
from isorisk.wording import ShownRisks

Verdict: TypeAlias = Literal["benefit", "inconclusive", "unsupported"]
Basis: TypeAlias = Literal["geometry", "columns", "shoulder", "none"]
Question: TypeAlias = Literal["past_plans", "replanning"]
"""The two things that can be asked of a limit: if plans were like the past ones that met it, or were re-planned."""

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


class ReplannedRisks(Result):
    """The risk if failing plans were pushed until they pass, and no further than their anatomy allows.

    Each range holds the doubt about the dose-response and about how planners behave. All are empty when unsupported.
    """

    ntcp: Interval = Interval()
    risk_ratio: Interval = Interval()
    risk_difference: Interval = Field(default=Interval(), description="At the estimated risk as treated.")
    shown: ShownRisks = Field(default=ShownRisks(), description="The same figures, rounded for print.")


class Replanned(ReplannedRisks, Warned):
    """What a department would get by adopting a limit."""

    verdict: Verdict = Field(description="Its own, which can differ from that of the effect.")
    reason: str = Field(description="Why the verdict is what it is, in one plain sentence.")
    reason_code: str
    share_meeting: float | None = Field(
        default=None, description="The share of all plans that would then pass."
    )
    share_meeting_range: tuple[float, float] | None = Field(
        default=None, description="That share's lowest and highest, over the ways that planners might behave."
    )
    mean_change: Interval | None = Field(
        default=None, description="For a continuous endpoint, in its own unit."
    )
    basis: Basis = Field(
        description="What is known of anatomy: distances from structure sets, clinical columns, the volume at "
        "the prescribed dose, or nothing."
    )
    at_most: bool = Field(
        description="True when too little is known of anatomy. The estimates are then the most that re-planning "
        "could deliver, and each range reaches no change."
    )
    spared: bool | None = Field(description="Whether past plans tried to spare the organ; null if not known.")
    anatomy: str = Field(
        description="What this answer knows of anatomy and of past practice, in plain words."
    )
    advice: str | None = Field(default=None, description="What a physicist could add to sharpen it.")


class Sentences(Result):
    """A constraint's two answers, each as the sentence that every view shows."""

    replanning: str
    past_plans: str


class BothAnswers(ModelResult, Warned):
    """All of an `Effect` but its `supported_part`, so that no REST document contains itself."""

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

    replanned: Replanned | None = Field(default=None, description="Null for a tilt, which no plan fails.")
    sentences: Sentences | None = Field(
        default=None, description="Both answers in plain words. Null for a tilt."
    )
    subgroup: list[str] = Field(
        default=[], description="The conditions on the covariates that choose these patients, if any."
    )

    @computed_field(description="The same figures, rounded for print.")  # type: ignore[prop-decorator]
    @property
    def shown(self) -> ShownRisks:
        return ShownRisks.of(self.ntcp_observed, self.ntcp_constrained, self.risk_difference, self.risk_ratio)


class Effect(BothAnswers):
    """A constraint's two answers.

    The effect's own numbers are the risk if every plan were like the plans of similar patients that met it.
    `replanned` is what re-planning to it would deliver. An unsupported effect has `ntcp_observed` alone.

    Example:
        >>> effect = model.effect("V40Gy <= 30%")
        >>> effect.verdict, effect.limits[0].dose_gy
        ('benefit', 40.0)
    """

    supported_part: BothAnswers | None = Field(
        default=None,
        description="When some groups of patients make the effect unsupported: the effect among all the others.",
    )

    def flat(self) -> dict[str, str | float | bool | None]:
        """One row of a table, with both answers."""
        nested = {"limits", "shown", "e_value", "support", "counts", "notices", "mean_change", "other_organs"}
        row = self.model_dump(
            exclude={*INTERVALS, *nested, "replanned", "supported_part", "sentences", "subgroup"}
        )
        row |= self.support.model_dump()
        intervals = {name: getattr(self, name) for name in INTERVALS}
        for name in ("ntcp", "risk_ratio", "risk_difference"):
            intervals[f"replanned_{name}"] = getattr(self.replanned, name, Interval())
        for name, interval in intervals.items():
            row |= {name: interval.estimate, f"{name}_lower": interval.lower, f"{name}_upper": interval.upper}
        for name in ("verdict", "share_meeting", "basis", "at_most", "spared"):
            row[f"replanned_{name}"] = getattr(self.replanned, name, None)
        e_value = {"e_value": self.e_value.estimate, "e_value_limit": self.e_value.limit}
        return row | e_value | {"warnings": " ".join(self.warnings)}


class Effects(ModelResult):
    """Several constraints' effects, each on its own, in the order asked."""

    effects: list[Effect]

    rows_in = "effects"


class AtLevel(Result):
    """An effect's risks at one time or grade. Where it is unsupported, only `ntcp_observed` has numbers."""

    ntcp_observed: Interval
    ntcp_constrained: Interval = Interval()
    risk_ratio: Interval = Interval()
    risk_difference: Interval = Interval()
    replanned: ReplannedRisks = Field(default=ReplannedRisks(), description="Has its own support.")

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
    extrapolated: bool = Field(
        default=False, description="True where the risks have gone on rising after the cohort's last event."
    )


class OverTime(ModelResult):
    """The cumulative incidence now and under a constraint, from the second event to the last time with 10 followed."""

    effect: Effect
    times: list[AtTime]
    note: str | None = Field(default=None, description="In words, why some times are `extrapolated`.")

    rows_in = "times"


class AtGrade(AtLevel):
    grade: float = Field(description="The risks are of this value or worse.")
    patients: int | None = Field(description="Those who had it or worse; null where withheld from a planner.")


class ByGrade(ModelResult):
    """How a constraint shifts the grades, or a measurement's bins, from the mildest but one to the worst."""

    effect: Effect
    grades: list[AtGrade]

    rows_in = "grades"


class Reversal(Result):
    """A stricter limit whose past plans had a higher risk than those of a looser one."""

    stricter: str
    looser: str
    explanation: str


class Profile(ModelResult):
    """The effect of each volume limit at one dose, from the strictest to the loosest."""

    dose_gy: float
    effects: list[Effect]
    reversals: list[Reversal] = Field(
        default=[], description="Each limit here that looks worse than a looser one, with the reason."
    )

    rows_in = "effects"


class ReplannedCurves(ModelResult):
    """What re-planning to a constraint would do to the DVHs of the model's own organ."""

    constraint: str
    dose_gy: list[float]
    patients: int | None = Field(description="Those whose plans fail it. Null where the curves are withheld.")
    today: list[float] | None = Field(description="Their mean DVH as treated. Null with no plan to re-plan.")
    replanned: list[float] | None = Field(description="Their mean DVH after re-planning.")
    met: list[float] | None = Field(
        description="The mean DVH that the other answer gives those patients: that of similar plans that met it."
    )


class BenefitMap(ModelResult):
    """Estimates for every constraint, as doses x volume limits. The ratio is None where unsupported."""

    by: Question = Field(
        default="past_plans",
        description="By `replanning`, `share_meeting` is the share that would then pass.",
    )
    note: str | None = Field(default=None, description="What to keep in mind when reading this map.")
    dose_gy: list[float]
    volume: list[float]
    risk_ratio: Grid
    ntcp_constrained: Grid
    share_meeting: Grid
    supported: list[list[bool]]
    benefit: list[list[bool]] = Field(
        default=[], description="Where that constraint, alone, gets the verdict `benefit`."
    )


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
