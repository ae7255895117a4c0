"""What one file turned out to hold."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pandas as pd

from isorisk.dvh.curve import Dvh

UNNAMED = "(unnamed)"
"""The structure of a curve whose file does not name one."""

SkipReason: TypeAlias = Literal["empty", "outside_dose_grid", "invalid"]


@dataclass(frozen=True)
class Skipped:
    """A structure that gave no curve."""

    patient: str
    structure: str
    reason: SkipReason
    message: str


@dataclass(eq=False)
class Contents:
    """A reader fills this in. Messages leave out the file's name, which may hold a patient's.

    Each of `tables` is indexed by patient ID, possibly repeated. `names` holds the patients' names that
    were seen, only so that they can be kept out of everything else.
    """

    name: str
    format: str = ""
    curves: list[Dvh] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    error: str | None = None

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def assume(self, message: str) -> None:
        """A warning about how every curve was read, such as a guessed unit. It names nobody."""
        self.warn(message)
        if message not in self.assumptions:
            self.assumptions.append(message)

    def note_unit(self, unit: str) -> None:
        if unit not in self.units:
            self.units.append(unit)

    def skip(self, patient: str, structure: str, reason: SkipReason, message: str) -> None:
        self.skipped.append(Skipped(patient, structure, reason, message))
