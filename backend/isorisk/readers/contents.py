"""What one file turned out to hold."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.readers.faults import UploadLimitError, advice
from isorisk.readers.limits import DEFAULT_LIMITS
from isorisk.readers.options import AppliedOptions

UNNAMED = "(unnamed)"
"""The structure of a curve whose file does not name one."""
SHEET_MARK = "//"
"""Separates the workbook from the sheet in a curve's `source`, where several sheets hold curves."""

Aspect: TypeAlias = Literal["histogram", "dose_unit", "volume_unit", "columns_are"]
_Value = TypeVar("_Value", bound=str)

SkipReason: TypeAlias = Literal["empty", "outside_dose_grid", "invalid"]
_USUAL_MESSAGE = {
    "empty": "The structure is empty: it has no rows.",
    "outside_dose_grid": "The structure lies outside the dose grid.",
}


@dataclass(frozen=True)
class Skipped:
    """A structure that gave no curve."""

    patient: str
    structure: str
    reason: SkipReason
    message: Notice


class CurveReading(BaseModel):
    """One thing that was understood of a file's curves."""

    model_config = ConfigDict(frozen=True)

    option: Aspect = Field(description="The reading option that changes it.")
    value: str
    why: str


@dataclass(eq=False)
class Contents:
    """A reader fills this in, under `options`. Messages leave out the file's name, which may hold a patient's.

    Each of `tables` is indexed by patient ID, possibly repeated. `names` holds the patients' names that
    were seen, only so that they can be kept out of everything else. `layout` is the first sheet's.
    """

    name: str
    format: str = ""
    curves: list[Dvh] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    assumptions: list[Notice] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    error: Notice | None = None
    options: AppliedOptions = field(default_factory=AppliedOptions)
    layout: str = ""
    readings: list[CurveReading] = field(default_factory=list)
    curves_before: int = 0
    max_curves: int = DEFAULT_LIMITS.max_curves

    def warn(self, code: str, text: str) -> None:
        if (notice := advice(code, text)) not in self.warnings:
            self.warnings.append(notice)

    def assume(self, text: str, code: str = "unit_assumed") -> None:
        """A warning about how every curve was read, such as a guessed unit. It names nobody."""
        self.warn(code, text)
        if (notice := advice(code, text)) not in self.assumptions:
            self.assumptions.append(notice)

    def settled(self, option: Aspect, stated: _Value | None) -> tuple[_Value | None, str]:
        """The value by the options and the file's own word, and which it came from. None leaves it to the data."""
        if stated is None or option in self.options.insisted:
            return getattr(self.options, option), "your options say so"
        return stated, "the file says so"

    def understand(self, option: Aspect, value: str, why: str) -> None:
        if not any((known.option, known.value) == (option, value) for known in self.readings):
            self.readings.append(CurveReading(option=option, value=value, why=why))

    def make_room(self, curves: int) -> None:
        """Call before building this many more curves. Raises past the upload's limit."""
        if self.curves_before + len(self.curves) + len(self.skipped) + curves > self.max_curves:
            raise UploadLimitError(
                f"The upload holds more than {self.max_curves:,} curves, which is the limit. "
                "Export only the structures that you need."
            )

    def note_unit(self, unit: str) -> None:
        if unit not in self.units:
            self.units.append(unit)

    def skip(self, patient: str, structure: str, reason: SkipReason, message: str | None = None) -> None:
        notice = Notice.of(message or _USUAL_MESSAGE[reason], reason)
        self.skipped.append(Skipped(patient, structure, reason, notice))
