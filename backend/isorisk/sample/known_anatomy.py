"""What a fit knows of its patients' anatomy and prescriptions, which bound what re-planning can deliver.

None of it enters the model of risk, so a gap never costs a patient: it is filled in, and the fit says so.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from isorisk.anatomy.descriptors import for_replanning
from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.variables import as_number, read_column
from isorisk.notices import InputError, Notice
from isorisk.sample.complete_cases import FEWEST_PATIENTS, fitted_patients
from isorisk.sample.endpoints.clock import Records
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec

_LEAST_KNOWN = 0.5
_HIGHEST_GY = 250.0
_MOST_LEVELS = 6
# Hot spots stay well within this multiple of the highest prescription, even in stereotactic plans.
_HOTTEST = 1.5
_USUAL_HOT_SPOT = 1.15
_SUMMARY_DOSES = 6


def with_anatomy(sample: Sample, cohort: Cohort, spec: FitSpec) -> Sample:
    """The sample, with what is known of each of its organs' anatomy."""
    patients = fitted_patients(cohort, spec.organ, sample)
    given_gy = _given_prescriptions(cohort, spec, patients)
    columns = [_numbers(cohort, name, patients, "anatomy") for name in spec.anatomy]
    notes: list[str] = []

    def described(own: Sample, organ: str) -> Sample:
        curves = cohort.organs[organ]
        rows = pd.Index(curves.patients).get_indexer(pd.Index(patients))
        stated_gy = None if curves.prescription_gy is None else curves.prescription_gy[rows]
        prescription_gy = _filled_prescriptions(stated_gy if given_gy is None else given_gy, notes)
        measured = [] if curves.anatomy is None else [for_replanning(curves.anatomy[rows])]
        if measured and np.isfinite(measured[0][:, 0]).mean() < _LEAST_KNOWN:
            text = f"Under half the patients have distances of {organ} to a target, so re-planning does not use them."
            notes.append(Notice("anatomy_unused", text))
            measured = []
        known = [*measured, *columns]
        own = replace(
            own,
            anatomy=_filled_anatomy(np.column_stack(known), own, notes) if known else None,
            anatomy_from_contours=bool(measured) or None,
            prescription_gy=prescription_gy,
        )
        return _checked_against_curves(own, organ, given_gy is not None, notes)

    others = {name: described(other, name) for name, other in sample.others.items()}
    sample = described(sample, spec.organ)
    return replace(sample, others=others, notes=(*sample.notes, *dict.fromkeys(notes)))


def _given_prescriptions(cohort: Cohort, spec: FitSpec, patients: list[str]) -> Floats | None:
    """Patients x dose levels, from the fit's own option."""
    given = spec.prescription_gy
    if given is None or given == ():
        return None
    if isinstance(given, str):
        typed = [as_number(re.sub("(?i)gy$", "", part)) for part in re.split(r"[/;]|,\s", given)]
        if None in typed or given in cohort.clinical.columns:
            return _plausible(
                _numbers(cohort, given, patients, "the prescription")[:, None], f"Column {given!r}"
            )
        given = tuple(each for each in typed if each is not None)
    levels = np.unique(given)
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"The prescription has {len(levels)} dose levels. Give at most {_MOST_LEVELS}, or name a column.",
            "invalid_prescription",
        )
    return _plausible(np.tile(levels, (len(patients), 1)), "The prescription")


def _plausible(levels_gy: Floats, source: str) -> Floats:
    wrong = levels_gy[(levels_gy <= 0) | (levels_gy > _HIGHEST_GY)]
    if wrong.size:
        remedy = (
            "Is it in cGy? Give it in Gy."
            if wrong[0] > 0
            else "Give the total dose in Gy, or leave it blank."
        )
        raise InputError(f"{source} has a prescribed dose of {wrong[0]:g}. {remedy}", "invalid_prescription")
    return levels_gy.astype(float)


