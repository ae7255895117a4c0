"""The patient-level bootstrap, run once at fit time."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.numerics.parallel import run_tasks
from isorisk.progress import Progress
from isorisk.results import Interval

Replicate = TypeVar("Replicate")

_RESAMPLING_STREAM = 1
_TAILS = (0.025, 0.975)

Z_95 = 1.959963984540054


def resample(
    refit: Callable[[Floats, np.random.Generator], Replicate],
    patients: int,
    replicates: int,
    seed: int,
    progress: Progress,
    per_task: int = 10,
) -> tuple[Ints, list[Replicate]]:
    """Draw the patients with replacement, and fit each such resample.

    Each resample has its own stream of random numbers, so no result depends on the number of workers.

    Args:
        refit: Fits one resample, given how often each patient was drawn and the resample's random generator.
        patients: The size of the cohort.
        replicates: How many resamples to draw.
        seed: Fixes them.
        progress: Told the share of them that is done.
        per_task: How many a worker fits at a time.

    Returns:
        How often each patient was drawn, as resamples x patients, and each resample's fit.
    """
    tasks = [range(start, min(start + per_task, replicates)) for start in range(0, replicates, per_task)]
    done = [
        pair for task in run_tasks(partial(_run, refit, patients, seed), tasks, progress) for pair in task
    ]
    counts = np.array([counts for counts, _ in done], dtype=np.uint8).reshape(replicates, patients)
    return counts, [fit for _, fit in done]


def _run(
    refit: Callable[[Floats, np.random.Generator], Replicate], patients: int, seed: int, numbers: range
) -> list[tuple[Ints, Replicate]]:
    done: list[tuple[Ints, Replicate]] = []
    for number in numbers:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_RESAMPLING_STREAM, number)))
        counts = np.bincount(rng.integers(patients, size=patients), minlength=patients)
        done.append((counts.astype(np.uint8), refit(counts.astype(float), rng)))
    return done


def percentile_interval(values: Floats, tails: tuple[float, float] = _TAILS) -> Interval:
    """The bootstrap's 95% percentile interval. `values` holds the estimate, then its replicates.

    Replicates that are not finite are left out, and if that is half of them there are no limits. The interval is
    widened to hold the estimate, which shrinkage can leave just outside the percentiles.
    """
    estimate, replicates = float(values[0]), values[1:][np.isfinite(values[1:])]
    if not np.isfinite(estimate):
        return Interval()
    if 2 * len(replicates) <= len(values) - 1:
        return Interval(estimate=estimate)
    # What np.quantile gives, in a fifth of its time.
    lower, upper = np.interp(
        np.multiply(tails, len(replicates) - 1), np.arange(len(replicates)), np.sort(replicates)
    )
    return Interval(estimate=estimate, lower=min(lower, estimate), upper=max(upper, estimate))


def central_interval(
    estimate: float, draws: Floats, limits: bool = True, tails: tuple[float, float] = _TAILS
) -> Interval:
    """The posterior draws between two quantiles, by default the central 95%. Without `limits`, the estimate alone."""
    return percentile_interval(np.append(estimate, draws if limits else ()), tails)


def enclose(interval: Interval, other: Interval) -> Interval:
    """The estimate of `interval`, with the narrowest limits that hold both intervals."""
    if interval.lower is None or interval.upper is None or other.lower is None or other.upper is None:
        return Interval(estimate=interval.estimate)
    return Interval(
        estimate=interval.estimate,
        lower=min(interval.lower, other.lower),
        upper=max(interval.upper, other.upper),
    )
