"""Multiple imputation of blank covariates, by chained equations with predictive mean matching.

Each covariate is regressed on the others, the dose and the outcome. A blank then takes the value of one of the few
patients whose prediction is nearest, so it is always a value that occurs. The regression is weighted by a Bayesian
bootstrap, which makes imputations differ by as much as the data leave open.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from isorisk.arrays import Bools, Floats, Ints
from isorisk.notices import InputError, Notice, counted, listed
from isorisk.sample.covariates import regression_columns
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.endpoints.timed import COMPETING, EVENT, TimedEndpoint, cumulative_hazard
from isorisk.sample.follow_up import dose_columns, scaled
from isorisk.sample.sample import Sample

_ROUNDS = 6
_DONORS = 5
_RIDGE = 1.0
_VOLUMES = 4
_MOST_BLANK = 0.5


def check_imputable(name: str, blank: Bools) -> None:
    if blank.mean() > _MOST_BLANK or (~blank).sum() < _DONORS:
        raise InputError(
            f"Covariate {name!r} is blank for {blank.sum()} of {len(blank)} patients, and imputing needs a value "
            "for at least half. Fill it in, or leave it out.",
            "too_many_blanks",
            column=name,
        )


def with_blanks_filled(sample: Sample) -> Sample:
    """A sample whose `values` have NaN, with one imputation in their place. It depends on the data alone."""
    blank = np.isnan(sample.values)
    if not blank.any():
        return sample
    marked = replace(sample, imputed=blank.astype(float))
    (values,) = imputations(marked, 1, np.random.default_rng(0))
    names = listed(each.name for each, own in zip(sample.covariates, blank.T, strict=True) if own.any())
    count = int(blank.any(axis=1).sum())
    text = (
        f"Blanks in {names} were imputed for {counted(count, 'patient')}. That assumes that what is recorded, the "
        "dose and the outcome included, explains why they are blank."
    )
    others = {name: replace(other, values=values) for name, other in sample.others.items()}
    notes = (*sample.notes, Notice("imputed", text, count=count))
    return replace(marked, values=values, others=others, notes=notes)


def imputations(sample: Sample, count: int, rng: np.random.Generator) -> list[Floats]:
    """Independent imputations of a sample's `values`, each as patients x covariates."""
    blank, always_known = np.asarray(sample.imputed, dtype=bool), _dose_and_outcome(sample)
    incomplete, found = np.flatnonzero(blank.any(axis=0)), []
    for _ in range(count):
        values = sample.values.copy()
        for j in incomplete:
            values[blank[:, j], j] = rng.choice(values[~blank[:, j], j], blank[:, j].sum())
        for j in np.tile(incomplete, _ROUNDS if len(incomplete) > 1 else 1):
            rest = [each for k, each in enumerate(sample.covariates) if k != j]
            predictors = np.hstack(
                [always_known, scaled(regression_columns(rest, np.delete(values, j, axis=1)))]
            )
            target = replace(sample.covariates[j], knots=()).columns(values[:, j])
            values[blank[:, j], j] = values[_donors(predictors, target, blank[:, j], rng), j]
        found.append(values)
    return found


def _donors(predictors: Floats, target: Floats, blank: Bools, rng: np.random.Generator) -> Ints:
    """For each blank, the row of a patient whose `target` is known and is predicted to be about the same."""
    known = np.flatnonzero(~blank)
    own, centred = predictors[known], target[known] - target[known].mean(axis=0)

    def coefficients(weight: Floats) -> Floats:
        weighted = own.T * weight
        return np.asarray(np.linalg.solve(weighted @ own + _RIDGE * np.eye(own.shape[1]), weighted @ centred))

    wanted = predictors[blank] @ coefficients(rng.standard_exponential(len(known)))
    nearest = KDTree(own @ coefficients(np.ones(len(known)))).query(wanted, _DONORS)[1]
    return np.asarray(known[nearest[np.arange(len(wanted)), rng.integers(_DONORS, size=len(wanted))]])


def _dose_and_outcome(sample: Sample) -> Floats:
    """Patients x predictors that have no blanks, the intercept first.

    Follow-up enters as how it ended and the cumulative hazard at that time (White and Royston, 2009).
    """
    endpoint = sample.endpoint
    outcome = [endpoint.level if isinstance(endpoint, GradedEndpoint) else endpoint.outcome]
    if isinstance(endpoint, TimedEndpoint):
        hazard = cumulative_hazard(endpoint, endpoint.time)
        outcome = [1.0 * (endpoint.ended == EVENT), 1.0 * (endpoint.ended == COMPETING), hazard]
    at = np.linspace(0, len(sample.dose_gy) - 1, _VOLUMES + 2).astype(int)[1:-1]
    doses = [dose_columns(each) for each in (sample, *sample.others.values())]
    columns = np.column_stack([*outcome, *doses, np.nan_to_num(sample.volume[:, at])])
    return np.column_stack([np.ones(sample.size), scaled(columns)])
