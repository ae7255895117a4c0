"""Narrowing a model to a subgroup, or to patients like one patient."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.cohort.variables import Column, as_answer, as_number, find_level, find_name
from isorisk.notices import InputError, Notice
from isorisk.sample.covariates import Covariate
from isorisk.sample.endpoints.expression import read_endpoint
from isorisk.sample.sample import Sample, is_discrete

PatientValues: TypeAlias = Mapping[str, str | float | bool]

FEWEST_PATIENTS = 10
_FEWEST_NEIGHBOURS = 60


@dataclass(frozen=True, eq=False)
class Population:
    """The patients over whom risks are averaged: their `rows` in the sample, and the covariate `values` to use."""

    label: str
    rows: Ints
    values: Floats
    conditions: tuple[str, ...] = ()
    patient: PatientValues = field(default_factory=dict)


def choose_population(sample: Sample, subgroup: Sequence[str], patient: PatientValues) -> Population:
    """The patients who satisfy every comparison in `subgroup` and are like `patient` in the covariates that it
    gives.
    """
    chosen = np.ones(sample.size, dtype=bool)
    for condition in subgroup:
        chosen &= _satisfy(sample, condition)
    given = patient_values(sample, patient)
    labels = [" ".join(condition.split()) for condition in subgroup]
    labels += [sample.covariates[j].label(value) for j, value in sorted(given.items())]
    rows = _similar_rows(sample, chosen, given)
    if (sample.endpoint.weight[rows] > 0).sum() < FEWEST_PATIENTS:
        raise InputError(
            f"Fewer than {FEWEST_PATIENTS} patients with a known outcome have {' and '.join(labels)}, "
            "so the cohort cannot speak for them. Describe them by fewer covariates.",
            "too_few_patients",
        )
    values = sample.values[rows]
    values[:, list(given)] = list(given.values())
    return Population(" and ".join(labels), rows, values, tuple(subgroup), dict(patient))


def patient_values(sample: Sample, patient: PatientValues) -> dict[int, float]:
    """One patient's covariates as the sample codes them, by position. A value outside the cohort's is refused."""
    names = [covariate.name for covariate in sample.covariates]
    given = {}
    for name, cell in patient.items():
        found = find_name(name, names)
        if found is None:
            raise InputError(
                f"{name!r} is not a covariate of this model. {_remedy(sample)}", "unknown_covariate"
            )
        j = names.index(found)
        given[j] = _code(sample.covariates[j], sample.values[:, j], cell)
    return given


def rare_level(sample: Sample, given: Mapping[int, float]) -> Notice | None:
    """Why no risk is given, if so few past patients share a level that their own outcomes would decide it."""
    known = sample.endpoint.weight > 0
    for j, value in given.items():
        covariate = sample.covariates[j]
        is_level = covariate.kind != "number" or len(np.unique(sample.values[:, j])) == 2
        if is_level and (sample.values[known, j] == value).sum() < FEWEST_PATIENTS:
            text = (
                f"Fewer than {FEWEST_PATIENTS} past patients share this patient's {covariate.name}, so the model "
                "cannot give a risk. A physicist can merge that level with another, and fit again."
            )
            return Notice("too_few_patients", text, covariates=[covariate.name])
    return None


def _code(covariate: Covariate, values: Floats, cell: str | float | bool) -> float:
    """One covariate's value as the sample codes it. A value outside the cohort's range is refused."""
    value: float | None
    if covariate.kind == "category":
        level = find_level(f"{cell:g}" if isinstance(cell, float) else str(cell), covariate.levels)
        value, allowed = (
            None if level is None else covariate.levels.index(level),
            " or ".join(covariate.levels),
        )
    elif covariate.kind == "yes/no":
        value, allowed = as_answer(cell), "yes or no"
    else:
        value = as_number(str(cell).replace(",", "."))
        allowed = f"a number from {values.min():g} to {values.max():g}, which is all that the cohort covers"
    if value is None or not values.min() <= value <= values.max():
        raise InputError(f"{covariate.name} is given as {cell!r}. Give {allowed}.", "out_of_range")
    return float(value)


def _satisfy(sample: Sample, condition: str) -> Bools:
    """A mask of the patients whose covariates satisfy a condition such as `Age >= 65`."""
    columns = {
        covariate.name: Column(covariate.name, covariate.kind, values, covariate.levels)
        for covariate, values in zip(sample.covariates, sample.values.T, strict=True)
    }
    try:
        return np.asarray(read_endpoint(columns, condition).outcome == 1)
    except InputError:
        raise InputError(
            f"Subgroup {condition!r} is not a condition on this model's covariates. {_remedy(sample)}",
            "unknown_covariate",
        ) from None


def _similar_rows(sample: Sample, chosen: Bools, given: dict[int, float]) -> Ints:
    """The rows of the `chosen` patients who resemble the `given` covariate values.

    They match exactly on discrete covariates, and are the nearer half by standardised distance on continuous ones.
    """
    distance = np.zeros(sample.size)
    for j, value in given.items():
        values = sample.values[:, j]
        if is_discrete(sample, j):
            chosen = chosen & (values == value)
        else:
            distance += ((values - value) / values.std()) ** 2
    if chosen.sum() > _FEWEST_NEIGHBOURS:
        count = max(_FEWEST_NEIGHBOURS, chosen.sum() // 2)
        chosen = chosen & (distance <= np.sort(distance[chosen])[count - 1])
    return np.flatnonzero(chosen)


def _remedy(sample: Sample) -> str:
    if not sample.covariates:
        return "This model has none: fit one that adjusts for it."
    examples = (
        f"'{covariate.name} >= {np.median(values):.4g}'"
        if covariate.kind == "number"
        else f"'{covariate.label(values.max())}'"
        for covariate, values in zip(sample.covariates, sample.values.T, strict=True)
    )
    return f"They are used as in {', '.join(examples)}."
