"""A new plan beside a cohort: its dose scale, its metrics, and whether it stays within the cohort's range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.cohort.variables import find_name
from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import known_curve, why_not_on_scale
from isorisk.dvh.structure_names import are_different_organs
from isorisk.notices import InputError, Notice
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.plan_predictions import Metric
from isorisk.sample.sample import LARGEST_NEGLIGIBLE_SHARE, Sample, hot_tails, tails
from isorisk.sample.spec import FitSpec

# A curve may stray this share of the volume axis, or this many Gy, beyond past plans and still count as inside.
_SLACK, _SLACK_GY = 0.02, 1.0
_LARGEST_TAIL = 0.05
_MOST_EXTRA_BINS = 500

Plan: TypeAlias = Dvh | Mapping[str, Dvh]


@dataclass(frozen=True)
class MetricChoice:
    """Which DVH metrics a comparison of plans reports, beside each plan's mean and maximum dose.

    Attributes:
        doses_gy: The doses x at which to report Vx. By default, round doses across the cohort's range.
        volumes: The fractions of the organ x at which to report Dx.
        geud_a: The exponent a of the gEUD. By default 1/n of the LKB model fitted to the cohort.

    Example:
        >>> isorisk.MetricChoice(doses_gy=[40, 50], geud_a=8)
        MetricChoice(doses_gy=[40, 50], volumes=(0.02, 0.5, 0.98), geud_a=8)
    """

    doses_gy: Sequence[float] | None = None
    volumes: Sequence[float] = (0.02, 0.5, 0.98)
    geud_a: float | None = None


def by_organ(plan: Plan, spec: FitSpec) -> dict[str, Dvh]:
    """A plan's curve of each of a model's organs, in the model's order."""
    given = {spec.organ: plan} if isinstance(plan, Dvh) else plan
    names = {organ: find_name(organ, given) for organ in (spec.organ, *spec.other_organs)}
    if lacking := [organ for organ, name in names.items() if name is None]:
        raise InputError(
            f"This model needs each plan's curve of {', '.join(lacking)}. Give a plan's curves by organ.",
            "organ_needed",
            organs=lacking,
        )
    return {organ: given[str(name)] for organ, name in names.items()}


def on_model_scale(sample: Sample, curve: Dvh, fractions: float | None) -> Dvh:
    """A plan's curve converted to EQD2 if the model's doses are, and otherwise unchanged."""
    if sample.eqd2_alpha_beta is None:
        return curve
    if fractions is None and not curve.composition:
        raise InputError(
            "This model's doses are EQD2 and a plan's are physical. Give the plan's number of fractions.",
            "fractions_needed",
        )
    return known_curve(curve, fractions, sample.eqd2_alpha_beta)


def other_organ(organ: str, curve: Dvh) -> Notice | None:
    """Warn if the curve is named as a different organ. An uninformative name, such as `ROI 3`, passes."""
    if not are_different_organs(organ, curve.structure):
        return None
    text = f"This curve is of {curve.structure}, and the model is of {organ}."
    return Notice("other_organ", text, organ=organ, structure=curve.structure)


def refusal(sample: Sample, curve: Dvh) -> Notice | None:
    """Why no risk can be given for this curve, if none can."""
    if curve.partial_course:
        return Notice(
            "partial_course",
            "This curve is one beam or one fraction, not the course. Export the whole plan's dose.",
        )
    # A curve that was converted has no composition left, so this is for models in physical dose.
    if why := why_not_on_scale(curve, None, None):
        return why
    if sample.axis_cc is not None and not curve.volume_cc:
        return Notice(
            "no_organ_volume", "This model works in cm³, and the export does not give the structure's volume."
        )
    if curve.volume[-1] > _LARGEST_TAIL and curve.dose_gy[-1] < sample.dose_gy[-1]:
        return Notice("cut_short", f"{_stops(curve)}, so its risk is unknown. Export the whole curve.")
    return None


def plan_doses(sample: Sample, curve: Dvh) -> Doses:
    """The plan in the cohort's own dose bins, and in more like them where it is hotter."""
    grid, step = sample.dose_gy, sample.dose_gy[-1] - sample.dose_gy[-2]
    # Where the cohort's curves stop at its last dose, a plan must stop there too to be measured alike.
    if not _stops_early(sample):
        extra = min(math.ceil((curve.dose_gy[-1] - grid[-1]) / step) + 1, _MOST_EXTRA_BINS)
        grid = np.concatenate([grid, grid[-1] + step * np.arange(1, extra + 1)])
    size = None if sample.axis_cc is None else np.array([curve.volume_cc], dtype=float)
    return Doses.of(grid, curve.volumes_at(grid)[None], np.array([_mean_gy(curve)]), size)


def outside_range(sample: Sample, axis_volume: Floats) -> tuple[Bools, Bools]:
    """Plans x the cohort's doses: where each lies above, and below, every past plan."""
    slack, past = _SLACK * sample.axis_top, sample.axis_volume
    return axis_volume > np.nanmax(past, axis=0) + slack, axis_volume < np.nanmin(past, axis=0) - slack


