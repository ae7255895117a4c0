"""What to fit."""

from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from isorisk.errors import InputError

FamilyName: TypeAlias = Literal["smooth", "linear", "polynomial", "additive", "bivariable"]


class FitSpec(BaseModel):
    """The arguments of `isorisk.fit`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    organ: str = Field(min_length=1)
    outcome: str = Field(
        min_length=1, description="A yes/no column, or a comparison on a column such as `GU grade >= 2`."
    )
    covariates: tuple[str, ...] = Field(default=(), description="Clinical columns to adjust for.")
    family: FamilyName = "smooth"
    bootstrap: int = Field(default=1000, ge=0, description="Patient-level resamples; 0 gives no intervals.")
    seed: int = Field(default=0, ge=0, lt=2**63)


def make_spec(**fields: Any) -> FitSpec:
    """A specification, with a fault in it raised as `InputError`."""
    try:
        return FitSpec(**fields)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, each['loc'])) or 'options'}: {each['msg']}" for each in error.errors())
        raise InputError(f"Cannot fit. {'; '.join(faults)}.") from None
