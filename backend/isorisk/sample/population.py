"""Narrowing a model to a subgroup, or to patients like one patient."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.cohort.columns.spellings import is_unknown
from isorisk.cohort.treatment_dates import is_year
from isorisk.cohort.variables import Column, as_answer, as_number, find_level, find_name
from isorisk.notices import InputError, Notice
from isorisk.sample.covariates import Covariate
from isorisk.sample.endpoints.expression import read_endpoint
from isorisk.sample.sample import Sample, is_discrete

PatientValues: TypeAlias = Mapping[str, str | float | bool]

FEWEST_PATIENTS = 10
_FEWEST_NEIGHBOURS = 60
_AVERAGED_VALUES = 40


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


def says_unknown(cell: str | float | bool | None) -> bool:
    """Whether a patient's value is given as not known, such as `unknown` or NaN."""
    return cell is None or (bool(str(cell).strip()) and is_unknown(str(cell).strip()))


def own_values(sample: Sample, patient: PatientValues) -> Floats:
    """One row of covariates. A risk is the patient's own only if every covariate is given."""
    given = patient_values(sample, patient)
    _check_given(sample, given)
    return np.array([[given[j] for j in range(len(given))]], dtype=float)


def possible_values(sample: Sample, patient: PatientValues) -> tuple[Floats, list[Notice]]:
    """The rows of covariates that one patient's risk is averaged over, and what must be said of them.

    There is one row, unless a covariate is unknown. It then takes the values of past patients who are alike in the
    others. For a model that imputed blanks, leaving a covariate out says that it is unknown.
    """
    known = {name: cell for name, cell in patient.items() if not says_unknown(cell)}
    given, names = patient_values(sample, known), [each.name for each in sample.covariates]
    notices = [
        Notice(
            "latest_year",
            f"The cohort's {names[j]} ends at {given[j]:g}, so the risk is that of a patient of that year.",
            covariates=[names[j]],
        )
        for name, cell in known.items()
        if is_year(names[j := names.index(str(find_name(name, names)))], sample.values[:, j])
        and (as_number(str(cell)) or 0) > given[j]
    ]
    lacking = [j for j in range(len(names)) if j not in given]
    if len(lacking) != 1 or (sample.imputed is None and not find_name(names[lacking[0]], patient)):
        return own_values(sample, known), notices
    (unknown,) = lacking
    _check_given(sample, given, but=unknown)
    alike = _similar_rows(sample, np.ones(sample.size, dtype=bool), given)
    pool = sample.values[alike if len(alike) >= FEWEST_PATIENTS else slice(None), unknown]
    values = np.tile([given.get(j, np.nan) for j in range(len(names))], (_AVERAGED_VALUES, 1))
    values[:, unknown] = np.quantile(
        pool, (np.arange(len(values)) + 0.5) / len(values), method="inverted_cdf"
    )
    text = (
        f"{names[unknown]} is unknown, so this risk is an average over past patients who are otherwise like this "
        "one. The patient's own may lie outside its interval."
    )
    return values, [*notices, Notice("covariate_averaged", text, covariates=[names[unknown]])]


def _check_given(sample: Sample, given: Mapping[int, float], but: int | None = None) -> None:
    if lacking := [each.name for j, each in enumerate(sample.covariates) if j not in given and j != but]:
        raise InputError(
            f"This model needs the patient's {', '.join(lacking)}. Give each of its covariates. For a risk, one of "
            "them may be given as 'unknown'.",
            "covariate_needed",
        )
    if too_few := rare_level(sample, given):
        raise InputError(too_few)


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
    if value is not None and covariate.kind == "number" and is_year(covariate.name, np.append(values, value)):
        value = min(value, values.max())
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
