"""The fractionation that a clinical table records."""

import re
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.variables import name_key, read_column

Measure: TypeAlias = Literal["fractions", "dose_per_fraction"]

_HEADINGS: dict[Measure, re.Pattern[str]] = {
    "fractions": re.compile(
        r"(?:(?:number|no\.?|num|n|#|anzahl|total) ?(?:of )?)?(?:fx|fractions|fraktionen)(?: \(n\)| in rt plan)?"
    ),
    "dose_per_fraction": re.compile(
        r"(?:(?:dose|gy) ?(?:/|per) ?(?:fraction|fx)|fraction (?:dose|size)|dpf|einzeldosis)(?: ?[(\[]?gy[)\]]?)?"
    ),
}
_PLAUSIBLE: dict[Measure, tuple[float, float]] = {"fractions": (1, 98), "dose_per_fraction": (0.5, 35)}

UNLIKE = 1.5
"""Conventional courses of 25 and of 35 fractions are alike, and one of 20 beside 37 is not."""


def schedule_columns(clinical: pd.DataFrame, measure: Measure) -> dict[str, Floats]:
    """The columns of this measure by name, with NaN for a value that is blank or implausible."""
    found, (least, most) = {}, _PLAUSIBLE[measure]
    for name in (name for name in clinical.columns if _HEADINGS[measure].fullmatch(name_key(name))):
        column = read_column(clinical, name).as_numbers()
        plausible = (column.values >= least) & (column.values <= most)
        if column.kind == "number" and plausible.any():
            found[column.name] = np.where(plausible, column.values, np.nan)
    return found


def usual_range(values: Floats) -> tuple[float, float]:
    """The range without the outer 5% on either side, such as courses that were broken off."""
    low, high = np.nanquantile(values, [0.05, 0.95], method="nearest")
    return float(low), float(high)
