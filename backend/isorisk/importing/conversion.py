"""Converts a cohort's curves to EQD2, by each patient's fraction count."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from isorisk.cohort.schedules import UNLIKE, schedule_columns, usual_range
from isorisk.cohort.variables import describe, read_column
from isorisk.dvh.compositions import as_given
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import known_curve
from isorisk.importing.findings import Findings
from isorisk.importing.review import Eqd2
from isorisk.notices import InputError, Notice, listed, refusal

_bad_eqd2 = refusal("invalid_eqd2")
PLANNED_FRACTIONS = "Fractions in RT Plan"

_MOST_FRACTIONS = 100
_NO_COUNT = Notice("no_fractions", f"EQD2 needs a whole fraction count from 1 to {_MOST_FRACTIONS}.")
_SPREAD_EVENLY = Notice(
    "phases_not_split",
    "The dose is a total of phases, and was spread evenly over their fractions, so its EQD2 may be a little low.",
)


def with_planned_fractions(clinical: pd.DataFrame, phases: Mapping[str, Phase]) -> pd.DataFrame:
    """The table with a column of the RT Plans' fraction counts, if any patient with a clinical row has one."""
    counts = pd.Series({patient: phase.fractions for patient, phase in phases.items()}, dtype=float)
    counts = counts.reindex(clinical.index).where(clinical.notna().any(axis=1))
    return clinical if counts.isna().all() else clinical.assign(**{PLANNED_FRACTIONS: counts})


def note_converted(phases: Mapping[str, Phase], findings: Findings) -> None:
    message = (
        "The dose is EQD2 or BED already, and the cohort counts it as physical. Choose EQD2 for these organs."
    )
    findings.note(
        "dose_scale",
        Notice("not_physical", message),
        [p for p, own in phases.items() if own.scale != "physical"],
    )


def note_mixed_fractions(clinical: pd.DataFrame, findings: Findings) -> None:
    for name, counts in schedule_columns(clinical, "fractions").items():
        fewest, most = usual_range(counts)
        if most > UNLIKE * fewest:
            findings.add(
                "mixed_fractions",
                f"Column '{name}' has courses of {fewest:g} and of {most:g} fractions. Doses are physical, so a Gy "
                "is not the same in each. Convert to EQD2, or fit one schedule at a time.",
            )


def in_eqd2(
    by_organ: dict[str, dict[str, Dvh]],
    eqd2: Eqd2,
    clinical: pd.DataFrame,
    phases: Mapping[str, Phase],
    findings: Findings,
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
    converted, used = dict(by_organ), dict[str, float]()
    for organ, alpha_beta in eqd2.alpha_beta_gy.items():
        converted[organ] = {}
        for patient, curve in by_organ[organ].items():
            phase = phases[patient]
            fractions = _count(float(eqd2.fractions or counts.get(patient, np.nan)), phase, patient, findings)
            try:
                given = curve if curve.composition else as_given(curve, phase)
                if fractions is None and not given.composition:
                    raise InputError(_NO_COUNT)
                found = known_curve(given, fractions, alpha_beta)
            except InputError as error:
                findings.note("no_fractions", error.notice.reworded(f"Left out. {error}"), [patient], organ)
                continue
            converted[organ][patient] = found
            used |= {patient: fractions} if fractions else {}
            if not curve.composition and phase.fractions_summed is not None and phase.scale == "physical":
                findings.note("curve_warning", _SPREAD_EVENLY, [patient])
        if not converted[organ]:
            remedy = (
                "Is the column the dose per fraction? Choose the number of fractions."
                if column or eqd2.fractions
                else "Add the RT Plans, or choose a column or a number of fractions."
            )
            raise _bad_eqd2(
                f"EQD2: no patient with a curve of {organ} has a whole fraction count from 1 to "
                f"{_MOST_FRACTIONS}. {remedy}"
            )
    return converted, used


def _count(typed: float, phase: Phase, patient: str, findings: Findings) -> float | None:
    """A patient's number of fractions. The RT Plan's goes before a typed one, since it belongs to the dose."""
    usable = typed if 1 <= typed <= _MOST_FRACTIONS and typed.is_integer() else None
    if phase.fractions and usable and usable != phase.fractions:
        message = Notice("fractions_disagree", "The RT Plan has another number of fractions, which was used.")
        findings.note("curve_warning", message, [patient], detail=f"{phase.fractions}, not {usable:g}")
    return phase.fractions or usable
