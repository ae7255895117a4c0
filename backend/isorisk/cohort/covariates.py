"""Clinical columns turned into the columns of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.cohort.variables import MOST_CATEGORIES, Column, Kind, as_number
from isorisk.errors import InputError

_MOST_NUMERIC_CATEGORIES = 8


@dataclass(frozen=True)
class Covariate:
    """How one clinical column enters the model. The first of `levels` is a category's reference."""

    name: str
    kind: Kind
    levels: tuple[str, ...] = ()

    @property
    def column_names(self) -> list[str]:
        if self.kind == "category":
            return [f"{self.name} = {level}" for level in self.levels[1:]]
        return [self.name]

    def columns(self, values: Floats) -> Floats:
        """Patients x regression columns, from numbers or category codes."""
        if self.kind == "category":
            return np.asarray(values[:, None] == np.arange(1, len(self.levels)), dtype=float)
        return values[:, None]

    def label(self, value: float) -> str:
        """The patients who have this value, in words."""
        if self.kind == "number":
            return f"{self.name} = {value:g}"
        return f"{self.name} = {(self.levels or ('no', 'yes'))[int(value)]}"


def check_usable(column: Column) -> None:
    """Refuse free text, and numbers that a few stray cells would turn into categories."""
    strays = [level for level in column.levels if as_number(level) is None]
    numbers = len(column.levels) - len(strays)
    if numbers > max(_MOST_NUMERIC_CATEGORIES, len(strays)):
        raise InputError(
            f"Covariate {column.name!r} holds numbers mixed with text ({', '.join(map(repr, strays[:5]))}). "
            "Correct or blank those cells."
        )
    if column.kind == "text":
        raise InputError(
            f"Covariate {column.name!r} has {len(column.levels)} different texts, and a category may have "
            f"at most {MOST_CATEGORIES}. Group them, or leave the covariate out."
        )


def encode(column: Column, values: Floats) -> tuple[Covariate, Floats]:
    """The covariate for the fitted patients' `values`, and those values with categories renumbered."""
    present, codes = np.unique(values, return_inverse=True)
    if len(present) < 2:
        raise InputError(
            f"Covariate {column.name!r} is the same for all {len(values)} patients in the fit, "
            "so there is nothing to adjust for. Leave it out."
        )
    if column.kind != "category":
        return Covariate(column.name, column.kind), values
    levels = tuple(column.levels[int(code)] for code in present)
    return Covariate(column.name, "category", levels), codes.astype(float)


def regression_columns(covariates: Sequence[Covariate], values: Floats) -> Floats:
    """Patients x regression columns, from patients x covariates."""
    blocks = [covariate.columns(values[:, j]) for j, covariate in enumerate(covariates)]
    return np.hstack([np.empty((len(values), 0)), *blocks])


def check_independent(covariates: Sequence[Covariate], values: Floats) -> None:
    """Refuse a covariate that the ones before it determine."""
    for count in range(2, len(covariates) + 1):
        columns = regression_columns(covariates[:count], values)
        scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
        if np.linalg.matrix_rank(scaled, tol=1e-5 * np.sqrt(len(values))) < columns.shape[1]:
            earlier = ", ".join(repr(covariate.name) for covariate in covariates[: count - 1])
            raise InputError(
                f"Covariate {covariates[count - 1].name!r} is collinear with {earlier}: it repeats what they "
                "say, so the effects cannot be told apart. Leave one of them out."
            )
