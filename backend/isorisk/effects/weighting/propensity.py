"""The propensity score: each patient's probability of meeting a constraint, given the covariates."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numba import njit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.numerics.logistic import fit_and_predict_each
from isorisk.sample.flexible import FlexibleDesign
from isorisk.sample.sample import Sample, is_discrete

MOST_STRATA = 12
PATIENTS_PER_STRATUM = 15
# A prior deviation of 5 per deviation of a covariate keeps a separated fit finite.
_RIDGE = 1 / 5**2


class PropensityModel(Protocol):
    name: ClassVar[str]

    def propensity(self, met: Bools | Floats, counts: Ints) -> Floats:
        """Fits x patients: the mean of `met` given x, refitted for each row of `counts`.

        `met` is one row, or one per fit. Between 0 and 1 it is the chance that a plan is accepted.
        """


@dataclass(frozen=True, eq=False)
class StratumShares:
    """The share who met it among the patients with the same covariates."""

    name: ClassVar[str] = "shares within strata"
    stratum: Ints

    def propensity(self, met: Bools | Floats, counts: Ints) -> Floats:
        shares: Floats = _stratum_shares(self.stratum, np.atleast_2d(met).astype(float), counts)
        return shares


@dataclass(frozen=True, eq=False)
class LogisticPropensity:
    """A logistic regression on `columns`: an intercept and the standardised covariates, by patient."""

    name: ClassVar[str] = "logistic regression"
    columns: Floats

    def propensity(self, met: Bools | Floats, counts: Ints) -> Floats:
        propensities: Floats = fit_and_predict_each(
            self.columns, np.atleast_2d(met).astype(float), counts, _RIDGE
        )
        return propensities


def propensity_model(sample: Sample) -> PropensityModel:
    """Strata where the covariates are few and discrete, and a logistic model otherwise."""
    profiles, stratum = np.unique(sample.values, axis=0, return_inverse=True)
    discrete = all(is_discrete(sample, j) for j in range(len(sample.covariates)))
    few = len(profiles) <= min(MOST_STRATA, sample.size // PATIENTS_PER_STRATUM)
    if discrete and (few or len(sample.covariates) <= 1):
        return StratumShares(stratum.ravel().astype(np.uint32))
    return LogisticPropensity(standardised_columns(sample))


def linear_propensity(exposure: PropensityModel, sample: Sample) -> PropensityModel:
    """The paper's propensity model: a logistic regression on the surface's own columns, with no added splines."""
    if not isinstance(exposure, LogisticPropensity):
        return exposure
    varying = sample.design[:, np.ptp(sample.design, axis=0) > 0]
    columns = np.vstack([np.ones(sample.size), (varying / varying.std(axis=0)).T])
    return LogisticPropensity(np.ascontiguousarray(columns))


def standardised_columns(sample: Sample) -> Floats:
    """The regression columns, as columns x patients: an intercept, then each that varies.

    They have unit variance. A spline's non-linear columns have less, so that a ridge penalty shrinks them more.
    """
    design = FlexibleDesign.of(sample)
    columns = design.columns(sample.values)[1:]
    varying = np.ptp(columns, axis=1) > 0
    scale = (design.deviation / design.deviation.max(initial=1))[varying] / columns[varying].std(axis=1)
    return np.ascontiguousarray(np.vstack([np.ones(sample.size), columns[varying] * scale[:, None]]))


@njit(cache=True, nogil=True, error_model="numpy")
def _stratum_shares(stratum: Ints, met: Floats, counts: Ints) -> Floats:
    shares = np.empty((max(len(met), len(counts)), len(stratum)))
    meeting, present = np.empty(stratum.max() + 1), np.empty(stratum.max() + 1)
    for fit in range(len(shares)):
        own_met, own_counts = met[fit % len(met)], counts[fit % len(counts)]
        meeting[:], present[:] = 0.0, 0.0
        for i in range(len(stratum)):
            meeting[stratum[i]] += own_counts[i] * own_met[i]
            present[stratum[i]] += own_counts[i]
        for s in range(len(meeting)):
            meeting[s] /= max(present[s], 1.0)
        for i in range(len(stratum)):
            shares[fit, i] = meeting[stratum[i]]
    return shares
