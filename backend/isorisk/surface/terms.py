"""How covariates enter a model: as regression columns, and as loadings on its layers.

A model has one surface, or layer, unless a covariate modifies the effect of dose.
"""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import InputError
from isorisk.numerics.splines import SplineBasis
from isorisk.sample.covariates import Covariate, regression_columns
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec

FEWEST_EVENTS_PER_LEVEL = 5


@dataclass(frozen=True)
class Terms:
    """The role of each covariate in the surface's model.

    Attributes:
        regressors: The covariates that enter x'β, by their index.
        centre: The cohort's mean of each regression column, which is subtracted from it.
        modifier: The index of the covariate that modifies the effect of dose, if there is one.
        layer_values: The modifier's value at each layer.
        by_level: Whether the modifier has two levels, each with its own surface and its own β.
    """

    regressors: tuple[int, ...]
    centre: tuple[float, ...]
    modifier: int | None = None
    layer_values: tuple[float, ...] = ()
    by_level: bool = False

    def columns(self, covariates: tuple[Covariate, ...], values: Floats) -> Floats:
        """Patients x the columns that one layer's β multiplies."""
        chosen = [covariates[j] for j in self.regressors]
        return np.asarray(regression_columns(chosen, values[:, list(self.regressors)]) - self.centre)

    def design(self, covariates: tuple[Covariate, ...], values: Floats) -> Floats:
        """Patients x the columns that the β of all layers multiplies. With `by_level`, each has its own block."""
        columns = self.columns(covariates, values)
        if not self.by_level:
            return columns
        return np.hstack([columns * loading[:, None] for loading in self.loadings(values).T])

    def column_names(self, covariates: tuple[Covariate, ...]) -> tuple[str, ...]:
        return tuple(name for j in self.regressors for name in covariates[j].column_names)

    def design_names(self, covariates: tuple[Covariate, ...]) -> tuple[str, ...]:
        names = self.column_names(covariates)
        if not self.by_level:
            return names
        return tuple(f"{name} ({level})" for level in self.layer_names(covariates) for name in names)

    def layer_names(self, covariates: tuple[Covariate, ...]) -> list[str]:
        return (
            [] if self.modifier is None else [covariates[self.modifier].label(x) for x in self.layer_values]
        )

    def loadings(self, values: Floats) -> Floats:
        """Patients x layers, summing to 1: linear interpolation along the modifier."""
        if self.modifier is None:
            return np.ones((len(values), 1))
        sign = np.sign(self.layer_values[-1] - self.layer_values[0])
        return SplineBasis(sign * np.array(self.layer_values)).design(sign * values[:, self.modifier])


def choose_terms(sample: Sample, spec: FitSpec) -> Terms:
    """The terms that `spec` asks for. It must spell the covariates' names as the sample does."""
    names = [covariate.name for covariate in sample.covariates]
    regressors = () if spec.marginal else tuple(j for j, name in enumerate(names) if name != spec.modifier)
    columns = regression_columns(
        [sample.covariates[j] for j in regressors], sample.values[:, list(regressors)]
    )
    centre = tuple(columns.mean(axis=0).tolist())
    if spec.modifier is None:
        return Terms(regressors, centre)
    modifier = names.index(spec.modifier)
    covariate, values = sample.covariates[modifier], sample.values[:, modifier]
    levels = np.unique(values)
    if len(levels) == 2:
        _check_levels(sample, covariate, values)
        return Terms(regressors, centre, modifier, tuple(levels.tolist()), by_level=True)
    if covariate.kind != "number" or spec.family != "smooth":
        raise InputError(
            f"Modifier {spec.modifier!r} has {len(levels)} values. A modifier is a column with two values, or a "
            "number fitted with the smooth family. Group its values into two, or change the family.",
            "invalid_modifier",
        )
    layer_values = np.unique(np.quantile(values, [0, 0.5, 1]))[
        :: 1 if spec.modifier_direction == "rising" else -1
    ]
    return Terms(regressors, centre, modifier, tuple(layer_values.tolist()))


def _check_levels(sample: Sample, covariate: Covariate, values: Floats) -> None:
    for level in np.unique(values):
        outcome = sample.endpoint.outcome[(values == level) & (sample.endpoint.followed)]
        if min(outcome.sum(), (1 - outcome).sum()) < FEWEST_EVENTS_PER_LEVEL:
            raise InputError(
                f"Patients with {covariate.label(level)} have {outcome.sum():.0f} events among {len(outcome)}. "
                f"A surface of their own needs {FEWEST_EVENTS_PER_LEVEL} with the event and as many without. "
                "Adjust for it as a covariate instead.",
                "too_few_events",
            )
