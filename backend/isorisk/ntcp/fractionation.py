"""What a plan's fraction count says against a model in physical dose, whose cohort's own count is not known."""

from collections.abc import Sequence

from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice

# The highest dose of a fraction, so the upper limit leaves room for a hot spot or an integrated boost.
CONVENTIONAL_GY = (1.5, 2.5)
_LIKE_COUNTS = 1.1


def other_courses(counts: Sequence[float | None]) -> list[Notice | None]:
    """By plan, a flag if its count is unlike the first: a Gy of one is then no Gy of the other."""
    first = next(filter(None, counts), 0)
    text = (
        "It has {:g} fractions and another plan {:g}, and this model's doses are physical, so their risks do not "
        "compare. Use a model in EQD2."
    )
    return [
        Notice("courses_differ", text.format(count, first))
        if count and max(count, first) > _LIKE_COUNTS * min(count, first)
        else None
        for count in counts
    ]


def large_fractions(curves: Sequence[Dvh], counts: Sequence[float | None]) -> list[Notice]:
    most = CONVENTIONAL_GY[1]
    text = (
        f"A plan gives this organ over {most:g} Gy a fraction, and this model's doses are physical. Unless its "
        "cohort had such fractions too, the risk is too low."
    )
    large = any(
        count and curve.dose_at(0.01) > most * count for curve, count in zip(curves, counts, strict=True)
    )
    return [Notice("large_fractions", text)] * large
