"""What the whole-plan models answer, as Python returns it and REST sends it."""

from typing import Literal, TypeAlias

from pydantic import Field

from isorisk.results import Interval, ModelResult, Result, Warned

Method: TypeAlias = Literal["functional", "lkb", "mean_dose", "ensemble"]
PlanVerdict: TypeAlias = Literal["lower", "higher", "inconclusive", "extrapolated"]

PROFILE_DROP = 3.841458820694124 / 2
"""How far the log-likelihood falls at a 95% limit."""

NO_RESPONSE = "Not identifiable: this cohort shows no rise in risk with {}."


class FunctionalFit(Result):
    """α: the log-odds added if the whole organ received each dose, with its pointwise band."""

    dose_gy: list[float]
    alpha: list[Interval]


class LkbFit(Result):
    """Lyman-Kutcher-Burman, with profile-likelihood limits. A limit that the data leave open is null."""

    identifiable: bool
    separated: bool = Field(default=False, description="True when one gEUD parts the outcomes completely.")
    td50_gy: Interval = Interval()
    m: Interval = Interval()
    n: Interval = Interval()
    log_likelihood: float | None = None
    message: str


class MeanDoseFit(Result):
    """Logistic regression on mean dose and the covariates, with bootstrap intervals."""

    identifiable: bool
    odds_ratio_per_gy: Interval = Interval()
    d50_gy: Interval = Field(
        default=Interval(), description="The mean dose for a 50% risk at average covariates."
    )
    message: str


class WholePlanSummary(ModelResult, Warned):
    functional: FunctionalFit
    lkb: LkbFit
    mean_dose: MeanDoseFit


class ByMethod(Result):
    """One figure from each whole-plan model; empty where a model is not identifiable."""

    functional: Interval = Interval()
    lkb: Interval = Interval()
    mean_dose: Interval = Interval()
    ensemble: Interval = Field(
        default=Interval(), description="The headline, where the model has an ensemble."
    )


class Metric(Result):
    name: str = Field(examples=["V40Gy", "D2%", "Dmean"])
    value: float | None
    unit: Literal["Gy", "fraction", "cc"]


class PlanRisk(Result, Warned):
    """One plan. Its doses are on the model's scale, which `dose_label` names."""

    label: str = Field(description="`A`, `B` and so on, in the order given.")
    plan: str
    structure: str
    ntcp: ByMethod
    refusal: str | None = Field(default=None, description="Why the plan has no NTCP.")
    flags: list[str] = Field(default=[], description="Why its NTCP is an extrapolation or may be too low.")
    flag_codes: list[str] = Field(default=[], description="The code of the refusal, or of each flag.")
    in_range: bool | None = Field(default=None, description="Whether it stays within the cohort's curves.")
    metrics: list[Metric] = Field(default=[], description="From the full curve.")
    dose_gy: list[float] = Field(default=[], description="The curve, thinned for drawing.")
    volume: list[float] = Field(default=[], description="In the model's `volume_unit`.")


class PlanDifference(Result):
    """The NTCP of `plan` less that of `reference`. Both are taken in each resample, so the interval is paired."""

    plan: str
    reference: str
    difference: ByMethod
    verdict: PlanVerdict = Field(description="Of `plan` against `reference`, by the headline.")
    reason: str


class PlanComparison(ModelResult, Warned):
    """One patient's risk under each plan. It is not the effect of a constraint."""

    estimator: Literal["ensemble", "functional"] = Field(
        default="functional", description="Which figure is the headline."
    )
    dose_label: str
    plans: list[PlanRisk]
    differences: list[PlanDifference]

    rows_in = "plans"
