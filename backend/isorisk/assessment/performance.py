"""Scores and calibration of predictions for patients whom a model has not seen."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.assessment import scores
from isorisk.assessment.model_description import CalibrationGroup, FamilyDeviance, Performance, Scores
from isorisk.notices import Notice
from isorisk.ntcp.plan_predictions import Method
from isorisk.ntcp.training import resampled_weights
from isorisk.numerics.resampling import Z_95, percentile_interval
from isorisk.results import Interval
from isorisk.sample.sample import Sample

Predictions: TypeAlias = Mapping[Method | Literal["no_dose"], Floats]
"""By model, repeats x patients risks."""

_RESAMPLES = 400
_STREAM = 11
_MOST_GROUPS, _FEWEST_GROUPS, _PATIENTS_PER_GROUP = 10, 3, 40
_FEW_EVENTS = 100
_SCORES = (scores.auc, scores.brier, scores.calibration_slope, scores.observed_to_expected)


def performances(sample: Sample, predictions: Predictions, seed: int) -> list[Performance]:
    """Each model's AUC, Brier score and calibration, and its differences from the functional model.

    Scores are averaged over the repeats of cross-validation. Intervals resample patients, with predictions fixed.
    """
    weights = score_weights(sample, seed)
    scored = {method: _scored(sample, risks, weights) for method, risks in predictions.items()}
    if not sample.covariates:
        # One risk for all ranks nobody. What differs between folds is only the share of events left out.
        scored["no_dose"][[0, 2]] = np.nan
    found = []
    for method, values in scored.items():
        auc, brier, slope, ratio = map(percentile_interval, values)
        gaps = values[:2] - scored["functional"][:2]
        auc_gap, brier_gap = [Interval()] * 2 if method == "functional" else map(percentile_interval, gaps)
        found.append(
            Performance(
                method=method,
                auc=auc,
                brier=brier,
                calibration_slope=slope,
                observed_to_expected=ratio,
                auc_less_functional=auc_gap,
                brier_less_functional=brier_gap,
                calibration=[] if method == "no_dose" else observed_by_group(sample, predictions[method][0]),
            )
        )
    return found


def score_weights(sample: Sample, seed: int) -> Floats:
    """Rows of patient weights: first the sample's own, then those of each bootstrap resample."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
    drawn = rng.multinomial(sample.size, np.full(sample.size, 1 / sample.size), _RESAMPLES)
    return resampled_weights(sample, np.vstack([np.ones(sample.size, dtype=int), drawn]))


def scores_of(sample: Sample, risks: Floats, weights: Floats) -> Scores:
    """One model's scores and calibration groups, from its predicted risks as repeats x patients."""
    auc, brier, slope, ratio = map(percentile_interval, _scored(sample, risks, weights))
    return Scores(
        auc=auc,
        brier=brier,
        calibration_slope=slope,
        observed_to_expected=ratio,
        calibration=observed_by_group(sample, risks[0]),
    )


def _scored(sample: Sample, risks: Floats, weights: Floats) -> Floats:
    """Scores x rows of `weights`, averaged over the repeats."""
    each = [[score(risk, sample.endpoint.outcome, weights) for score in _SCORES] for risk in risks]
    return np.asarray(np.mean(each, axis=0))


def few_events(sample: Sample) -> list[str]:
    if sample.endpoint.events >= _FEW_EVENTS:
        return []
    return [
        Notice(
            "few_events",
            f"With {sample.endpoint.events} events these scores are rough. Go by their intervals.",
        )
    ]


def against_no_dose(family: str, sample: Sample, deviance: Floats, no_dose: Floats) -> FamilyDeviance:
    """Compare a family's mean deviance with that of the model without dose, from each patient's deviances."""
    share = sample.endpoint.weight / sample.endpoint.weight.sum()
    gap = float(share @ (deviance - no_dose))
    margin = Z_95 * float(np.linalg.norm(share * (deviance - no_dose - gap)))
    verdict = "better than" if gap < -margin else "worse than" if gap > margin else "no clear difference from"
    return FamilyDeviance(
        family=family,
        deviance=float(share @ deviance),
        less_no_dose=Interval(estimate=gap, lower=gap - margin, upper=gap + margin),
        message=f"{verdict.capitalize()} the model with no dose.",
    )


def observed_by_group(sample: Sample, risk: Floats) -> list[CalibrationGroup]:
    """Groups of equal size by predicted risk or any other number, with Wilson's limits on their effective sizes."""
    followed = np.flatnonzero(sample.endpoint.followed)
    count = int(np.clip(len(followed) // _PATIENTS_PER_GROUP, _FEWEST_GROUPS, _MOST_GROUPS))
    groups = []
    for rows in np.array_split(followed[np.argsort(risk[followed], kind="stable")], count):
        weight = sample.endpoint.weight[rows]
        observed = float(np.average(sample.endpoint.outcome[rows], weights=weight))
        pull = Z_95**2 * float((weight**2).sum() / weight.sum() ** 2)
        middle = (observed + pull / 2) / (1 + pull)
        half = float(np.sqrt(pull * observed * (1 - observed) + pull**2 / 4)) / (1 + pull)
        groups.append(
            CalibrationGroup(
                patients=len(rows),
                predicted=float(np.average(risk[rows], weights=weight)),
                observed=Interval(
                    estimate=observed, lower=max(middle - half, 0), upper=min(middle + half, 1)
                ),
            )
        )
    return groups
