import numpy as np
import pytest
from scipy import stats

from isorisk.numerics.resampling import percentile_interval, resample
from isorisk.progress import ignore_progress
from isorisk.results import Interval


def test_the_bootstrap_of_a_mean_gives_the_normal_interval():
    values = stats.zscore(stats.norm.ppf(np.arange(0.5, 100) / 100))
    counts, means = resample(
        lambda times, _: times @ values / times.sum(), 100, 4000, 0, ignore_progress, per_task=1000
    )
    assert (counts.sum(axis=1) == 100).all()
    found = percentile_interval(np.array([0, *means]))
    # Each limit is good to 0.004 from 4000 resamples.
    assert (found.lower, found.upper) == pytest.approx(stats.norm.interval(0.95, scale=0.1), abs=0.015)


def test_an_interval_needs_a_number_from_most_replicates():
    assert percentile_interval(np.array([2, 1, 3, np.nan, np.inf])) == Interval(estimate=2)
    assert percentile_interval(np.array([2, 1, 3, np.nan])).upper == pytest.approx(2.95)
