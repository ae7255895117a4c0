"""Clinical columns turned into the columns of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from isorisk.arrays import Floats
from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.variables import MOST_CATEGORIES, Column, VariableKind, read_column
from isorisk.notices import InputError, Notice

MOST_COVARIATES = 50
_MOST_CODES = 8
_SPLINE_QUANTILES = (0.05, 0.35, 0.65, 0.95)


@dataclass(frozen=True)
class Covariate:
    """How one clinical column enters the regression.

    A category has one indicator for each of its `levels` but the first, which is the reference. A number with
    `knots` is a natural cubic spline, whose coefficients are its value at each later knot minus that at the first.
    """

    name: str
    kind: VariableKind
    levels: tuple[str, ...] = ()
    knots: tuple[float, ...] = ()

    @property
    def column_names(self) -> list[str]:
        if self.kind == "category":
            return [f"{self.name} = {level}" for level in self.levels[1:]]
        return [f"{self.name} = {knot:.4g} against {self.knots[0]:.4g}" for knot in self.knots[1:]] or [
            self.name
        ]

    def columns(self, values: Floats) -> Floats:
        """Patients x regression columns, from numbers or category codes."""
        if self.kind == "category":
            return np.asarray(values[:, None] == np.arange(1, len(self.levels)), dtype=float)
        if self.knots:
            spline = CubicSpline(self.knots, np.eye(len(self.knots))[:, 1:], bc_type="natural")
            inside = np.clip(values, self.knots[0], self.knots[-1])
            return np.asarray(spline(inside) + (values - inside)[:, None] * spline(inside, 1))
        return values[:, None]

    def label(self, value: float) -> str:
        """The patients who have this value, in words."""
        if self.kind == "number":
            return f"{self.name} = {value:g}"
        return f"{self.name} = {(self.levels or ('no', 'yes'))[int(value)]}"


def read_covariate(clinical: pd.DataFrame, name: str) -> Column:
    """Read a clinical column for use as a covariate.

    Free text is refused, as is a column whose reading the user has yet to confirm. A column of a few consecutive
    integers gets a note, since they may be codes with no order.
    """
    column = read_column(clinical, name).as_covariate()
    column.check_settled()
    if column.kind == "text":
        raise InputError(
            f"Covariate {column.name!r} has {len(column.levels)} different texts, and a category may have "
            f"at most {MOST_CATEGORIES}. Group them, or leave the covariate out.",
            "too_many_levels",
            column=column.name,
        )
    distinct = np.unique(column.values[~column.missing])
    coded = 2 < len(distinct) <= _MOST_CODES and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()
    unexplained = role_of(column.name) == "other" and not column.unit and not column.choice.kind
    if column.kind == "number" and coded and unexplained:
        text = (
            f"Covariate {column.name!r} takes only the values {distinct[0]:g} to {distinct[-1]:g}, and is fitted as a "
            "number, with one slope. If they are codes with no order, read the column as a category."
        )
        return replace(column, notes=(*column.notes, Notice("codes_as_number", text, column=column.name)))
    return column


def encode(column: Column, values: Floats, spline: bool = False) -> tuple[Covariate, Floats]:
    """The covariate for the fitted patients' `values`, and those values with categories renumbered."""
    present, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(present) < 2:
        raise InputError(
            f"Covariate {column.name!r} is the same for all {len(values)} patients in the fit, "
            "so there is nothing to adjust for. Leave it out.",
            "constant_covariate",
            column=column.name,
        )
    if spline:
        knots = np.unique(np.quantile(values, _SPLINE_QUANTILES, method="nearest"))
        if column.kind != "number" or len(knots) < 3:
            raise InputError(
                f"Covariate {column.name!r} takes too few values for a spline. Enter it as it is.",
                "too_few_values",
                column=column.name,
            )
        return Covariate(column.name, "number", knots=tuple(knots.tolist())), values
    if column.kind != "category":
        return Covariate(column.name, column.kind), values
    # The commonest level is the reference: against a rare one every odds ratio would be vague.
    order = np.argsort(-counts, kind="stable")
    levels = tuple(column.levels[int(code)] for code in present[order])
    return Covariate(column.name, "category", levels), np.argsort(order)[codes].astype(float)


def regression_columns(covariates: Sequence[Covariate], values: Floats) -> Floats:
    """Patients x regression columns, from patients x covariates."""
    blocks = [covariate.columns(values[:, j]) for j, covariate in enumerate(covariates)]
    return np.hstack([np.empty((len(values), 0)), *blocks])


def check_independent(covariates: Sequence[Covariate], values: Floats) -> None:
    """Refuse a covariate that is collinear with those before it."""
    for count in range(2, len(covariates) + 1):
        columns = regression_columns(covariates[:count], values)
        scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
        if np.linalg.matrix_rank(scaled, tol=1e-5 * np.sqrt(len(values))) < columns.shape[1]:
            earlier = ", ".join(repr(covariate.name) for covariate in covariates[: count - 1])
            raise InputError(
                f"Covariate {covariates[count - 1].name!r} is collinear with {earlier}: it repeats what they "
                "say, so the effects cannot be told apart. Leave one of them out.",
                "collinear",
            )
