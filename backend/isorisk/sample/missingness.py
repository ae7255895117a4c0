"""Whether the patients who were left out differ from those who were kept, which biases a complete-case fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats
from isorisk.notices import InputError, Notice
from isorisk.sample.sample import LeftOut

_STRICT_LEVEL, _USUAL_LEVEL = 0.01, 0.05
_LARGE_DIFFERENCE = 0.4
_FEWEST_COMPARED = 5


def check_time_known(name: str, time: Floats, outcome: Floats, with_curve: Bools) -> None:
    """Refuse a time that only patients with the event have: without the others, the risk would be far too high."""
    free, had = (np.isnan(time)[with_curve & (outcome == side)] for side in (0, 1))
    if free.size and had.size and free.mean() > 0.5 and had.mean() < 0.2:
        raise InputError(
            f"Time column {name!r} is blank for {free.sum()} of the {free.size} patients without the event. "
            "Give them their time to the last visit in the same column, or name that column as `time` and this one "
            "as `event_time`.",
            "time_missing_without_event",
            column=name,
        )


def selection_warnings(
    left_out: Sequence[LeftOut], kept: Sequence[str], outcome: "pd.Series[float]", mean_gy: "pd.Series[float]"
) -> list[str]:
    """Warn of each group of excluded patients that differs from those who were kept.

    Outcomes are compared by Fisher's exact test. Where the group's outcomes are unknown, mean doses are compared by
    the Mann-Whitney test.
    """
    if not left_out:
        return []
    # scipy.stats takes half a second to load.
    from scipy.stats import fisher_exact, mannwhitneyu

    def known(values: "pd.Series[float]", patients: Sequence[str]) -> Floats:
        return values.reindex(list(patients)).dropna().to_numpy(dtype=float)

    warnings: list[str] = []
    own, own_gy = known(outcome, kept), known(mean_gy, kept)
    for group in left_out:
        lost, lost_gy = known(outcome, group.patients), known(mean_gy, group.patients)
        if lost.size:
            p = fisher_exact([[each.sum(), (1 - each).sum()] for each in (lost, own)]).pvalue
            if p < _STRICT_LEVEL or (p < _USUAL_LEVEL and abs(lost.mean() - own.mean()) >= _LARGE_DIFFERENCE):
                text = (
                    f"Being left out goes with the outcome: {lost.sum():.0f} of the {lost.size} patients with "
                    f"{group.reason} had the event ({lost.mean():.0%}), against {own.mean():.0%} of those kept. "
                    "The risks may be biased. Fill the gaps, or say what a blank means."
                )
                warnings.append(Notice("left_out_with_outcome", text, reason=group.reason))
        elif (
            min(lost_gy.size, own_gy.size) >= _FEWEST_COMPARED
            and mannwhitneyu(lost_gy, own_gy).pvalue < _STRICT_LEVEL
        ):
            text = (
                f"Being left out goes with the dose: the {lost_gy.size} patients with {group.reason} have a median "
                f"mean dose of {np.median(lost_gy):.3g} Gy, against {np.median(own_gy):.3g} Gy for those kept. "
                "If no entry means no toxicity, the risks are too high."
            )
            warnings.append(Notice("left_out_with_dose", text, reason=group.reason))
    return warnings
