"""A cohort of mean doses with no curves, which can validate a published model that needs no more."""

import re

import numpy as np
import pandas as pd

from isorisk.cohort.cohort import OrganCurves
from isorisk.cohort.variables import read_column
from isorisk.dvh.units import HIGHEST_UNLABELLED_GY
from isorisk.importing.findings import Findings
from isorisk.notices import Notice, listed
from isorisk.readers.unit_labels import GY_PER, dose_unit_in, without_units

_MEAN = re.compile(
    r"(?i)(?<![a-z])(?:d ?mean|(?:mean|average)(?=.*\bdose\b)|dose(?=.*\b(?:mean|average)\b))(?![a-z])"
)
_DOSE_WORDS = re.compile(r"(?i)\b(?:d ?mean|mean|average|dose|to|the|of)\b|[()\[\]]")


def organ_of_mean(heading: str) -> str | None:
    """The organ in a heading such as `Lungs mean dose (Gy)`, `Mean heart dose` or `Dmean_Parotid_L`."""
    text = without_units(heading).replace("_", " ")
    return (
        (" ".join(_DOSE_WORDS.sub(" ", text).split()).strip(" -.:,") or None) if _MEAN.search(text) else None
    )


def organs_of_means(clinical: pd.DataFrame, findings: Findings) -> dict[str, OrganCurves]:
    """An organ for each column of mean doses. Its curves have the one point that is certain, at 0 Gy."""
    organs = {}
    for name in map(str, clinical.columns):
        if (organ := organ_of_mean(name)) is None:
            continue
        column, unit = read_column(clinical, name), dose_unit_in(name)
        mean_gy = column.values * GY_PER.get(unit or "Gy", np.nan)
        known = ~np.isnan(mean_gy)
        plausible = (mean_gy[known] >= 0) & (mean_gy[known] <= HIGHEST_UNLABELLED_GY)
        if column.kind != "number" or column.question or not known.any() or not plausible.all():
            cause = (
                column.question.text
                if column.question
                else "It must hold doses, with Gy or cGy in its heading."
            )
            text = f"There are no curves, and column '{name}' was not taken as mean doses. {cause}"
            findings.add("column", Notice("not_mean_doses", text, column=name))
            continue
        unknown = np.full(known.sum(), np.nan)
        organs[organ] = OrganCurves(
            tuple(clinical.index[known]),
            np.zeros(1),
            np.ones((known.sum(), 1)),
            mean_gy[known],
            unknown,
            unknown,
        )
    if organs:
        text = (
            f"There are no curves, only mean doses of {listed(organs)}. They can validate a published model of mean "
            "dose. To fit a model, add the DVHs."
        )
        findings.add("no_curves", Notice("mean_doses_only", text))
    return organs
