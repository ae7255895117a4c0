"""How a result's numbers are rounded and written. The page and the command line show these texts as they are.

Rounding never changes what a number says: a small risk is not shown as none, a ratio stays on its side of 1, and
a change is the difference between the two figures that are shown beside it.
"""

from collections.abc import Callable
from typing import TypeAlias

from pydantic import Field

from isorisk.results import Interval, Result

Format: TypeAlias = Callable[[float], str]

MISSING = "—"
_SMALLEST_SHOWN = 0.0005


class Shown(Result):
    """A figure as it is printed."""

    estimate: str = Field(default=MISSING, description="A dash where there is none.", examples=["0.65"])
    range: str | None = Field(default=None, description="Its interval.", examples=["0.48 to 0.86"])

    def __str__(self) -> str:
        return f"{self.estimate} ({self.range})" if self.range else self.estimate


def fixed(value: float, digits: int) -> str:
    """A number with a true minus sign, which a rounded zero never has."""
    return f"{value:z.{digits}f}".replace("-", "−")


def signed(value: float, digits: int) -> str:
    """A change, with a plus sign unless it rounds to zero."""
    return ("+" if round(value, digits) > 0 else "") + fixed(value, digits)


def percent(risk: float) -> str:
    return "<0.1%" if 0 < risk < _SMALLEST_SHOWN else f"{fixed(100 * risk, 1)}%"


def whole_percent(share: float) -> str:
    """A share of plans, which is never rounded to none or to all of them."""
    return f"{share if share in (0, 1) else min(max(share, 0.01), 0.99):.0%}"


def risk_in_prose(risk: float | None) -> str:
    """A risk inside a sentence, where a sign such as `<` would read badly."""
    return "unknown" if risk is None else "under 0.1%" if risk < _SMALLEST_SHOWN else percent(risk)


def points(change: float) -> str:
    """A change of risk in percentage points. A verdict turns on its sign, so a small one gets a further digit."""
    size = abs(change)
    if size < 1e-5:
        return "0.0"
    text = fixed(max(100 * size, 0.01), 2) if size < _SMALLEST_SHOWN else fixed(100 * size, 1)
    return ("−" if change < 0 else "+") + text


def ratio(value: float) -> str:
    """A verdict turns on which side of 1 a ratio lies, so one just under 1 gets a further digit."""
    if 0.995 <= value < 1 - 1e-9:
        return fixed(min(value, 0.999), 3)
    return "<0.01" if 0 < value < 0.005 else fixed(value, 2)


def shown(interval: Interval, write: Format) -> Shown:
    """An estimate and its interval, each number written by `write`."""
    estimate, lower, upper = (MISSING if number is None else write(number) for _, number in interval)
    has_range = interval.lower is not None or interval.upper is not None
    return Shown(estimate=estimate, range=f"{lower} to {upper}" if has_range else None)


def shown_change(before: Interval, after: Interval, change: Interval) -> Shown:
    """The change in points between two risks as they are printed, in a range that is widened to hold it."""
    if before.estimate is None or after.estimate is None:
        return Shown()
    gap = round(100 * after.estimate, 1) - round(100 * before.estimate, 1)
    if change.lower is None or change.upper is None:
        return Shown(estimate=signed(gap, 1))
    lower, upper = change.lower, change.upper
    # Widening to a change that only rounds to zero would hide the sign on which the verdict turns.
    if round(gap, 1) != 0:
        lower, upper = min(lower, gap / 100), max(upper, gap / 100)
    return Shown(estimate=signed(gap, 1), range=f"{points(lower)} to {points(upper)}")


class ShownRisks(Result):
    """The figures of an effect, as they are printed."""

    before: Shown = Shown()
    after: Shown = Shown()
    change: Shown = Field(default=Shown(), description="In percentage points.")
    ratio: Shown = Shown()

    @classmethod
    def of(cls, before: Interval, after: Interval, change: Interval, risk_ratio: Interval) -> "ShownRisks":
        return cls(
            before=shown(before, percent),
            after=shown(after, percent),
            change=shown_change(before, after, change),
            ratio=shown(risk_ratio, ratio),
        )
