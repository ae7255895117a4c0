"""How a published model did in a cohort."""

from pydantic import Field

from isorisk.assessment.model_description import FlowStep, Scores
from isorisk.assessment.sample_size import SampleSize
from isorisk.ntcp.published.dose_scale import DoseScale
from isorisk.ntcp.published.entry import UpdateMethod
from isorisk.ntcp.published.forms import Formula
from isorisk.results import Result, Warned
from isorisk.version import __version__


class NetBenefit(Result):
    """Vickers's decision curve at one threshold: true positives less weighted false ones, per patient."""

    threshold: float
    published: float
    local: float | None
    act_on_all: float = Field(description="Acting on nobody has a net benefit of 0.")


class ModelUpdate(Result):
    method: UpdateMethod
    log_likelihood: float
    degrees_of_freedom: int = Field(description="Of the test against the refit.")
    p_value: float | None = Field(description="Null for the refit, and for a method that equals it.")
    formula: Formula | None = Field(description="Null where the result is no usable model; see `refusal`.")
    refusal: str | None


class LocalScores(Scores):
    """A local model's scores, cross-validated on the same patients."""

    model_id: str
    method: str


class PublishedScores(Result, Warned):
    """A published model's risks against a cohort's outcomes. It holds nothing of any one patient."""

    published_id: str
    name: str
    endpoint_is_named: bool = Field(default=False, description="Whether `endpoint` is a name that was given.")
    published_endpoint: str = Field(description="Whether it is the same as `endpoint` is for you to judge.")
    endpoint: str
    definition: str = Field(description="How `endpoint` was read, in sentences.")
    flow: list[FlowStep] = Field(description="Who was counted, and who was left out.")
    version: str = __version__
    synthetic: bool
    data_hash: str
    patients: int
    events: int
    censored: int
    structures: dict[str, list[str]]
    columns: dict[str, str] = Field(description="By the model's input, where in the cohort it came from.")
    dose_scale: DoseScale
    conversion: str
    mean_predicted: float
    observed_risk: float = Field(description="With censoring allowed for, also where loss goes with dose.")
    crude_risk: float = Field(description="Kaplan-Meier's or Aalen-Johansen's, as if loss were at random.")
    scores: Scores
    local: LocalScores | None
    decision_curve: list[NetBenefit]


class PublishedValidation(PublishedScores):
    """The scores, and the advice that follows from them if the two endpoints are the same."""

    recommended: UpdateMethod = Field(description="By Vergouwe's closed test, at 5%.")
    message: str
    updates: list[ModelUpdate]
    sample_size: SampleSize
