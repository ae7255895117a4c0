"""The results that a model gives, as Python returns them and REST sends them.

Doses are Gy and volumes are fractions, unless `volume_unit` says cc.
A number that the data cannot give is None.
"""

from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from isorisk.cohort.variables import Variable
from isorisk.version import __version__

Verdict: TypeAlias = Literal["benefit", "inconclusive", "unsupported"]
Grid: TypeAlias = list[list[float | None]]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, protected_namespaces=())


class ModelResult(Result):
    """A result that names the model and the release behind it."""

    model_id: str
    version: str = __version__
    synthetic: bool = Field(default=False, description="True when the model's cohort is simulated.")
    volume_unit: Literal["fraction", "cc"] = Field(
        default="fraction", description="The unit of every volume here: `cc` for a model on an absolute axis."
    )
    population: str | None = Field(
        default=None,
        description="The subgroup or kind of patient that this is for; null for the whole cohort.",
    )


class Interval(Result):
    """An estimate with its 95% interval."""

    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None


class Support(Result):
    """How much of the cohort stands behind a constraint's effect."""

    patients_meeting: int | None
    share_meeting: float | None
    effective_sample_size: float | None
    max_weight: float | None


class EValue(Result):
    """The risk ratio that an unmeasured confounder would need, with both the dose and the toxicity."""

    estimate: float | None = Field(description="To explain the estimated risk ratio away.")
    limit: float | None = Field(description="To bring the interval to no change; 1 when it is there already.")


class Effect(ModelResult):
    """What imposing a constraint would do to the cohort's complication risk."""

    constraint: str = Field(description="The canonical text.")
    dose_gy: float | None = Field(default=None, description="The constraint's dose.")
    volume: float | None = Field(default=None, description="The constraint's volume limit.")
    ntcp_observed: Interval
    ntcp_constrained: Interval
    risk_ratio: Interval
    risk_difference: Interval
    model_based: Interval = Field(description="The model's risk ratio with its bootstrap interval.")
    doubly_robust: Interval = Field(description="The risk ratio that does not lean on monotonicity.")
    e_value: EValue
    verdict: Verdict
    reason: str = Field(description="Why the verdict is what it is, in one plain sentence.")
    support: Support
    warnings: list[str]


class SurfaceGrid(ModelResult):
    """The NTCP at exactly each dose and volume. Grids are doses x volumes."""

    dose_gy: list[float]
    volume: list[float]
    ntcp: Grid
    lower: Grid
    upper: Grid
    supported: list[list[bool]]
    lowest_volume: list[float | None] = Field(description="Per dose, the supported region's lower edge.")
    highest_volume: list[float | None] = Field(description="Per dose, the supported region's upper edge.")


class Polyline(Result):
    dose_gy: list[float]
    volume: list[float]


class Contour(Result):
    level: float
    lines: list[Polyline]


class Contours(ModelResult):
    """Iso-probability lines inside the supported region."""

    contours: list[Contour]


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


class CohortCurves(ModelResult):
    """The curves behind a model, with no patient IDs and in no patient order."""

    dose_gy: list[float]
    volume: Grid = Field(description="Patients x doses.")
    event: list[bool | None] = Field(description="Per patient; None when the outcome is not known.")
    mean_with_event: list[float | None]
    mean_without_event: list[float | None]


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


class ModelSummary(ModelResult):
    """What a model was fitted on and how well it fits. Only `exclusions` holds patient IDs."""

    patients: int
    events: int
    censored: int = Field(description="Patients lost to follow-up before the horizon.")
    observed_risk: float = Field(
        description="The share with the event; the Kaplan-Meier risk under censoring."
    )
    endpoint: str = Field(description="The outcome in words, with its horizon.")
    dose_response: DoseResponse
    covariates: list[Variable] = Field(description="What a subgroup or a patient can be described by.")
    volume_axis_top: float
    dose_label: str = Field(description="`Gy`, or `Gy EQD2` after conversion.")
    dose_range_gy: tuple[float, float]
    exclusions: list[Exclusion]
    statistics: Statistics
    covariate_effects: dict[str, Interval] = Field(description="Odds ratio per covariate column.")
    details: dict[str, Any] = Field(description="What only this family reports.")
    starting_constraint: str | None = Field(
        description="A constraint that about half the plans met, chosen without looking at outcomes."
    )
    warnings: list[str]

    def without_patient_ids(self) -> "ModelSummary":
        counted = [exclusion.model_copy(update={"patients": []}) for exclusion in self.exclusions]
        return self.model_copy(update={"exclusions": counted})