def _numbers(cohort: Cohort, name: str, patients: list[str], purpose: str) -> Floats:
    """A clinical column's value for each patient of the fit, with NaN for a blank."""
    column = read_column(cohort.clinical, Records(cohort).of_patients(name).name).as_numbers()
    column.check_settled()
    if column.kind not in ("number", "yes/no"):
        raise InputError(
            f"Column {column.name!r} holds text, and {purpose} needs numbers. Choose another column.",
            "not_a_number",
            column=column.name,
        )
    values = column.values[cohort.clinical.index.get_indexer(pd.Index(patients))].astype(float)
    if (known := int(np.isfinite(values).sum())) < max(_LEAST_KNOWN * len(values), FEWEST_PATIENTS):
        raise InputError(
            f"Column {column.name!r} has a value for only {known} of the fit's {len(values)} patients, and "
            f"{purpose} needs one for at least half. Fill it in, or leave it out.",
            "too_many_blanks",
            column=column.name,
        )
    return np.asarray(values)


def _filled_prescriptions(levels_gy: Floats | None, notes: list[str]) -> Floats | None:
    """Each patient's levels in rising order. Whoever has none takes the commonest, if most patients have some."""
    if levels_gy is None:
        return None
    known = np.asarray(np.isfinite(levels_gy).any(axis=1))
    if known.mean() < _LEAST_KNOWN:
        return None
    own = np.sort(levels_gy[known], axis=1)
    own = np.where(np.isnan(own), np.nanmax(own, axis=1, keepdims=True), own)
    distinct, counts = np.unique(own, axis=0, return_counts=True)
    filled = np.tile(distinct[counts.argmax()], (len(known), 1))
    filled[known] = own
    if lacking := int((~known).sum()):
        text = (
            f"{lacking} of {len(known)} patients have no prescription. Re-planning gives them the commonest."
        )
        notes.append(Notice("prescription_filled", text, count=lacking))
    return filled


def _filled_anatomy(anatomy: Floats, sample: Sample, notes: list[str]) -> Floats:
    """Blanks are predicted from the patient's own curve, which credits their plan with being a typical one."""
    blank = np.isnan(anatomy)
    if not blank.any():
        return anatomy
    doses = np.linspace(0, len(sample.dose_gy) - 1, _SUMMARY_DOSES + 2).astype(int)[1:-1]
    curve = np.column_stack([np.ones(sample.size), np.nan_to_num(sample.volume[:, doses])])
    filled = anatomy.copy()
    for values, lacking in zip(filled.T, blank.T, strict=True):
        known = values[~lacking]
        predicted = curve[lacking] @ np.linalg.lstsq(curve[~lacking], known)[0]
        values[lacking] = predicted.clip(known.min(), known.max())
    count = int(blank.any(axis=1).sum())
    text = f"Anatomy is not known for {count} of {sample.size} patients. Re-planning infers it from their curves."
    notes.append(Notice("anatomy_filled", text, count=count))
    return filled


def _checked_against_curves(sample: Sample, organ: str, given: bool, notes: list[str]) -> Sample:
    """Refuse a typed prescription that the curves contradict, and do without such a one from the files."""
    if sample.prescription_gy is None:
        return sample
    hottest_gy = np.where(sample.volume > 0.02, sample.dose_gy, 0).max(axis=1)
    ratio = float(np.quantile(hottest_gy / sample.prescription_gy.max(axis=1), 0.75))
    if ratio <= _USUAL_HOT_SPOT:
        return sample
    text = f"In a quarter of the plans, {organ} gets over {ratio:.0%} of the prescribed dose."
    remedy = "Give the total dose of the whole course, with every dose level"
    remedy += "." if sample.eqd2_alpha_beta is None else ", as EQD2 like the curves."
    if ratio <= _HOTTEST:
        notes.append(Notice("hotter_than_prescription", f"{text} Is the prescription right? {remedy}"))
        return sample
    if given:
        raise InputError(f"{text} {remedy}", "invalid_prescription")
    notes.append(
        Notice("prescription_unused", f"{text} So re-planning does not use what the files state. {remedy}")
    )
    return replace(sample, prescription_gy=None)
