"""Building a published model's design matrix from a cohort's curves and clinical columns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from isorisk.arrays import Floats, Ints
from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.cohort.variables import find_name, read_column
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice, counted, listed
from isorisk.ntcp.published.dose_scale import DoseScale
from isorisk.ntcp.published.forms import ExcessRiskForm, LkbForm, LogisticForm, PatientInput
from isorisk.ntcp.published.parts import Name, Part
from isorisk.ntcp.published.published_model import Matches, PublishedModel
from isorisk.sample.endpoints.expression import read_endpoint

_Value = bool | float | str | None
_MOST = 50


class CohortInputs(Part):
    """Where a cohort holds what a model needs. Whatever is left out is found by its name."""

    fractions: Annotated[float, Field(ge=1, le=200)] | Name | None = Field(
        default=None, description="Every patient's number of fractions, or the column that holds it."
    )
    structures: dict[Name, Annotated[list[Name], Field(min_length=1, max_length=8)]] = Field(
        default={}, max_length=_MOST, description="By the model's organ, the cohort's organs that make it up."
    )
    columns: dict[Name, Name] = Field(
        default={}, max_length=_MOST, description="By input: a column, or for a yes/no such as `Age > 63`."
    )
    assume: dict[Name, bool | float | Name] = Field(
        default={}, max_length=_MOST, description="By input, a value for every patient."
    )


@dataclass(frozen=True, eq=False)
class CohortDesign:
    """A published model's `design` matrix for a cohort. `rows` are the patients who have all its inputs."""

    rows: Ints
    design: Floats
    columns: dict[str, str]
    conversion: str
    warnings: list[Notice]


def absolute_form(model: PublishedModel) -> LkbForm | LogisticForm:
    """The model's formula for absolute risk. A model of relative risk is refused."""
    if isinstance(form := model.equation, ExcessRiskForm):
        raise InputError(
            f"{model.name} gives only a relative risk, so it cannot be validated.", "relative_risk"
        )
    return form


def cohort_matches(model: PublishedModel, cohort: Cohort, inputs: CohortInputs) -> Matches:
    found, *others = model.matches(list(cohort.organs), inputs.structures)
    if others:
        text = f"{model.name} is for one side. Say in `structures` which the outcome belongs to."
        raise InputError(text, "several_structures")
    return found


def score_patients(
    model: PublishedModel, cohort: Cohort, patients: Sequence[str], inputs: CohortInputs
) -> CohortDesign:
    """Compute each patient's inputs to the model. One whose inputs are unusable is left out, with a warning."""
    form, matches = absolute_form(model), cohort_matches(model, cohort, inputs)
    names = list(dict.fromkeys(name for match in matches.values() for name in match.names))
    if means := [name for name in names if cohort.organs[name].means_only]:
        _check_needs_only_means(model, means)
    model, conversion = _on_cohort_scale(model, cohort, names, inputs)
    positions = cohort.clinical.index.get_indexer(pd.Index(patients))
    columns, values = _answers(model, matches, cohort, inputs)
    fractions = _fractions(cohort.clinical, inputs.fractions)
    curves = [_curves(name, cohort.organs[name]) for name in names]
    rows, design, faults = [], [], list[Notice]()
    flags: dict[str, list[Notice]] = {}
    for row, (patient, at) in enumerate(zip(patients, positions, strict=True)):
        answers = {name: each[at] for name, each in values.items()} | inputs.assume
        try:
            if blank := [columns[name] for name in values if answers[name] is None]:
                raise InputError(f"No value for {listed(blank)}.", "blank_input")
            # Where the count only checks the fraction size, a blank costs no patient.
            if model.dose_scale.converts and fractions[at] is None:
                raise InputError(f"No value for {inputs.fractions}.", "blank_input")
            if lacking := [name for name, each in zip(names, curves, strict=True) if patient not in each]:
                raise InputError(f"No curve of {listed(lacking)}.", "missing_structure")
            reading = model.read([each[patient] for each in curves], matches, answers, fractions[at])
        except InputError as fault:
            faults.append(fault.notice)
            continue
        rows.append(row)
        design.append([1, *(value for _, value in reading.metrics), *form.patient_columns(reading.answers)])
        for code, warning in {each.code: each for each in reading.warnings}.items():
            flags.setdefault(code, []).append(warning)
    if not rows:
        raise InputError(faults[0].at("No patient can be scored"), None, example=len(set(faults)) > 1)
    warnings = _summed_up(faults, list(flags.values()), len(rows))
    return CohortDesign(np.array(rows), np.array(design), columns, conversion, warnings)


def _check_needs_only_means(model: PublishedModel, organs: Sequence[str]) -> None:
    form = absolute_form(model)
    of_means = (
        form.n == 1 if isinstance(form, LkbForm) else all(term.metric == "Dmean" for term in form.doses)
    )
    if not of_means or model.dose_scale.converts:
        needs = (
            f"takes {model.dose_scale.label}, which a mean alone cannot be converted to"
            if of_means
            else "needs more"
        )
        raise InputError(
            f"The cohort has only the mean doses of {listed(organs)}, and {model.name} {needs}. Add the DVHs.",
            "curves_needed",
        )


