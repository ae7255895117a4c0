"""Organ-like synthetic cohorts: a hot region beside the target, plus a low-dose bath, over 0 to 70 Gy."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, ndtr

from isorisk.arrays import Bools, Floats
from isorisk.cohort.cohort import Cohort
from isorisk.simulation.cohorts import ORGAN, OUTCOME, synthetic_cohort

Mechanism: TypeAlias = Literal["mean dose", "threshold", "hot spot", "none"]
MECHANISMS: tuple[Mechanism, ...] = ("mean dose", "threshold", "hot spot", "none")
DOSE_GY = np.arange(71.0)
TIME, HORIZON = "years", 3.0

_POPULATION = 200_000
_POPULATION_SEED = 1_000_003
_LOG_ODDS_PER_SD = 1.0


class Patients(NamedTuple):
    """`frail` is yes/no and `age` is standard normal; both can raise the dose and the risk."""

    volume: Floats
    frail: Floats
    age: Floats


def draw_curves(overlap: Floats, rng: np.random.Generator) -> Floats:
    """Patients x doses. `overlap` shifts the log-odds of the share of the organ in the hot region."""
    size = (len(overlap), 1)
    closeness = overlap[:, None] + rng.normal(0, 0.8, size)
    hot_share = expit(closeness - 1.2)
    hot_gy = np.clip(rng.normal(53, 5.5, size), 35, 64)
    hot = ndtr((hot_gy - DOSE_GY) / rng.uniform(1.5, 4, size))
    bath_gy = 22 * np.exp(0.2 * closeness + rng.normal(0, 0.3, size))
    bath = np.exp(-((DOSE_GY / bath_gy) ** rng.uniform(1.3, 2.5, size)))
    volume = hot * (hot_share + (1 - hot_share) * bath)
    volume[:, 0], volume[:, -1] = 1.0, 0.0
    return np.asarray(volume.round(5))


def damage(mechanism: Mechanism, volume: Floats) -> Floats:
    """The feature of each curve that drives the risk, before scaling."""
    if mechanism == "mean dose":
        return np.asarray(np.trapezoid(volume, DOSE_GY))
    if mechanism == "threshold":
        return np.asarray(expit((volume[:, 40] - 0.35) / 0.03))
    if mechanism == "hot spot":
        # The dose to the hottest 3%.
        below = (volume >= 0.03).sum(axis=1) - 1
        before, after = np.take_along_axis(volume, below[:, None] + np.arange(2), axis=1).T
        return np.asarray(DOSE_GY[below] + (before - 0.03) / (before - after))
    return np.zeros(len(volume))


@dataclass(frozen=True)
class OrganDesign:
    """Risk follows `mechanism`, at `event_rate` overall. With `age_confounds`, age strongly drives dose and risk.

    When `censored`, the risk is that by `HORIZON` years, and follow-up ends at random up to twice that.
    """

    mechanism: Mechanism
    event_rate: float
    age_confounds: bool = False
    censored: bool = False

    @property
    def covariates(self) -> tuple[str, ...]:
        return ("frail", "age") if self.age_confounds else ("frail",)

    def draw(self, patients: int, rng: np.random.Generator) -> Cohort:
        drawn = _draw_patients(patients, self.age_confounds, rng)
        outcome = (rng.random(patients) < self.risk(drawn)).astype(float)
        clinical = pd.DataFrame({OUTCOME: outcome, "frail": drawn.frail, "age": drawn.age})
        if self.censored:
            onset = rng.exponential(-HORIZON / np.log1p(-self.risk(drawn)))
            last_visit = rng.uniform(0, 2 * HORIZON, patients)
            clinical[OUTCOME], clinical[TIME] = 1.0 * (onset <= last_visit), np.minimum(onset, last_visit)
        return synthetic_cohort(DOSE_GY, {ORGAN: drawn.volume}, clinical)

    @property
    def population(self) -> Patients:
        """A sample large enough to stand for the truth."""
        return _population(self.age_confounds)

    def risk(self, patients: Patients) -> Floats:
        intercept, slope = _calibration(self)
        return np.asarray(
            expit(intercept + slope * damage(self.mechanism, patients.volume) + self._frailty(patients))
        )

    def true_risk_ratio(self, met: Bools) -> float:
        """The ratio when plans are redrawn from the `population`'s plans that `met` a constraint, given covariates."""
        if self.mechanism == "none":
            return 1.0
        population, risk = self.population, _population_risk(self)
        # Forty bands of age leave too little confounding to matter.
        band = np.floor(40 * ndtr(population.age)) if self.age_confounds else 0
        stratum = (2 * band + population.frail).astype(int)
        share = np.bincount(stratum, met) / np.bincount(stratum)
        return float(np.average(risk[met], weights=1 / share[stratum[met]]) / risk.mean())

    def _frailty(self, patients: Patients) -> Floats:
        return 0.6 * patients.frail + (1.0 if self.age_confounds else 0.0) * patients.age


def _draw_patients(count: int, age_confounds: bool, rng: np.random.Generator) -> Patients:
    frail = (rng.random(count) < 0.4).astype(float)
    age = rng.standard_normal(count)
    return Patients(draw_curves(0.35 * frail + (0.45 if age_confounds else 0.0) * age, rng), frail, age)


@cache
def _population(age_confounds: bool) -> Patients:
    rng = np.random.default_rng(_POPULATION_SEED)
    parts = [_draw_patients(_POPULATION // 20, age_confounds, rng) for _ in range(20)]
    return Patients(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


@cache
def _calibration(design: OrganDesign) -> tuple[float, float]:
    """The intercept and slope that give the design's event rate and a set effect per standard deviation."""
    patients = _draw_patients(20_000, design.age_confounds, np.random.default_rng(_POPULATION_SEED))
    feature = damage(design.mechanism, patients.volume)
    slope = _LOG_ODDS_PER_SD / float(feature.std()) if feature.any() else 0.0
    logit = slope * feature + design._frailty(patients)
    return brentq(lambda shift: expit(logit + shift).mean() - design.event_rate, -100, 100), slope


@cache
def _population_risk(design: OrganDesign) -> Floats:
    return design.risk(design.population)
