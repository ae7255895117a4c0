"""What became of one DICOM file."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from isorisk.dvh.curve import Dvh

Outcome: TypeAlias = Literal["stored", "computed", "zero_dose", "empty", "outside_dose_grid", "unreadable"]
"""What became of one structure. The first three come with a curve."""


@dataclass(frozen=True)
class DicomReport:
    """One file's result. Curves, outcomes and the grid's highest dose go on the RT Dose file's report."""

    name: str
    format: str
    curves: list[Dvh] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    outcomes: list[tuple[str, Outcome]] = field(default_factory=list)
    max_dose_gy: float | None = None
