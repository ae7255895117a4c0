"""The covariates' odds ratios, each with what it compares. One that the outcomes cannot bound is withheld."""

import numpy as np

from isorisk.arrays import Floats
from isorisk.assessment.model_description import OddsRatio
from isorisk.numerics.resampling import percentile_interval
from isorisk.results import Interval
from isorisk.sample.covariates import Covariate
from isorisk.surface.fitted import Fitted

_SAME_OUTCOME = "Withheld: on one side of this comparison, every patient had the same outcome."
_SEPARATED = "Withheld: one value of it parts the patients with the complication from those without."


def odds_ratios(fitted: Fitted) -> list[OddsRatio]:
    """One for each regression column of the surface, in their order."""
    sample, terms = fitted.sample, fitted.terms
    followed = sample.endpoint.followed
    layers = [("", followed)]
    if terms.by_level:
        members = terms.loadings(sample.values).T > 0.5
        names = terms.layer_names(sample.covariates)
        layers = [(f" ({name})", followed & own) for name, own in zip(names, members, strict=True)]
    comparisons = [
        (label + layer, reason)
        for layer, rows in layers
        for j in terms.regressors
        for label, reason in _comparisons(
            sample.covariates[j], sample.values[rows, j], sample.endpoint.outcome[rows]
        )
    ]
    ratios = np.exp(np.clip(fitted.beta, -50, 50)).T
    return [
        OddsRatio(
            term=term,
            label=label,
            odds_ratio=Interval() if reason else percentile_interval(draws),
            withheld=reason,
        )
        for term, (label, reason), draws in zip(
            terms.design_names(sample.covariates), comparisons, ratios, strict=True
        )
    ]


def _comparisons(covariate: Covariate, values: Floats, outcome: Floats) -> list[tuple[str, str | None]]:
    """For each of a covariate's columns: what it compares, and any reason to withhold its ratio.

    Under separation the likelihood has no maximum, so the ratio would be whatever the prior allows.
    """
    if covariate.kind == "number":
        had, free = values[outcome == 1], values[outcome == 0]
        overlap = had.size and free.size and had.min() < free.max() and had.max() > free.min()
        labels = covariate.column_names if covariate.knots else [f"{covariate.name}, per unit"]
        return [(label, None if overlap else _SEPARATED) for label in labels]
    levels = covariate.levels or ("no", "yes")
    mixed = [len(np.unique(outcome[values == code])) > 1 for code in range(len(levels))]
    return [
        (f"{covariate.label(code)} against {levels[0]}", None if mixed[code] and mixed[0] else _SAME_OUTCOME)
        for code in range(1, len(levels))
    ]
