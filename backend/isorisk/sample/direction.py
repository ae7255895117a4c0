"""Whether risk rises or falls with a continuous effect modifier.

The surface is constrained to be monotone in the modifier, so the wrong direction would flatten its effect.
"""

import numpy as np

from isorisk.notices import Notice
from isorisk.numerics.logistic import fit_logistic, logistic_derivatives
from isorisk.numerics.resampling import Z_95
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec


def trend(sample: Sample, modifier: str) -> float | None:
    """The Wald z of a modifier, adjusted for mean dose and the other covariates. None unless it is continuous."""
    j = [covariate.name for covariate in sample.covariates].index(modifier)
    if sample.covariates[j].kind != "number" or len(np.unique(sample.values[:, j])) <= 2:
        return None
    others = [each.columns(sample.values[:, k]) for k, each in enumerate(sample.covariates) if k != j]
    raw = np.column_stack([sample.values[:, j], np.nansum(sample.axis_volume, axis=1), *others])
    columns = np.vstack([((raw - raw.mean(axis=0)) / (raw.std(axis=0) + 1e-12)).T, np.ones(sample.size)])
    data, ridge = (
        (np.ascontiguousarray(columns), sample.endpoint.outcome, sample.endpoint.weight),
        np.full(len(columns), 1 / 5**2),
    )
    fit = fit_logistic(*data, ridge, np.zeros(len(columns)))
    return float(fit[0] / np.sqrt(np.linalg.inv(logistic_derivatives(*data, fit)[2] + np.diag(ridge))[0, 0]))


def with_direction(sample: Sample, spec: FitSpec) -> FitSpec:
    """The specification with a `modifier_direction` of `auto` replaced by the direction in the data."""
    if spec.modifier_direction != "auto":
        return spec
    z = trend(sample, spec.modifier) if spec.modifier else None
    return spec.model_copy(update={"modifier_direction": "falling" if (z or 0) < 0 else "rising"})


def direction_warnings(sample: Sample, spec: FitSpec) -> list[str]:
    """Warn if the data do not show the modifier's direction, or contradict the one that was chosen."""
    if spec.modifier is None or (z := trend(sample, spec.modifier)) is None:
        return []
    taken, seen = spec.modifier_direction, "falling" if z < 0 else "rising"
    if abs(z) < Z_95:
        text = f"The data do not show which way risk goes with {spec.modifier}. It is taken to be {taken}: check that."
        return [Notice("direction_unsure", text, column=spec.modifier)]
    text = (
        f"In this cohort the risk is {seen} with {spec.modifier}, but the fit holds it {taken}, which flattens its "
        f"effect. Fit again with modifier_direction '{seen}'."
    )
    return (
        []
        if seen == taken
        else [Notice("direction_contradicted", text, column=spec.modifier, direction=seen)]
    )
