"""What a model says about itself and its cohort."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from isorisk.causal.bootstrap import percentile_interval
from isorisk.causal.effect import answerable
from isorisk.causal.fitted import Fitted
from isorisk.causal.plane import as_grid
from isorisk.causal.results import CohortCurves, DoseResponse, Exclusion, Interval, ModelSummary, Statistics
from isorisk.causal.spec import FitSpec
from isorisk.cohort.sample import Sample
from isorisk.cohort.variables import Column, summarise_column
from isorisk.dvh.constraint import Constraint
from isorisk.models.family import FitStatistics


@dataclass(frozen=True)
class FitReport:
    statistics: FitStatistics
    details: dict[str, Any]
    warnings: tuple[str, ...]


def summarise(
    spec: FitSpec, fitted: Fitted, report: FitReport, dose_response: DoseResponse, labels: dict[str, Any]
) -> ModelSummary:
    sample = fitted.sample
    return ModelSummary(
        **labels,
        patients=sample.size,
        events=sample.events,
        censored=int((sample.weight == 0).sum()),
        observed_risk=sample.risk,
        endpoint=spec.endpoint,
        dose_response=dose_response,
        covariates=[
            summarise_column(Column(covariate.name, covariate.kind, values, covariate.levels))
            for covariate, values in zip(sample.covariates, sample.values.T, strict=True)
        ],
        volume_axis_top=sample.axis_top,
        dose_label=sample.dose_label,
        dose_range_gy=(sample.dose_gy[0], sample.dose_gy[-1]),
        exclusions=[
            Exclusion(reason=group.reason, count=len(group.patients), patients=list(group.patients))
            for group in sample.left_out
        ],
        statistics=Statistics(**asdict(report.statistics)),
        covariate_effects=_odds_ratios(fitted),
        details=report.details,
        starting_constraint=_starting_constraint(sample),
        warnings=list(report.warnings),
    )


def cohort_curves(sample: Sample, labels: dict[str, Any]) -> CohortCurves:
    volume = sample.axis_volume
    order = np.argsort(np.nansum(volume, axis=1), kind="stable")
    weights = np.array([sample.outcome, 1 - sample.outcome]) * sample.weight
    with np.errstate(invalid="ignore"):
        with_event, without_event = as_grid(weights @ np.nan_to_num(volume) / (weights @ ~np.isnan(volume)))
    return CohortCurves(
        **labels,
        dose_gy=sample.dose_gy.tolist(),
        volume=as_grid(volume[order], digits=4),
        event=[bool(sample.outcome[i]) if weights[:, i].any() else None for i in order],
        mean_with_event=with_event,
        mean_without_event=without_event,
    )


def constraint_on_axis(sample: Sample, dose_gy: float, limit: float) -> Constraint:
    return Constraint(dose_gy, limit, sample.axis_cc is not None, sample.eqd2_alpha_beta is not None)


def _odds_ratios(fitted: Fitted) -> dict[str, Interval]:
    ratios, names = np.exp(np.clip(fitted.beta, -50, 50)), fitted.terms.design_names(fitted.sample.covariates)
    return {name: percentile_interval(ratios[:, j]) for j, name in enumerate(names)}


def _starting_constraint(sample: Sample) -> str | None:
    """About the median volume, at the round dose where dose × the spread of volumes is greatest."""
    low, high = sample.dose_gy[[0, -1]]
    step = 5 if high - low >= 20 else 1 if high - low >= 4 else 0.1
    best, widest = None, 0.0
    for dose_gy in step * np.arange(np.ceil(low / step), np.floor(high / step) + 1):
        volume = sample.axis_volume_at(dose_gy)
        if answerable(~np.isnan(volume)):
            lower, median, upper = np.nanquantile(volume, [0.25, 0.5, 0.75])
            if dose_gy * (upper - lower) > widest:
                widest = dose_gy * (upper - lower)
                unit = 10 ** np.floor(np.log10(upper - lower)) / 2
                best = constraint_on_axis(sample, dose_gy, min(unit * round(median / unit), sample.axis_top))
    return best.text if best else None
