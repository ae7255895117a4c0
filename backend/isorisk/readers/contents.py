"""What one file turned out to hold."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pandas as pd

from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.readers.faults import advice
from isorisk.readers.options import AppliedOptions

UNNAMED = "(unnamed)"
"""The structure of a curve whose file does not name one."""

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

    def warn(self, code: str, text: str) -> None:
        if (notice := advice(code, text)) not in self.warnings:
            self.warnings.append(notice)

    def assume(self, text: str, code: str = "unit_assumed") -> None:
        """A warning about how every curve was read, such as a guessed unit. It names nobody."""
        self.warn(code, text)
        if (notice := advice(code, text)) not in self.assumptions:
            self.assumptions.append(notice)

    def note_unit(self, unit: str) -> None:
        if unit not in self.units:
            self.units.append(unit)

    def skip(self, patient: str, structure: str, reason: SkipReason, message: str | None = None) -> None:
        notice = Notice.of(message or _USUAL_MESSAGE[reason], reason)
        self.skipped.append(Skipped(patient, structure, reason, notice))
