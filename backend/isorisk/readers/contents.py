"""The result of reading one file: its curves, clinical tables, warnings and open questions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, Literal, TypeAlias

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from isorisk.anatomy.distances import StatedPlan
from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.readers.faults import UploadLimitError, advice
from isorisk.readers.limits import DEFAULT_LIMITS
from isorisk.readers.options import AppliedOptions
from isorisk.readers.written import Labels, WrittenCurve

UNNAMED = "(unnamed)"
"""The structure of a curve whose file does not name one."""
SHEET_MARK = "//"
"""Separates the workbook from the sheet in a curve's `source`, where several sheets hold curves."""

Aspect: TypeAlias = Literal["histogram", "dose_unit", "reference_dose_gy", "volume_unit", "columns_are"]
Labelled: TypeAlias = Dvh | WrittenCurve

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

    def as_refusal(self) -> Notice:
        """The message that refuses the file, for when every structure in it was skipped."""
        whose = f"patient {self.patient}, " if self.patient else ""
        return self.message.at(f"No curve can be read. For {whose}structure '{self.structure}'")


@dataclass(frozen=True)
class Ambiguity:
    """A unit or kind of histogram that the file leaves open, or that its values contradict.

    `option` is the reading option that would settle it, and `part` the sheet or columns concerned. `cause`
    states the problem, for a question in the review. `refusal` adds the remedy, for an error.
    """

    option: Aspect
    part: str
    cause: Notice
    refusal: Notice


class CurveReading(BaseModel):
    """One decision on how a file's curves were read, such as their dose unit, with its reason."""

    model_config = ConfigDict(frozen=True)

    option: Aspect = Field(description="The reading option that changes it.")
    value: str
    why: str
    part: str = Field(default="", description="The sheet, organ or columns that it holds for, if not all.")


@dataclass(eq=False)
class Contents:
    """Everything that was read from one file. A reader fills it in, under the reading `options`.

    Messages leave out the file's name, which may hold a patient's. Each of `tables` is indexed by patient ID,
    possibly repeated. `names` holds the patients' names that were seen, only so that they can be kept out of
    everything else. `layout` is the first sheet's.

    A reader adds the numbers as the file has them to `written`. Interpretation then settles their units and
    builds `curves`. A file with `ambiguities` has no curves, and an `error`.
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
    written: list[WrittenCurve] = field(default_factory=list)
    ambiguities: list[Ambiguity] = field(default_factory=list)
    interpreted: "Contents | None" = None
    """What interpretation added, which another reading replaces."""
    curves_before: int = 0
    max_curves: int = DEFAULT_LIMITS.max_curves
    plans: list[StatedPlan] = field(default_factory=list)
    """The prescriptions and anatomy that the file gives."""

    @property
    def doubts(self) -> list[Ambiguity]:
        """`ambiguities`, under the name that release 0.2.0 gave them."""
        return self.ambiguities

    def warn(self, code: str, text: str) -> None:
        if (notice := advice(code, text)) not in self.warnings:
            self.warnings.append(notice)

    def assume(self, text: str, code: str = "unit_assumed") -> None:
        """Warns of an assumption that affects every curve, such as a guessed unit. The text must name no patient."""
        self.warn(code, text)
        if (notice := advice(code, text)) not in self.assumptions:
            self.assumptions.append(notice)

    def understand(self, option: Aspect, value: str, why: str, part: str = "") -> None:
        """Records, for the review, which value a reading option took and why."""
        if not any(
            (known.option, known.value, known.part) == (option, value, part) for known in self.readings
        ):
            self.readings.append(CurveReading(option=option, value=value, why=why, part=part))

    def add(self, curves: Sequence[WrittenCurve], labels: Labels | Sequence[Labels]) -> None:
        """Adds curves as written, with one set of labels for all or one for each.

        Curves with the same labels form a group, whose units are settled together.
        """
        self.make_room(len(curves))
        groups: dict[Labels, int] = {}
        for curve, own in zip(curves, repeat(labels) if isinstance(labels, Labels) else labels, strict=False):
            group, structure = groups.setdefault(own, len(self.written)), curve.structure.strip() or UNNAMED
            self.written.append(
                replace(curve, structure=structure, labels=own, group=group, source=self.name)
            )

    @property
    def labelled(self) -> Sequence[Labelled]:
        """The built curves, or the curves as written if none has been built. Both name a patient and structure."""
        return self.curves or self.written

    def relabel(self, change: Callable[[Labelled], Mapping[str, Any] | None]) -> None:
        """Gives each curve, built or as written, the fields that `change` returns. None drops it."""
        self.curves = [replace(c, **new) if new else c for c in self.curves if (new := change(c)) is not None]
        self.written = [
            replace(c, **new) if new else c for c in self.written if (new := change(c)) is not None
        ]

    def make_room(self, curves: int) -> None:
        """Raises UploadLimitError if this many more curves would take the upload past its limit."""
        if self.curves_before + len(self.written) + len(self.skipped) + curves > self.max_curves:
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
