"""Studies of the whole-plan models: constraint sets, convergence and LKB's parameters."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.dvh.curve import Dvh
from isorisk.effects.answers import Effect
from isorisk.fitting import fit
from isorisk.results import Interval
from isorisk.simulation.organs import DOSE_GY, MECHANISMS, OrganDesign, draw_curves
from isorisk.simulation.studies.intervals import RESAMPLES, Scenario, score_against_truth
from isorisk.simulation.studies.replication import Run, StudyTable
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort
from isorisk.whole_plans import whole_plan

PROTOCOL = ("V50Gy <= 20%", "Dmean <= 27Gy")
SINGLE = "V40Gy <= 30%"
# The whole-plan models take only the patients and resamples from a fit, so the quickest family serves.
_QUICKEST = "linear"
_LKB_TRUTHS = ((32.0, 0.3, 1.0), (40.0, 0.2, 0.35), (50.0, 0.12, 0.1))


def protocol_study(run: Run) -> StudyTable:
    """Measure the bias and coverage of a two-constraint set's risk ratio, and of what each constraint adds."""
    designs = [(OrganDesign(m, rate), n) for m, (n, rate) in product(MECHANISMS, ((150, 0.2), (500, 0.3)))]
    scenarios = [Scenario(*design, _QUICKEST, "ensemble") for design in designs]
    rows = []
    for scenario, effects in zip(scenarios, run.replicate(_protocol_trial, scenarios), strict=True):
        truths = protocol_truths(scenario.design)
        scored = score_against_truth(effects, truths)
        figures: list[Any] = [
            truths[0],
            np.nanmean(scored.error[:, 0, 0]),
            *np.nanmean(scored.covered[:, 0, :2], axis=0),
        ]
        figures += [np.nanmean(scored.claimed[:, 0, 0]), np.nanmean(scored.covered[:, 1:, 0])]
        rows.append([*scenario.labels[1:], *_rounded(figures)])
    columns = ["risk follows", "n", "events", "true ratio", "bias", "coverage", "DR coverage"]
    notes = [
        f"Synthetic cohorts, {RESAMPLES} resamples. The set is {' and '.join(PROTOCOL)}. DR is doubly robust.",
        "Added coverage is that of each constraint's ratio given the other. Unsupported answers are not counted.",
    ]
    title = f"A two-constraint set, {run.replicates} replicates"
    return StudyTable(title, [*columns, "benefit", "added coverage"], rows, notes)


def convergence_study(run: Run) -> StudyTable:
    """Measure how each estimator's bias and root mean squared error change as the cohort grows."""
    scenarios = [
        Scenario(OrganDesign(mechanism, 0.3), patients, family)
        for family, mechanism, patients in product(run.families, MECHANISMS[:3], (200, 1000, 5000))
    ]
    rows = []
    for scenario, ratios in zip(scenarios, run.replicate(_convergence_trial, scenarios), strict=True):
        truth = scenario.design.true_risk_ratio(scenario.design.population.volume[:, 40] <= 0.3)
        errors = np.array(ratios) - truth
        figures = np.column_stack([errors.mean(axis=0), np.sqrt((errors**2).mean(axis=0))])
        rows.append([*scenario.labels[:3], *_rounded([truth, *figures.ravel()])])
    columns = [f"{method} {figure}" for method in ("headline", "MSM", "DR") for figure in ("bias", "rMSE")]
    title = f"The risk ratio of {SINGLE} as cohorts grow, {run.replicates} replicates"
    return StudyTable(
        title, ["family", "risk follows", "n", "true ratio", *columns], rows, ["Synthetic cohorts."]
    )


def lkb_study(run: Run) -> StudyTable:
    """Measure how well TD50, m and n are recovered from cohorts whose risk truly follows the LKB model."""
    scenarios = list(product(_LKB_TRUTHS, (300, 2000)))
    rows: list[list[str | float]] = []
    for (truth, patients), fits in zip(scenarios, run.replicate(_lkb_trial, scenarios), strict=True):
        estimate, lower, upper = np.array([each for each in fits if each]).transpose(2, 0, 1)
        covered = (~(lower > truth) & ~(upper < truth)).mean(axis=0)
        figures = [len(estimate) / len(fits), *np.median(estimate, axis=0), *covered]
        rows.append([" / ".join(f"{value:g}" for value in truth), patients, *_rounded(figures)])
    columns = [f"{figure} {name}" for figure in ("median", "coverage of") for name in ("TD50", "m", "n")]
    title = f"LKB's parameters, {run.replicates} replicates"
    return StudyTable(
        title, ["true TD50 / m / n", "patients", "identifiable", *columns], rows, ["Synthetic cohorts."]
    )


@cache
def protocol_truths(design: OrganDesign) -> list[float]:
    """The set's true risk ratio, then each constraint's given the other."""
    volume = design.population.volume
    first, second = volume[:, 50] <= 0.2, np.trapezoid(volume, DOSE_GY) <= 27
    both = design.true_risk_ratio(first & second)
    return [both, both / design.true_risk_ratio(second), both / design.true_risk_ratio(first)]


def lkb_cohort(truth: tuple[float, float, float], patients: int, rng: np.random.Generator) -> Cohort:
    """Organ-like curves whose risk follows LKB with this TD50, m and n."""
    td50_gy, m, n = truth
    volume = draw_curves(np.zeros(patients), rng)
    geud = np.array([Dvh("", ORGAN, DOSE_GY, row).geud(1 / n) for row in volume])
    outcome = rng.random(patients) < ndtr((geud - td50_gy) / (m * td50_gy))
    return synthetic_cohort(DOSE_GY, {ORGAN: volume}, pd.DataFrame({OUTCOME: outcome.astype(float)}))


def _protocol_trial(scenario: Scenario, rng: np.random.Generator) -> list[Effect]:
    found = whole_plan(scenario.fit(rng)).protocol(PROTOCOL)
    return [found.effect, *(each.added or found.effect for each in found.constraints)]


def _convergence_trial(scenario: Scenario, rng: np.random.Generator) -> list[float | None]:
    model = scenario.fit(rng, bootstrap=0)
    effect = model.effect(SINGLE)
    return [effect.risk_ratio.estimate, effect.model_based.estimate, effect.doubly_robust.estimate]


def _lkb_trial(
    scenario: tuple[tuple[float, float, float], int], rng: np.random.Generator
) -> list[list[float]]:
    found = whole_plan(fit(lkb_cohort(*scenario, rng), ORGAN, OUTCOME, family=_QUICKEST, bootstrap=0)).lkb()
    return [_numbers(each) for each in (found.td50_gy, found.m, found.n)] if found.identifiable else []


def _numbers(interval: Interval) -> list[float]:
    return [np.nan if number is None else number for _, number in interval]


def _rounded(figures: list[float] | Floats) -> list[str | float]:
    return [round(float(figure), 3) for figure in figures]
