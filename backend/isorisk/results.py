"""What every result is made of, as Python returns it and REST sends it.

Doses are Gy and volumes are fractions, unless `volume_unit` says cc. A number that the data cannot give is None.
"""

from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias, TypedDict

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from isorisk.arrays import Floats
from isorisk.notices import Notice, Value
from isorisk.version import __version__

if TYPE_CHECKING:
    import pandas as pd

Grid: TypeAlias = list[list[float | None]]
Approval: TypeAlias = Literal["draft", "approved", "retired"]


class Result(BaseModel):
    """The base of every result: immutable, and never holding NaN or infinity."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, protected_namespaces=())

    rows_in: ClassVar[str | None] = None
    """The field that holds a list of results, if those are the rows of this one's table."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a table: a row for each of its effects, times or the like, or else one row."""
        from isorisk.frames import frame

        return frame(each.flat() for each in (getattr(self, self.rows_in) if self.rows_in else [self]))

    def flat(self) -> dict[str, Any]:
        """Its own values as one row, without those in lists."""
        from isorisk.frames import flattened

        return flattened(self.model_dump())

    def _repr_html_(self) -> str:
        from isorisk.frames import as_html

        return as_html(type(self).__name__, self.flat(), self.to_frame() if self.rows_in else None)


class NoticeInfo(Result):
    """A warning as a program reads it."""

    code: str = Field(description="Stable between releases, unlike the text.")
    text: str
    fields: dict[str, Value] = {}

    def notice(self) -> Notice:
        return Notice(self.code, self.text, **self.fields)


class Warned(BaseModel):
    """A reply whose warnings also come with their codes."""

    warnings: list[str]
    notices: list[NoticeInfo] = Field(
        default=[], description="The same warnings, with their codes and fields."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_codes(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "notices" in given:
            return given
        return given | {"notices": [Notice.of(text).plain() for text in given.get("warnings", ())]}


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
    horizon: float | None = Field(
        default=None, description="For a timed endpoint, the time by which these risks are."
    )
    endpoint: str = Field(default="", description="The complication in words, with that horizon.")


class ModelLabels(TypedDict):
    """The fields of `ModelResult` that a model fills in, to be passed on as `SomeResult(**labels, ...)`."""

    model_id: str
    synthetic: bool
    volume_unit: Literal["fraction", "cc"]
    population: str | None
    horizon: float | None
    endpoint: str


class Interval(Result):
    """An estimate with its 95% interval. Each part is None where the data cannot give it.

    Example:
        >>> ratio = model.effect("V40Gy <= 30%").risk_ratio
        >>> ratio.lower < ratio.estimate < ratio.upper
        True
    """

    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None


class ApprovalInfo(BaseModel):
    """Whether a stored model or a protocol's version is released to planners, and who said so."""

    state: Approval = Field(description="Planners see approved models only.")
    by: str | None = Field(description="Who approved or retired it.")
    at: datetime | None
    needs_two: bool = Field(
        default=False, description="True when this server wants two physicists to approve."
    )
    first_by: str | None = Field(default=None, description="The first of two approvers.")
    first_at: datetime | None = None


def as_grid(values: Floats, digits: int = 6) -> Grid:
    """Rows of rounded numbers, with None for NaN."""
    grid: Grid = np.where(np.isnan(values), None, np.round(values.astype(float), digits)).tolist()  # type: ignore[call-overload]
    return grid
