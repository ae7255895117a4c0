"""Cohorts that grow for years, and cohorts with blanks: the monitor's error rates, and imputation's coverage."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from isorisk.cohort.cohort import Cohort
from isorisk.effects.answers import Effect
from isorisk.fitting import fit
from isorisk.simulation.organs import DOSE_GY, HORIZON, TIME, OrganDesign, Patients, damage
from isorisk.simulation.studies.intervals import constraints, past_plans_effect, score_against_truth
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort

_QUICK: dict[str, Any] = {"family": "linear", "bootstrap": 1, "estimator": "ensemble"}
_FITTED, _PER_QUARTER, _QUARTERS, _IN_TIME = 400, 20, 20, 120
_YEARLY_LOSS = 0.1
_BLANK_SHARE = 0.15


def monitor_study(run: Run) -> StudyTable:
    designs = [
        OrganDesign("parallel", rate, censored=timed) for rate in (0.3, 0.15) for timed in (False, True)
    ]
    rows: list[list[str | float]] = [
        [
            design.event_rate,
            "censored" if design.censored else "complete",
            *np.mean(trials, axis=0).round(3).tolist(),
        ]
        for design, trials in zip(designs, run.replicate(_history, designs), strict=True)
    ]
    columns = [
        "risk",
        "follow-up",
        "ever flagged",
        "holds at last",
        "O/E covers 1",
        "doubled: flagged",
        "a year on",
    ]
    notes = [
        f"Synthetic. A model of {_FITTED} patients, then {_PER_QUARTER} more a quarter, with a look after each of "
        f"{_QUARTERS} quarters. The first three figures are for an unchanged risk.",
        f"A doubled risk is judged on {_IN_TIME} new patients. With censoring, that is once the last of them was "
        f"treated, and again a year on. The horizon is {HORIZON:g} years, and a tenth are lost each year.",
    ]
    return StudyTable(f"The monitor, {run.replicates} histories", columns, rows, notes)


@dataclass(frozen=True, eq=False)
class _Intake:
    """Patients who are treated evenly over the years, with all that will happen to them."""

    cohort: Cohort
    treated: np.ndarray
    onset: np.ndarray
    lost: np.ndarray
    timed: bool

    @classmethod
    def draw(cls, design: OrganDesign, size: int, factor: float, rng: np.random.Generator) -> "_Intake":
        cohort = design.draw(size, rng)
        frail, age = cohort.clinical[["frail", "age"]].to_numpy().T
        risk = design.risk(Patients(cohort.organs[ORGAN].volume, frail, age, np.zeros(size)))
        onset = rng.exponential(-HORIZON / np.log1p(-np.minimum(factor * risk, 0.99)))
        treated = (np.arange(size) + 0.5) / (4 * _PER_QUARTER)
        return cls(cohort, treated, onset, rng.exponential(1 / _YEARLY_LOSS, size), design.censored)

    def after(self, years: float) -> Cohort:
        size = int((self.treated < years).sum())
        watched = (
            np.minimum(years - self.treated, self.lost) if self.timed else np.full(len(self.lost), HORIZON)
        )
        known = {OUTCOME: 1.0 * (self.onset <= watched), TIME: np.minimum(self.onset, watched)}
        clinical = self.cohort.clinical.assign(**known).iloc[:size]
        return synthetic_cohort(DOSE_GY, {ORGAN: self.cohort.organs[ORGAN].volume[:size]}, clinical)


def _history(design: OrganDesign, rng: np.random.Generator) -> list[bool]:
    timing: dict[str, Any] = {"time": TIME, "horizon": HORIZON} if design.censored else {}
    model = fit(design.draw(_FITTED, rng), ORGAN, OUTCOME, design.covariates, **timing, **_QUICK)
    same = _Intake.draw(design, _PER_QUARTER * _QUARTERS, 1, rng)
    looks = [model.monitor(same.after(quarter / 4)) for quarter in range(1, _QUARTERS + 1)]
    ratio, doubled = looks[-1].observed_over_expected, _Intake.draw(design, _IN_TIME, 2, rng)
    years = _IN_TIME / (4 * _PER_QUARTER)
    return [
        any(look.status == "drifted" for look in looks),
        looks[-1].status == "holds",
        (ratio.lower or 0) <= 1 <= (ratio.upper or 0),
        *(model.monitor(doubled.after(years + wait)).status == "drifted" for wait in (0, 1)),
    ]


def imputation_study(run: Run) -> StudyTable:
    designs = [OrganDesign(mechanism, 0.3, confounder="site") for mechanism in ("parallel", "threshold")]
    rows: list[list[str | float]] = []
    for design, trials in zip(designs, run.replicate(_blanks_trial, designs), strict=True):
        truths = [truth for _, truth in constraints(design)]
        for way in ("impute", "drop"):
            scored = score_against_truth([trial[way] for trial in trials], truths)
            error = scored.error[..., 0]
            figures = (np.nanmean(scored.covered[..., 0]), np.sqrt(np.nanmean(error**2)), np.nanmean(error))
            rest = (np.nanmean(scored.width[..., 0]), np.isfinite(error).mean())
            rows.append([design.mechanism, way, *(round(float(each), 3) for each in (*figures, *rest))])
    notes = [
        f"Synthetic cohorts of {_FITTED} patients, and nine constraints a cohort. Figures are of the risk ratio.",
        f"Three confounders are each about {_BLANK_SHARE:.0%} blank, most often in patients who have no event "
        "despite a high dose.",
    ]
    columns = ["risk follows", "blanks", "coverage", "rMSE", "bias", "width", "answered"]
    return StudyTable(f"Blank covariates, {run.replicates} replicates", columns, rows, notes)


def with_blanks(cohort: Cohort, covariates: tuple[str, ...], rng: np.random.Generator) -> Cohort:
    """A synthetic cohort whose covariates are blank at random, given the outcome and the dose."""
    volume, had = cohort.organs[ORGAN].volume, cohort.clinical[OUTCOME].to_numpy()
    mean_gy = damage("mean dose", volume)
    chance = expit(-1.8 + 0.7 * (mean_gy - mean_gy.mean()) / mean_gy.std() * (1 - had) - 0.6 * had)
    chance *= _BLANK_SHARE / chance.mean()
    blanked: dict[str, pd.Series[float]] = {
        name: cohort.clinical[name].mask(rng.random(len(had)) < chance) for name in covariates
    }
    return synthetic_cohort(DOSE_GY, {ORGAN: volume}, cohort.clinical.assign(**blanked))


def _blanks_trial(design: OrganDesign, rng: np.random.Generator) -> dict[str, list[Effect]]:
    cohort = with_blanks(design.draw(_FITTED, rng), design.covariates, rng)
    models = {
        way: fit(cohort, ORGAN, OUTCOME, design.covariates, missing=way, **_QUICK)
        for way in ("impute", "drop")
    }
    return {
        way: [past_plans_effect(model, constraint.text) for constraint, _ in constraints(design)]
        for way, model in models.items()
    }
