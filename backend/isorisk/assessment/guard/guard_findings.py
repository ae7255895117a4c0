"""The results of the checks on a fit, as Python returns them and REST sends them."""

from typing import Literal, TypeAlias

from pydantic import Field

from isorisk.assessment.model_description import FlowStep
from isorisk.notices import Notice
from isorisk.results import ModelResult, NoticeInfo, Result

Status: TypeAlias = Literal["green", "amber", "red"]
Check: TypeAlias = Literal[
    "events",
    "dose_response",
    "overlap",
    "confounders",
    "calibration",
    "agreement",
    "covariates",
    "fractionation",
    "monitor",
]


class Restatement(Result):
    """A column that is a proxy for the outcome or for the organ's dose, and so must not be adjusted for."""

    column: str
    restates: Literal["outcome", "dose"]
    message: str

    def notice(self) -> Notice:
        return Notice(f"covariate_restates_{self.restates}", self.message, column=self.column)


class Confounder(Result):
    """A column outside the model that predicts both the dose and the outcome."""

    column: str
    dose_p_value: float = Field(description="Given the model's covariates.")
    dose_share: float = Field(description="The most of a volume's remaining variance that it explains.")
    outcome_p_value: float = Field(
        description="Given the model's covariates, and the dose too unless `dose_share` reaches a quarter."
    )
    shift: float = Field(
        description="The most that adjusting for it moves a volume's log odds ratio, in standard errors."
    )
    serious: bool = Field(description="True when `shift` reaches 1. The model then carries a warning.")


class Omitted(Result):
    """The search for confounders among the columns that a fit leaves out."""

    columns_screened: int
    confounders: list[Confounder] = Field(description="The one that best predicts the dose comes first.")


class ValueCount(Result):
    value: str = Field(description="As the table has it, or a range of numbers. Empty for a blank.")
    patients: int


class EndpointValues(Result):
    """How each value of the endpoint's column counts, over the whole clinical table and before any horizon."""

    column: str
    yes: list[ValueCount]
    no: list[ValueCount]
    missing: list[ValueCount]


class FitPreview(Result):
    """The patients, events and warnings that a fit would have. With a `refusal`, only `values` may be known."""

    refusal: NoticeInfo | None = None
    values: EndpointValues | None = None
    endpoint: str | None = Field(default=None, description="Its name, with its horizon.")
    definition: str | None = Field(default=None, description="How the endpoint is read, in sentences.")
    flow: list[FlowStep] = Field(default=[], description="Who would be counted, and who left out.")
    patients: int | None = None
    events: int | None = None
    censored: int | None = Field(default=None, description="Patients lost to follow-up before the horizon.")
    notices: list[NoticeInfo] = Field(
        default=[], description="The warnings about the data that it would have."
    )
    restatements: list[Restatement] = Field(default=[], description="Among all columns, chosen or not.")
    covariates: list[str] = Field(default=[], description="Those chosen, with any spline or modifier.")
    omitted: Omitted | None = None
    saved_by_imputing: int = Field(
        default=0, description="The patients whom only a blank covariate would cost."
    )


class TrustItem(Result):
    check: Check
    status: Status
    message: str
    checked: bool = Field(default=True, description="What could not be checked is amber, and says why.")


class Trust(ModelResult):
    """A summary of the checks on a fitted model, as `Model.trust` returns it.

    The checks cover the number of events, the dose-response, the overlap of past plans, omitted confounders,
    calibration, and agreement with the doubly robust estimate. Further items appear only where they apply:
    `covariates` if one is a proxy for the dose or the outcome, `fractionation` if schedules are mixed in physical
    dose, and on a server `monitor`, once the cohort has patients whom the model has not seen.

    Attributes:
        status: The worst status among the items: `green`, `amber` or `red`.
        items: One for each check, with its name (`check`), its `status` and a `message`.

    Example:
        >>> trust = model.trust(calibration=False)
        >>> [(item.check, item.status) for item in trust.items[:2]]
        [('events', 'green'), ('dose_response', 'green')]
    """

    status: Status = Field(description="The worst of the items.")
    items: list[TrustItem]

    rows_in = "items"

    @property
    def red_items(self) -> list[Check]:
        return [item.check for item in self.items if item.status == "red"]
