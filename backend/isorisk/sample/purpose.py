"""What a model is for: its organ, its outcome, and when that outcome counts."""

import math
import unicodedata
from typing import NamedTuple

from isorisk.cohort.visits import DAYS_IN, TimeUnit
from isorisk.sample.spec import FitSpec

_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "_": None})


def plain_name(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).casefold().split())


class Timing(NamedTuple):
    """What tells an acute endpoint from a late one of the same column."""

    horizon: float | None
    after: float | None
    within: float | None
    persists: int
    time_unit: TimeUnit | None

    @classmethod
    def of(cls, spec: FitSpec) -> "Timing":
        return cls(spec.horizon, spec.after, spec.within, spec.persists, spec.unit)

    def same_as(self, other: "Timing") -> bool:
        """36 months are 3 years. Where either has no unit, the numbers are compared as they stand."""
        scale = (
            DAYS_IN[self.time_unit] / DAYS_IN[other.time_unit] if self.time_unit and other.time_unit else 1
        )
        return self.persists == other.persists and all(
            own is theirs if own is None or theirs is None else math.isclose(own * scale, theirs)
            for own, theirs in zip(self[:3], other[:3], strict=True)
        )


class Purpose(NamedTuple):
    """What another tool asks for. The names are plain: case, spaces and underscores do not count."""

    organ: str
    outcome: str
    volume_axis: str
    synthetic: bool
    timing: Timing

    @classmethod
    def of(cls, spec: FitSpec, synthetic: bool) -> "Purpose":
        return cls(
            plain_name(spec.organ), plain_name(spec.outcome), spec.volume_axis, synthetic, Timing.of(spec)
        )

    def same_as(self, other: "Purpose") -> bool:
        return self[:-1] == other[:-1] and self.timing.same_as(other.timing)