def range_flags(sample: Sample, curve: Dvh) -> list[str]:
    """Warn of extrapolation: where the curve lies above or below every past plan, or reaches a higher dose."""
    volume = curve.volumes_at(sample.dose_gy) * _scale(sample, curve)
    flags: list[str] = []
    for side, beyond in zip(("above", "below"), outside_range(sample, volume), strict=True):
        if beyond.any():
            low, high = sample.dose_gy[beyond][[0, -1]]
            where = f"at {low:g} Gy" if low == high else f"at doses between {low:g} and {high:g} Gy"
            flags.append(Notice("outside_range", f"It lies {side} every past plan {where}.", side=side))
    highest = float(np.fmax(sample.max_gy, tails(sample)[0] * np.isnan(sample.max_gy)).max())
    highest = float(sample.dose_gy[-1]) if hot_tails(sample).any() else highest
    reach = float(curve.dose_gy[-1]) if curve.cut_short else curve.max_gy
    if reach > highest + _SLACK_GY:
        flags.append(
            Notice(
                "outside_range",
                f"It reaches {reach:.1f} Gy, and past curves only {highest:.1f} Gy.",
                side="above",
            )
        )
    return flags


def gap_flags(sample: Sample, curve: Dvh) -> list[str]:
    """Warn of dose that the curve omits, because it stops early or part of the organ is outside the dose grid."""
    flags: list[str] = []
    if curve.cut_short and not (_stops_early(sample) and curve.dose_gy[-1] >= sample.dose_gy[-1]):
        flags.append(
            Notice(
                "cut_short",
                f"{_stops(curve)}. That part is counted at that dose, so the NTCP may be too low.",
            )
        )
    if curve.share_without_dose:
        flags.append(
            Notice(
                "outside_dose_grid",
                f"{curve.share_without_dose:.1%} of the organ may lie outside the dose grid, so the NTCP "
                "may be too low.",
            )
        )
    return flags


def metrics(sample: Sample, curve: Dvh, choice: MetricChoice) -> list[Metric]:
    """The chosen DVH metrics, from the curve at full resolution. One that depends on an unknown tail is None."""
    top = sample.dose_gy[-1]
    step = 10 if top >= 40 else 5 if top >= 15 else 1
    doses = np.arange(step, top + 1e-9, step) if choice.doses_gy is None else choice.doses_gy
    in_gy = {
        "Dmean": math.nan if curve.cut_short and curve.stated_mean_gy is None else _mean_gy(curve),
        "Dmax": curve.max_gy if curve.stated_max_gy is None else curve.stated_max_gy,
    }
    if choice.geud_a is not None:
        in_gy[f"gEUD (a = {choice.geud_a:.3g})"] = math.nan if curve.cut_short else curve.geud(choice.geud_a)
    in_gy |= {f"D{100 * volume:g}%": curve.dose_at(volume) for volume in choice.volumes}
    return [Metric(name=name, value=_known(value), unit="Gy") for name, value in in_gy.items()] + [
        Metric(
            name=f"V{dose:g}Gy",
            value=_known(curve.volume_at(dose) * _scale(sample, curve)),
            unit="fraction" if sample.axis_cc is None else "cc",
        )
        for dose in doses
    ]


def _scale(sample: Sample, curve: Dvh) -> float:
    return 1.0 if sample.axis_cc is None else curve.volume_cc or math.nan


def _stops_early(sample: Sample) -> bool:
    return bool((tails(sample)[1] > 0).mean() > LARGEST_NEGLIGIBLE_SHARE)


def _stops(curve: Dvh) -> str:
    return (
        f"The curve stops at {curve.dose_gy[-1]:.4g} Gy with {100 * curve.volume[-1]:.2g}% of the organ left"
    )


def _mean_gy(curve: Dvh) -> float:
    return curve.mean_gy if curve.stated_mean_gy is None else curve.stated_mean_gy


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


# The highest dose of a fraction, so the upper limit leaves room for a hot spot or an integrated boost.
CONVENTIONAL_GY = (1.5, 2.5)
_LIKE_COUNTS = 1.1


def fraction_count_warnings(counts: Sequence[float | None]) -> list[Notice | None]:
    """For each plan, a warning if its number of fractions differs from the first known one by over 10%.

    Physical doses given in such different courses are not biologically comparable.
    """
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
    """Warn if any plan gives the organ more than a conventional dose per fraction."""
    most = CONVENTIONAL_GY[1]
    text = (
        f"A plan gives this organ over {most:g} Gy a fraction, and this model's doses are physical. Unless its "
        "cohort had such fractions too, the risk is too low."
    )
    large = any(
        count and curve.dose_at(0.01) > most * count for curve, count in zip(curves, counts, strict=True)
    )
    return [Notice("large_fractions", text)] if large else []
