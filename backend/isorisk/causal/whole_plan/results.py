"""What the whole-plan models answer, as Python returns it and REST sends it."""

from typing import Literal, TypeAlias

from pydantic import Field

from isorisk.causal.results import Effect, Interval, ModelResult, Result

Method: TypeAlias = Literal["functional", "lkb", "mean_dose"]
PlanVerdict: TypeAlias = Literal["lower", "higher", "inconclusive", "extrapolated"]


class FunctionalFit(Result):
    """α: the log-odds added if the whole organ received each dose, with its pointwise band."""

    dose_gy: list[float]
    alpha: list[Interval]


class LkbFit(Result):
    """Lyman-Kutcher-Burman, with profile-likelihood limits. A limit that the data leave open is null."""

    identifiable: bool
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


class WholePlanSummary(ModelResult):
    functional: FunctionalFit
    lkb: LkbFit
    mean_dose: MeanDoseFit
    warnings: list[str]


class ByMethod(Result):
    """One figure from each whole-plan model; empty where a model is not identifiable."""

    functional: Interval = Interval()
    lkb: Interval = Interval()
    mean_dose: Interval = Interval()


class Metric(Result):
    name: str = Field(examples=["V40Gy", "D2%", "Dmean"])
    value: float | None
    unit: Literal["Gy", "fraction", "cc"]


class PlanRisk(Result):
    """One plan. Its doses are on the model's scale, which `dose_label` names."""

    label: str = Field(description="`A`, `B` and so on, in the order given.")
    plan: str
    structure: str
    ntcp: ByMethod
    refusal: str | None = Field(default=None, description="Why the plan has no NTCP.")
    flags: list[str] = Field(default=[], description="Why its NTCP is an extrapolation or may be too low.")
    in_range: bool | None = Field(default=None, description="Whether it stays within the cohort's curves.")
    metrics: list[Metric] = Field(default=[], description="From the full curve.")
    dose_gy: list[float] = Field(default=[], description="The curve, thinned for drawing.")
    volume: list[float] = Field(default=[], description="In the model's `volume_unit`.")
    warnings: list[str]


class PlanDifference(Result):
    """The NTCP of `plan` less that of `reference`. Both are taken in each resample, so the interval is paired."""

    plan: str
    reference: str
    difference: ByMethod
    verdict: PlanVerdict = Field(description="Of `plan` against `reference`, by the functional model.")
    reason: str


class PlanComparison(ModelResult):
    """One patient's risk under each plan. It is not the effect of a constraint."""

    dose_label: str
    plans: list[PlanRisk]
    differences: list[PlanDifference]
    warnings: list[str]


class Contribution(Result):
    """One constraint of a set."""

    constraint: str
    alone: Effect = Field(description="Imposed on its own.")
    added: Effect | None = Field(
        description="Imposed on top of the others: `ntcp_observed` is the risk under the others alone, and "
        "`support` counts among the plans that met them. Null when the set is unsupported or has one constraint."
    )


class ProtocolEffect(ModelResult):
    """What imposing a set of constraints together would do. `model_based` is by g-computation."""

    effect: Effect
    constraints: list[Contribution]


class CalibrationGroup(Result):
    """Patients with similar predicted risks."""

    patients: int
    predicted: float
    observed: Interval


class Performance(Result):
    """One model's predictions for patients whom it was not fitted on."""

    method: Method | Literal["no_dose"]
    auc: Interval
    brier: Interval
    calibration_slope: Interval
    observed_to_expected: Interval
    auc_less_functional: Interval = Field(
        description="Paired; below 0 where the functional model does better."
    )
    brier_less_functional: Interval = Field(
        description="Paired; above 0 where the functional model does better."
    )
    calibration: list[CalibrationGroup]


class Validation(ModelResult):
    """Patient-level cross-validation of the whole-plan models."""

    patients: int
    events: int
    folds: int
    repeats: int
    methods: list[Performance]
    warnings: list[str]


class FamilyDeviance(Result):
    """Held-out deviance per patient, averaged over each patient's doses."""

    family: str
    deviance: float | None = None
    less_no_dose: Interval = Field(
        default=Interval(), description="Paired; below 0 where dose helps to predict."
    )
    message: str


class FamilyValidation(ModelResult):
    """Patient-level cross-validation of the marginal structural model's families."""

    folds: int
    no_dose_deviance: float
    families: list[FamilyDeviance]


class ExternalValidation(ModelResult):
    """The fitted models, unchanged, on another cohort. `synthetic` is true if either cohort is."""

    patients: int
    events: int
    outside_range: int = Field(description="Plans that leave the range of the model's own cohort.")
    methods: list[Performance]
    no_dose_deviance: float
    surface: FamilyDeviance
    warnings: list[str]
