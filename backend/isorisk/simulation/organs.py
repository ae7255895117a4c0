"""Organ-like synthetic cohorts: a hot region beside the target, plus a low-dose bath, over 0 to 70 Gy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr

from isorisk.arrays import Bools, Floats
from isorisk.cohort.cohort import Cohort
from isorisk.dvh.metrics import differential, geud
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort

Mechanism: TypeAlias = Literal[
    "mean dose", "threshold", "hot spot", "serial", "parallel", "relative seriality", "sum", "product", "none"
]
MECHANISMS: tuple[Mechanism, ...] = ("mean dose", "threshold", "hot spot", "none")
DOSE_GY = np.arange(71.0)
TIME, HORIZON = "years", 3.0

_POPULATION = 200_000
_POPULATION_SEED = 1_000_003
_LOG_ODDS_PER_SD = 1.0


class Patients(NamedTuple):
    """The covariates of a synthetic cohort.

    `frail` and `site` are yes/no and `age` is standard normal; each can raise the dose and the risk.
    """

    volume: Floats
    frail: Floats
    age: Floats
    site: Floats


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
    centre_gy, share = differential(DOSE_GY, volume)
    if mechanism == "serial":
        return geud(centre_gy, share, 10)
    if mechanism == "parallel":
        # The share of the organ's subunits that are lost, half of them at 25 Gy.
        return np.asarray(share @ (centre_gy**4 / (centre_gy**4 + 25.0**4)))
    if mechanism == "relative seriality":
        # Källman's model, with D50 = 55 Gy, γ = 1.5 and s = 0.5, as log-odds.
        response = 2 ** -np.exp(np.e * 1.5 * (1 - centre_gy / 55))
        return np.asarray(logit((-np.expm1(share @ np.log1p(-np.sqrt(response)))) ** 2))
    if mechanism == "sum":
        return np.asarray(volume[:, 15] / 0.13 + damage("hot spot", volume) / 6)
    if mechanism == "product":
        return np.asarray(
            expit((volume[:, 20] - 0.55) / 0.04) * expit((damage("hot spot", volume) - 55) / 1.5)
        )
    return np.zeros(len(volume))


@dataclass(frozen=True)
class OrganDesign:
    """A simulation design whose true risk follows the DVH by `mechanism`, with `event_rate` overall.

    With `age_confounds`, age strongly raises both dose and risk. With `censored`, the risk is that by `HORIZON`
    years, and follow-up ends at random up to twice that. The `confounder` `curved` raises dose and risk at both
    extremes of age. With `site`, a sixth of tumours lie so near the organ that their plans rarely meet a limit.
    """

    mechanism: Mechanism
    event_rate: float
    age_confounds: bool = False
    censored: bool = False
    confounder: Literal["curved", "site"] | None = None

    @property
    def covariates(self) -> tuple[str, ...]:
        if self.confounder == "site":
            return ("frail", "age", "site")
        return ("frail", "age") if self.age_confounds or self.confounder else ("frail",)

    def draw(self, patients: int, rng: np.random.Generator) -> Cohort:
        drawn = self._anatomy.draw(patients, rng)
        outcome = (rng.random(patients) < self.risk(drawn)).astype(float)
        clinical = pd.DataFrame({OUTCOME: outcome, "frail": drawn.frail, "age": drawn.age})
        if self.confounder == "site":
            clinical["site"] = drawn.site
        if self.censored:
            onset = rng.exponential(-HORIZON / np.log1p(-self.risk(drawn)))
            last_visit = rng.uniform(0, 2 * HORIZON, patients)
            clinical[OUTCOME], clinical[TIME] = 1.0 * (onset <= last_visit), np.minimum(onset, last_visit)
        return synthetic_cohort(DOSE_GY, {ORGAN: drawn.volume}, clinical)

    @property
    def population(self) -> Patients:
        """A sample large enough to stand for the truth."""
        return _population(self._anatomy)

    def risk(self, patients: Patients) -> Floats:
        return np.asarray(expit(self._dose_log_odds(patients.volume) + self._anatomy.frailty(patients)))

    def true_risk_ratio(self, met: Bools) -> float:
        """The true risk ratio of a constraint, where `met` marks the plans of the `population` that meet it.

        Each patient is given the plan of a similar patient who met it. Plans depend on the covariates only through
        the overlap of organ and target, so similar patients are neighbours in that.
        """
        constrained, observed = self.true_means(met, lambda log_odds, _: expit(log_odds))
        return constrained / observed

    def true_means(self, met: Bools, outcome: Callable[[Floats, Floats], Floats]) -> tuple[float, float]:
        """The mean of any `outcome` of the log-odds and frailty: under the constraint, and as treated."""
        population, anatomy = self.population, self._anatomy
        order = np.argsort(anatomy.overlap(*population[1:]), kind="stable")
        donor = order[met[order]][np.maximum(np.cumsum(met[order]) - 1, 0)]
        on_dose, frailty = _population_log_odds(self), anatomy.frailty(population)[order]
        after, before = (
            outcome(on_dose[plan] + frailty, population.frail[order]).mean() for plan in (donor, order)
        )
        return float(after), float(before)

    def _dose_log_odds(self, volume: Floats) -> Floats:
        intercept, slope = _calibration(self)
        return np.asarray(intercept + slope * damage(self.mechanism, volume))

    @property
    def _anatomy(self) -> "_Anatomy":
        return _Anatomy(
            1.0 * self.age_confounds, 1.0 * (self.confounder == "curved"), 1.0 * (self.confounder == "site")
        )


class _Anatomy(NamedTuple):
    """Which covariates affect dose and risk, beside frailty: 1 or 0 for each."""

    age: float
    curved: float
    site: float

    def draw(self, count: int, rng: np.random.Generator) -> Patients:
        frail, age = (rng.random(count) < 0.4).astype(float), rng.standard_normal(count)
        site = 1.0 * (rng.random(count) < 1 / 6) if self.site else np.zeros(count)
        return Patients(draw_curves(self.overlap(frail, age, site), rng), frail, age, site)

    def overlap(self, frail: Floats, age: Floats, site: Floats) -> Floats:
        return np.asarray(0.35 * frail + 0.45 * (self.age * age + self.curved * _bend(age)) + 1.3 * site)

    def frailty(self, patients: Patients) -> Floats:
        on_age = self.age * patients.age + self.curved * _bend(patients.age)
        return np.asarray(0.6 * patients.frail + on_age + 0.8 * patients.site)


def _bend(age: Floats) -> Floats:
    """A U-shaped function of age, uncorrelated with it and with about unit variance."""
    return np.asarray((np.minimum(age**2, 4) - 0.92) / 1.1)


@cache
def _population(anatomy: _Anatomy) -> Patients:
    rng = np.random.default_rng(_POPULATION_SEED)
    parts = [anatomy.draw(_POPULATION // 20, rng) for _ in range(20)]
    return Patients(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


@cache
def _calibration(design: OrganDesign) -> tuple[float, float]:
    """The intercept and slope that give the design's event rate and a set effect per standard deviation."""
    patients = design._anatomy.draw(20_000, np.random.default_rng(_POPULATION_SEED))
    feature = damage(design.mechanism, patients.volume)
    slope = _LOG_ODDS_PER_SD / float(feature.std()) if feature.any() else 0.0
    log_odds = slope * feature + design._anatomy.frailty(patients)
    return brentq(lambda shift: expit(log_odds + shift).mean() - design.event_rate, -100, 100), slope


@cache
def _population_log_odds(design: OrganDesign) -> Floats:
    return design._dose_log_odds(design.population.volume)
