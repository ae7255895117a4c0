"""What a model says about itself, and how well it predicts."""

from typing import Any, Literal

from pydantic import Field

from isorisk.cohort.variables import Variable
from isorisk.ntcp.plan_predictions import Method
from isorisk.results import Grid, Interval, ModelResult, Result, Warned


class CurveBand(Result):
    """One standard deviation either side of the mean volume, among the patients with or without the event."""

    event: bool
    patients: int
    lower: list[float | None]
    upper: list[float | None]


class CohortCurves(ModelResult):
    """The curves behind a model, with no patient IDs and in no patient order."""

    dose_gy: list[float]
    volume: Grid = Field(description="Patients x doses.")
    event: list[bool | None] = Field(description="Per patient; None when the outcome is not known.")
    mean_with_event: list[float | None]
    mean_without_event: list[float | None]
    bands: list[CurveBand] | None = Field(
        default=None, description="In place of `volume` and `event`, where planners are shown no single DVH."
    )


class Exclusion(Result):
    """Patients left out of a fit for one reason."""

    reason: str
    count: int
    patients: list[str]


class Statistics(Result):
    """Fit statistics over the patient-dose rows."""

    brier: float
    deviance: float
    effective_parameters: float
    dic: float


class DoseResponse(Result):
    """A patient-level permutation test of whether risk rises with the volume at any dose."""

    p_value: float
    permutations: int
    shown: bool = Field(description="False when the cohort shows no dose-response at the 5% level.")
    message: str


class FlowStep(Result):
    """One line of who was counted. Those `left_out` and `counted` add up to `cohort`; the rest to `counted`."""

    step: Literal["cohort", "left_out", "counted", "event", "no_event", "died", "lost"]
    label: str
    patients: int


class OddsRatio(Result):
    """The odds ratio of one regression column of the surface."""

    term: str = Field(description="Its key in `covariate_effects`.")
    label: str = Field(description="What it compares, with the reference level.")
    odds_ratio: Interval
    withheld: str | None = Field(default=None, description="Why it has no number, if it has none.")


class ModelSummary(ModelResult, Warned):
    """What a model was fitted on and how well it fits. Only `exclusions` holds patient IDs."""

    patients: int
    events: int
    censored: int = Field(description="Patients lost to follow-up before the horizon.")
    observed_risk: float = Field(
        description="The share with the event; under censoring, Kaplan-Meier's or Aalen-Johansen's."
    )
    definition: str = Field(
        default="", description="How the endpoint was read. Empty for release 0.1.0's models."
    )
    flow: list[FlowStep] = Field(
        default=[], description="Who was counted and who was left out. Empty for a subgroup."
    )
    dose_response: DoseResponse
    covariates: list[Variable] = Field(description="What a subgroup or a patient can be described by.")
    volume_axis_top: float
    dose_label: str = Field(description="`Gy`, or `Gy EQD2` after conversion.")
    eqd2_alpha_beta: float | None = Field(default=None, description="The α/β of that conversion, in Gy.")
    horizon_range: tuple[float, float] | None = Field(
        default=None, description="The horizons that this one fit answers."
    )
    measured_doses_gy: list[float] | None = Field(
        default=None,
        description="For a table of a few DVH points, the doses that it measures; null for whole curves.",
    )
    dose_range_gy: tuple[float, float]
    exclusions: list[Exclusion]
    statistics: Statistics
    covariate_effects: dict[str, Interval] = Field(description="Odds ratio per covariate column.")
    odds_ratios: list[OddsRatio] = Field(
        default=[], description="The same, with what each compares and why any is withheld."
    )
    details: dict[str, Any] = Field(description="What only this family reports.")
    starting_constraint: str | None = Field(
        description="A constraint that half the plans met, or more for support, chosen without outcomes."
    )

    def with_odds_ratios(self, ratios: list[OddsRatio]) -> "ModelSummary":
        by_term = {each.term: each.odds_ratio for each in ratios}
        return self.model_copy(update={"odds_ratios": ratios, "covariate_effects": by_term})

    def without_patient_ids(self) -> "ModelSummary":
        counted = [exclusion.model_copy(update={"patients": []}) for exclusion in self.exclusions]
        return self.model_copy(update={"exclusions": counted})


class CalibrationGroup(Result):
    """Patients with similar predicted risks."""

    patients: int
    predicted: float
    observed: Interval


class Scores(Result):
    """How well predicted risks match outcomes."""

    auc: Interval
    brier: Interval
    calibration_slope: Interval
    observed_to_expected: Interval
    calibration: list[CalibrationGroup]


class Performance(Scores):
    """One model's predictions for patients whom it was not fitted on."""

    method: Method | Literal["no_dose"]
    auc_less_functional: Interval = Field(
        description="Paired; below 0 where the functional model does better."
    )
    brier_less_functional: Interval = Field(
        description="Paired; above 0 where the functional model does better."
    )


class Validation(ModelResult, Warned):
    """Patient-level cross-validation of the whole-plan models."""

    patients: int
    events: int
    folds: int
    repeats: int
    methods: list[Performance]

    rows_in = "methods"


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
    ranking: list[str] = Field(
        default=[], description="The families and `no_dose`, by rising deviance. Rank by this, not DIC."
    )

    rows_in = "families"


class ExternalValidation(ModelResult, Warned):
    """The fitted models, unchanged, on another cohort. `synthetic` is true if either cohort is."""

    patients: int
    events: int
    outside_range: int = Field(description="Plans that leave the range of the model's own cohort.")
    methods: list[Performance]
    no_dose_deviance: float
    surface: FamilyDeviance

    rows_in = "methods"
