"""A patient-level permutation test of any dose-response."""

import numpy as np
from scipy.stats import rankdata

from isorisk.arrays import Floats
from isorisk.assessment.model_description import DoseResponse
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.effects.weighting.propensity import StratumShares
from isorisk.notices import Notice

PERMUTATIONS = 1999
_LEVEL = 0.05
_REVERSED = 0.995
_STREAM = 3
_BLOCK = 200


def dose_response(adjustment: Adjustment, seed: int) -> DoseResponse:
    """Test for any rise of risk with dose, by permuting patients' outcomes against their curves.

    At each dose, a score relates the rank of the volume to the outcome, both adjusted for the covariates. The
    statistic is the largest studentised score over doses and organs. Permuting within strata of discrete covariates
    is exact. With continuous covariates, studentising makes the test valid in large cohorts.
    """
    sample, outcomes = adjustment.sample, adjustment.outcomes
    stratum = (
        adjustment.exposure.stratum
        if isinstance(adjustment.exposure, StratumShares)
        else np.zeros(sample.size, int)
    )
    ranks = rankdata(
        np.hstack([each.axis_volume for each in (sample, *sample.others.values())]), axis=0, nan_policy="omit"
    )
    ranks = np.nan_to_num(ranks - np.nanmean(ranks, axis=0))
    columns = np.vstack([outcomes.columns, stratum == np.unique(stratum)[:, None]]).T
    ranks -= columns @ np.linalg.lstsq(columns, ranks)[0]
    ranks = ranks[:, ranks.std(axis=0) > 1e-6]
    residuals = outcomes.weight * (outcomes.outcome - adjustment.baseline_risk)

    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    seen, as_large = _largest_score(residuals[None], ranks)[0], 0
    for start in range(0, PERMUTATIONS, _BLOCK):
        shuffled = np.tile(residuals, (min(_BLOCK, PERMUTATIONS - start), 1))
        for group in np.unique(stratum):
            shuffled[:, stratum == group] = rng.permuted(shuffled[:, stratum == group], axis=1)
        as_large += int((_largest_score(shuffled, ranks) >= seen - 1e-9).sum())
    p_value = (1 + as_large) / (1 + PERMUTATIONS)
    message = (
        f"Risk rises with dose in this cohort (p = {p_value:.2g})."
        if p_value <= _LEVEL
        else f"This cohort shows no dose-response (p = {p_value:.2g}). A monotone model draws rising contours "
        "even from noise, so do not plan by them."
    )
    if p_value >= _REVERSED:
        message += " Risk falls as dose rises here: check that the endpoint is the complication, and not its absence."
    return DoseResponse(p_value=p_value, permutations=PERMUTATIONS, shown=p_value <= _LEVEL, message=message)


def _largest_score(residuals: Floats, ranks: Floats) -> Floats:
    scores = residuals @ ranks / np.sqrt(residuals**2 @ ranks**2 + 1e-300)
    return np.asarray(scores.max(axis=1, initial=-np.inf))


def dose_response_warnings(test: DoseResponse) -> tuple[Notice, ...]:
    """The warning that the cohort shows no dose-response, if so, to attach to each of the model's effects."""
    return () if test.shown else (Notice("no_dose_response", test.message, p_value=test.p_value),)