def _summed_up(faults: Sequence[Notice], flags: Sequence[Sequence[Notice]], scored: int) -> list[Notice]:
    """Combine the patients' warnings into one for each code. Those marked `example` quote one patient's data."""
    example = {fault.code: fault for fault in faults}
    warnings = [
        Notice(
            "left_out",
            f"Left out: {count}. For example: {example[code]}",
            count=count,
            why=code,
            example=True,
        )
        for code, count in Counter(fault.code for fault in faults).items()
    ]
    for each in flags:
        text = f"For {counted(len(each), 'patient')}. For example: {each[0]}"
        of_all = len(each) == scored and len(set(each)) == 1
        warnings.append(each[0] if of_all else Notice(each[0].code, text, count=len(each), example=True))
    return warnings


def _on_cohort_scale(
    model: PublishedModel, cohort: Cohort, names: Sequence[str], inputs: CohortInputs
) -> tuple[PublishedModel, str]:
    """The model to apply to this cohort's doses, and a sentence on their conversion.

    A model updated on the wrong dose scale would give wrong risks, so an unclear scale is refused.
    """
    scale, ratios = model.dose_scale, {(cohort.eqd2_alpha_beta or {}).get(name) for name in names}
    if ratios != {None}:
        if ratios != {scale.alpha_beta_gy} or scale.fraction_gy != 2:
            text = f"This cohort is in EQD2, and the model takes {scale.label}. Import the cohort in physical dose."
            raise InputError(text, "dose_scales_differ")
        as_it_is = model.model_copy(update={"dose_scale": DoseScale(), "fractionation": "any"})
        return as_it_is, f"No conversion: the cohort is in {scale.label}, already."
    if not scale.converts:
        return model, "No conversion: this model takes physical dose."
    if inputs.fractions is None:
        text = f"This model takes {scale.label}. Give the number of fractions, or the column that holds it."
        raise InputError(text, "fractions_needed")
    count = inputs.fractions
    given = f"the fractions of {count!r}" if isinstance(count, str) else f"{count:g} fractions"
    return model, f"Each patient's doses, given in {given}, were converted to {scale.label}."


def _fractions(clinical: pd.DataFrame, given: float | str | None) -> list[float | None]:
    if not isinstance(given, str):
        return [given] * len(clinical)
    column = read_column(clinical, given)
    column.check_settled()
    if column.kind != "number":
        raise InputError(f"Column {column.name!r} does not hold numbers of fractions.", "invalid_fractions")
    return [None if np.isnan(each) else each for each in column.values.tolist()]


def _answers(
    model: PublishedModel, matches: Matches, cohort: Cohort, inputs: CohortInputs
) -> tuple[dict[str, str], Mapping[str, list[_Value]]]:
    """For each input of the model, the cohort's column for it and its value in each clinical row."""
    asked = {each.name: each for each in model.inputs}
    if strangers := (inputs.columns.keys() | inputs.assume.keys()) - asked.keys():
        text = (
            f"This model has no input {listed(sorted(strangers))}. It takes: {listed(asked) or 'dose alone'}."
        )
        raise InputError(text, "unknown_input")
    columns = {}
    for name, each in asked.items():
        guesses = [name]
        names = matches[each.organ].names if each.organ else ()
        if len(names) == 1 and np.isnan(cohort.organs[names[0]].volume_cc).all():
            guesses.append(f"{names[0]} volume")
        found = (find_name(guess, cohort.clinical.columns) for guess in guesses)
        if name not in inputs.assume and (
            column := inputs.columns.get(name) or next(filter(None, found), None)
        ):
            columns[name] = column
    return columns, {name: _values(cohort.clinical, asked[name], text) for name, text in columns.items()}


def _values(clinical: pd.DataFrame, asked: PatientInput, text: str) -> list[_Value]:
    levels: Sequence[str] = ()
    if asked.kind == "yes/no":
        values = read_endpoint(clinical, text).outcome
    else:
        column = read_column(clinical, text).as_covariate()
        column.check_settled()
        if column.kind == "text":
            raise InputError(
                f"Column {column.name!r} is free text, and cannot give {asked.name}.", "invalid_answer"
            )
        values, levels = column.values, column.levels
    return [None if np.isnan(each) else levels[int(each)] if levels else each for each in values.tolist()]


def _curves(name: str, organ: OrganCurves) -> dict[str, Dvh]:
    """Each patient's curve on the cohort's grid, with the mean, maximum and volume of the full curve."""
    if organ.means_only:
        # Only the mean of these stand-ins is used.
        return {
            patient: Dvh(
                "", name, np.array([0, mean_gy, mean_gy]), np.array([1.0, 1, 0]), stated_mean_gy=mean_gy
            )
            for patient, mean_gy in zip(organ.patients, organ.mean_gy.tolist(), strict=True)
        }
    curves = {}
    for patient, volume, *stated in zip(
        organ.patients, organ.volume, organ.volume_cc, organ.mean_gy, organ.max_gy, strict=True
    ):
        if (known := ~np.isnan(volume)).any():
            size, mean_gy, max_gy = (None if np.isnan(each) else float(each) for each in stated)
            dose, share = organ.dose_gy[known], volume[known]
            if dose[0] > 0:
                dose, share = np.append(0.0, dose), np.append(1.0, share)
            if share[-1] > 0 and max_gy is not None and max_gy >= dose[-1]:
                dose, share = np.append(dose, max_gy), np.append(share, 0.0)
            # With no maximum, a cut curve's mean is only the area under its known part.
            mean_gy = None if share[-1] > 0 else mean_gy
            curves[patient] = Dvh("", name, dose, share, size, stated_mean_gy=mean_gy, stated_max_gy=max_gy)
    return curves
