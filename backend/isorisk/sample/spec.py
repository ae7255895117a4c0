"""What to fit."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from pydantic import Field

from isorisk.inputs import refusing_invalid
from isorisk.sample.endpoints.definition import EndpointOptions

FamilyName: TypeAlias = Literal["smooth", "linear", "polynomial", "additive", "bivariable"]
EstimatorName: TypeAlias = Literal["ensemble", "surface"]
Scale: TypeAlias = Literal["binary", "graded", "continuous"]

MOST_ORGANS = 8
MOST_ANATOMY_COLUMNS = 30


class FitSpec(EndpointOptions):
    """What a model was fitted to. Its fields are the arguments of `isorisk.fit`, which describes each.

    Example:
        >>> isorisk.FitSpec(organ="Bladder", outcome="GU grade >= 2", time="Years", horizon=3).endpoint
        'GU grade >= 2 by Years = 3'
    """

    organ: str = Field(min_length=1)
    outcome: str = Field(
        min_length=1,
        description="A yes/no column, or a condition such as `GU grade >= 2 or max(GI 3m, GI 6m) >= 2`.",
    )
    covariates: tuple[str, ...] = Field(default=(), description="Clinical columns to adjust for.")
    family: FamilyName = "smooth"
    bootstrap: int = Field(default=1000, ge=0, description="Patient-level resamples; 0 gives no intervals.")
    seed: int = Field(default=0, ge=0, lt=2**63)

    volume_axis: Literal["relative", "absolute"] = Field(
        default="relative",
        description="`absolute` puts cm³ on the axis, for constraints such as V45Gy <= 195cc.",
    )
    splines: tuple[str, ...] = Field(
        default=(), description="Covariates that enter as natural cubic splines."
    )
    modifier: str | None = Field(
        default=None,
        description="A covariate that changes the surface: one per level if it has two, else monotone in it.",
    )
    modifier_direction: Literal["rising", "falling", "auto"] = Field(
        default="rising",
        description="How the risk goes as a continuous modifier grows; `auto` asks the data.",
    )
    marginal: bool = Field(
        default=False, description="Adjust by inverse weighting, with no covariates in the surface's model."
    )
    truncate: float | None = Field(
        default=None, ge=0.5, le=1, description="Cap inverse weights at this quantile of them, such as 0.99."
    )

    estimator: EstimatorName | None = Field(
        default=None,
        description="What gives the headline. By default `ensemble` for `smooth`, else `surface`.",
    )

    scale: Scale = Field(
        default="binary", description="`graded` or `continuous` use the whole column behind the outcome."
    )
    other_organs: tuple[str, ...] = Field(
        default=(),
        max_length=MOST_ORGANS - 1,
        description="In the ensemble beside `organ`, which keeps the contours.",
    )

    anatomy: tuple[str, ...] = Field(
        default=(),
        max_length=MOST_ANATOMY_COLUMNS,
        description="Columns of numbers that say where the organ lies, such as its overlap with the target.",
    )
    prescription_gy: float | tuple[float, ...] | str | None = Field(
        default=None,
        description="The prescribed dose, several dose levels, or a column. By default, what the exports state.",
    )
    spared: bool | None = Field(
        default=None, description="Whether past plans tried to spare the organ. Null stands for not known."
    )
    where: str | None = Field(
        default=None,
        min_length=1,
        max_length=2000,
        description="Fit only the patients who meet this condition, such as `Fractions >= 30 and Site == A`.",
    )
    missing: Literal["drop", "impute"] = Field(
        default="drop", description="Whether a patient with a blank covariate is left out, or has it imputed."
    )

    @property
    def endpoint(self) -> str:
        """The outcome in words, with its horizon."""
        return self.titled(self.outcome)


def make_spec(verb: str = "fit", /, **fields: Any) -> FitSpec:
    """A specification, with a fault in it raised as `InputError`."""
    with refusing_invalid("invalid_option", f"Cannot {verb}."):
        return FitSpec(**fields)


def stored_spec(stored: Mapping[str, Any]) -> FitSpec:
    """A stored model keeps its estimator. Release 0.1.0 had the surface alone, and did not name it."""
    return FitSpec.model_validate({"estimator": "surface", **stored})
