"""Converts a cohort's curves to EQD2, by each patient's fraction count."""

import re

import numpy as np
import pandas as pd

from isorisk.cohort.variables import describe, name_key, read_column
from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import to_eqd2
from isorisk.importing.findings import Findings
from isorisk.importing.review import Eqd2
from isorisk.notices import listed, refusal

_bad_eqd2 = refusal("invalid_eqd2")
_MOST_FRACTIONS = 100
_COUNT_HEADING = re.compile(
    r"(?:(?:number|no\.?|num|n|#|anzahl|total) ?(?:of )?)?(?:fx|fractions|fraktionen)(?: \(n\))?"
)
# Conventional courses of 25 and of 35 fractions are alike, and one of 20 beside 37 is not.
_UNLIKE_COUNTS = 1.5


def note_mixed_fractions(clinical: pd.DataFrame, findings: Findings) -> None:
    for name in (name for name in clinical.columns if _COUNT_HEADING.fullmatch(name_key(name))):
        column = read_column(clinical, name).as_numbers()
        counts = column.values[(column.values >= 1) & (column.values < 99)]
        if column.kind != "number" or not len(counts):
            continue
        fewest, most = np.quantile(counts, [0.05, 0.95], method="nearest")
        if most > _UNLIKE_COUNTS * fewest:
            findings.add(
                "mixed_fractions",
                f"Column '{name}' has courses of {fewest:g} and of {most:g} fractions. Doses are physical, so a Gy "
                "is not the same in each. Convert to EQD2, or fit each schedule apart.",
            )


def in_eqd2(
    by_organ: dict[str, dict[str, Dvh]], eqd2: Eqd2, clinical: pd.DataFrame, findings: Findings
) -> tuple[dict[str, dict[str, Dvh]], dict[str, float]]:
    """The curves with the chosen organs' doses converted, and each converted patient's number of fractions."""
    if unknown := eqd2.alpha_beta_gy.keys() - by_organ.keys():
        raise _bad_eqd2(f"EQD2: there is no organ {listed(sorted(unknown))}. Choose from {listed(by_organ)}.")
    column = eqd2.fractions_column
    numeric = [each.name for each in describe(clinical) if each.kind in ("number", "yes/no") or each.grades]
    if column is not None and column not in numeric:
        raise _bad_eqd2(f"EQD2: '{column}' is not a column of numbers. Choose from {listed(numeric, 30)}.")
    counts = {}
    if column is not None:
        read = read_column(clinical, column).as_numbers()
        # A count in doubt, such as a 99 that may mean unknown, must not become a dose.
        read.check_settled()
        counts = dict(zip(clinical.index, read.values.tolist(), strict=True))
    converted, used = dict(by_organ), {}
    for organ, alpha_beta in eqd2.alpha_beta_gy.items():
        converted[organ] = {}
        for patient, curve in by_organ[organ].items():
            fractions = float(eqd2.fractions or counts.get(patient, np.nan))
            if 1 <= fractions <= _MOST_FRACTIONS and fractions.is_integer():
                converted[organ][patient] = to_eqd2(curve, fractions, alpha_beta)
                used[patient] = fractions
            else:
                message = f"Left out, as EQD2 needs a whole fraction count from 1 to {_MOST_FRACTIONS}."
                findings.note("no_fractions", message, [patient], organ)
        if not converted[organ]:
            raise _bad_eqd2(
                f"EQD2: no patient with a curve of {organ} has a whole fraction count from 1 to "
                f"{_MOST_FRACTIONS}. Is the column the dose per fraction? Choose the number of fractions."
            )
    return converted, used
